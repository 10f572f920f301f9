"""Finds renames in the quotes: one code stops, and another of its class starts the next day near its price."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from carteira.market.flags import Flag, ticker_change_line
from carteira.market.identity import as_days

_LOOK_BACK = pd.Timedelta(days=30)
_LARGEST_MOVE = 0.25
# With no proof, only a code that traded nearly daily and is followed at a like price and turnover will do.
_DAILY_QUOTES, _LIKE_PRICE, _LIKE_TURNOVER = 15, 0.08, (0.1, 4)
_PROVEN, _ALIKE, _DOUBTFUL = 2, 1, 0


def detect_renames(
    known: pd.DataFrame, quotes: pd.DataFrame, codes: pd.DataFrame, cash: pd.DataFrame, calendar: np.busdaycalendar
) -> tuple[pd.DataFrame, list[Flag]]:
    """The renames to use, and a flag for every candidate. One is used only if neither code has an equal rival."""
    columns = ["old_ticker", "new_ticker", "first_date", "last_date", "strength", "evidence"]
    found = pd.DataFrame(_judge(_back_to_back(known, codes, calendar), quotes, cash), columns=columns)
    applied = found.strength > _DOUBTFUL
    for side in ("old_ticker", "new_ticker"):
        best = found.strength == found.groupby(side).strength.transform("max")
        applied &= best & (best.groupby(found[side]).transform("sum") == 1)
    flags = [
        Flag(old, last.date(), "rename", evidence, ticker_change_line(old, new, first.date()), bool(used))
        for (old, new, first, last, _, evidence), used in zip(found.to_numpy(), applied, strict=True)
    ]
    return found[applied], flags


def _back_to_back(known: pd.DataFrame, codes: pd.DataFrame, calendar: np.busdaycalendar) -> pd.DataFrame:
    latest = dict.fromkeys(["instrument", "share_class", "name", "isin"], "last")
    spans = codes[codes.instrument != "other"].sort_values("last_date").groupby("ticker", as_index=False)
    spans = spans.agg({"first_date": "min", "last_date": "max"} | latest)
    ending = spans[~spans.ticker.isin(known.old_ticker[known.kind != "spin_off"])]
    starting = spans[~spans.ticker.isin(known.new_ticker)]
    next_day = np.busday_offset(as_days(ending.last_date), 1, roll="backward", busdaycal=calendar)
    return ending.assign(day=next_day.astype("datetime64[us]")).merge(
        starting.assign(day=starting.first_date.astype("datetime64[us]")),
        on=["day", "instrument", "share_class"],
        suffixes=("_old", "_new"),
    )


def _judge(pairs: pd.DataFrame, quotes: pd.DataFrame, cash: pd.DataFrame) -> Iterator[tuple]:
    involved = quotes.loc[
        quotes.ticker.isin([*pairs.ticker_old, *pairs.ticker_new]), ["ticker", "date", "close", "volume"]
    ]
    history = dict(list(involved.sort_values(["date", "volume"]).groupby("ticker", observed=True)))
    for pair in pairs.itertuples():
        old, new = history[pair.ticker_old], history[pair.ticker_new]
        move = new.close.iloc[0] / old.close.iloc[-1] - 1
        if not abs(move) <= _LARGEST_MOVE:
            continue
        recent, proofs = old[old.date >= pair.day - _LOOK_BACK], _proofs(pair, old, cash)
        turnover = new.volume.iloc[0] / max(recent.volume.median(), 1)
        alike = abs(move) <= _LIKE_PRICE and _LIKE_TURNOVER[0] <= turnover <= _LIKE_TURNOVER[1]
        if proofs or len(recent) >= _DAILY_QUOTES:
            seen = f"{pair.ticker_new} starts the day after {pair.ticker_old} stops, {move:+.1%} from its last close"
            strength = _PROVEN if proofs else _ALIKE if alike else _DOUBTFUL
            yield pair.ticker_old, pair.ticker_new, pair.day, pair.last_date_old, strength, "; ".join([seen, *proofs])


def _proofs(pair: Any, old_quotes: pd.DataFrame, cash: pd.DataFrame) -> list[str]:
    filed = cash.loc[cash.issuer == pair.ticker_new[:4], ["last_cum_date", "cum_price"]]
    filed = filed.merge(old_quotes, left_on="last_cum_date", right_on="date")
    at_old_prices = filed.date[(filed.cum_price - filed.close).abs() < 0.005].nunique()
    proofs = {
        "the same ISIN": isinstance(pair.isin_old, str) and pair.isin_old == pair.isin_new,
        "the same name": isinstance(pair.name_old, str) and pair.name_old == pair.name_new,
        "B3 files its past dividends under the new code": at_old_prices >= 2,
    }
    return [proof for proof, holds in proofs.items() if holds]
