"""The ticker changes in use: the user's, then the shipped table, then renames detected in the quotes."""

from pathlib import Path

import numpy as np
import pandas as pd

from carteira.market.flags import Flag, ticker_change_line
from carteira.market.identity import as_days

SHIPPED = Path(__file__).with_name("known_changes.csv")
_COLUMNS = ["old_ticker", "new_ticker", "first_date", "kind", "ratio", "price_history", "trading_history", "source"]
_SAME_CHANGE = pd.Timedelta(days=15)
_LOOK_BACK = pd.Timedelta(days=30)


def gather_changes(
    imported: pd.DataFrame, quotes: pd.DataFrame, codes: pd.DataFrame, cash: pd.DataFrame, calendar: np.busdaycalendar
) -> tuple[pd.DataFrame, list[Flag]]:
    changes = _with_shipped(imported.assign(source="user"), quotes)
    detected, flags = _detect_renames(changes, quotes, codes, cash, calendar)
    changes = pd.concat([changes[changes.kind != "none"], detected.assign(kind="rename", ratio=1.0, source="detected")])
    same_company = changes.old_ticker.astype(str).str[:4] == changes.new_ticker.astype(str).str[:4]
    changes["kind"] = changes.kind.mask((changes.kind == "merger") & same_company, "conversion")
    types = {"old_ticker": object, "new_ticker": object, "first_date": "datetime64[us]", "ratio": float}
    changes = changes[_COLUMNS].astype(types | {"price_history": "boolean", "trading_history": "boolean"})
    return changes.sort_values(["first_date", "old_ticker", "new_ticker"], ignore_index=True), flags


def _with_shipped(imported: pd.DataFrame, quotes: pd.DataFrame) -> pd.DataFrame:
    """A user's row replaces the shipped one for that change, and inherits what it leaves blank."""
    shipped = pd.read_csv(SHIPPED, parse_dates=["first_date"], true_values=["yes"], false_values=["no"])
    shipped = shipped.assign(source="shipped").astype({"price_history": "boolean", "trading_history": "boolean"})
    imported = imported.astype({"price_history": "boolean", "trading_history": "boolean"})
    pairs = imported.reset_index().merge(shipped.reset_index(), on="old_ticker", suffixes=("", "_shipped"))
    pairs = pairs[(pairs.first_date - pairs.first_date_shipped).abs() <= _SAME_CHANGE]
    pairs = pairs[(pairs.kind_shipped != "spin_off") | (pairs.new_ticker == pairs.new_ticker_shipped)]
    for column in ("price_history", "trading_history"):
        inherited = pairs.drop_duplicates("index").set_index("index")[f"{column}_shipped"]
        imported[column] = imported[column].fillna(inherited)
    shipped = shipped.drop(pairs.index_shipped)

    # A shipped change holds only where the quotes bear it out: the old code stops trading.
    nearby = quotes.loc[quotes.date.isin(shipped.first_date), ["ticker", "date"]]
    still_trading = pd.MultiIndex.from_frame(shipped[["old_ticker", "first_date"]]).isin(list(nearby.itertuples(False)))
    return pd.concat([imported, shipped[~still_trading | (shipped.kind == "spin_off")]], ignore_index=True)


def _detect_renames(
    known: pd.DataFrame, quotes: pd.DataFrame, codes: pd.DataFrame, cash: pd.DataFrame, calendar: np.busdaycalendar
) -> tuple[pd.DataFrame, list[Flag]]:
    """Pairs in which one code stops and another of its class starts the next day near its price."""
    spans = codes[codes.instrument != "other"].sort_values("last_date").groupby("ticker", as_index=False)
    spans = spans.agg(
        {"first_date": "min", "last_date": "max"} | dict.fromkeys(["instrument", "share_class", "name", "isin"], "last")
    )
    ending = spans[~spans.ticker.isin(known.old_ticker[known.kind != "spin_off"])]
    next_day = np.busday_offset(as_days(ending.last_date), 1, roll="backward", busdaycal=calendar)
    pairs = ending.assign(day=next_day.astype("datetime64[us]")).merge(
        spans[~spans.ticker.isin(known.new_ticker)].assign(day=spans.first_date.astype("datetime64[us]")),
        on=["day", "instrument", "share_class"],
        suffixes=("_old", "_new"),
    )
    history = quotes[quotes.ticker.isin([*pairs.ticker_old, *pairs.ticker_new])].groupby("ticker", observed=True)
    found = []
    for pair in pairs.itertuples():
        old, new = history.get_group(pair.ticker_old), history.get_group(pair.ticker_new)
        recent = old[old.date >= pair.day - _LOOK_BACK].sort_values("date")
        move = new.close[new.date == pair.day].iloc[-1] / recent.close.iloc[-1] - 1
        proofs = {
            "the same ISIN": pair.isin_old == pair.isin_new and isinstance(pair.isin_old, str),
            "the same name": pair.name_old == pair.name_new and isinstance(pair.name_old, str),
            "B3 files its past dividends under the new code": _filed_under(pair.ticker_new[:4], old, cash),
        }
        signs = [proof for proof, holds in proofs.items() if holds]
        # With no such proof, only a code that traded daily and is followed at a like price and turnover will do.
        turnover = new.volume[new.date == pair.day].sum() / max(recent.volume.median(), 1)
        alike = len(recent) >= 15 and abs(move) <= 0.08 and 0.1 <= turnover <= 4
        if abs(move) <= 0.25 and (signs or len(recent) >= 15):
            evidence = (
                f"{pair.ticker_new} starts the day after {pair.ticker_old} stops, {move:+.1%} from its last close"
            )
            found.append(
                (
                    pair.ticker_old,
                    pair.ticker_new,
                    pair.day,
                    pair.last_date_old,
                    2 * bool(signs) + alike,
                    "; ".join([evidence, *signs]),
                )
            )
    candidates = pd.DataFrame(found, columns=["old_ticker", "new_ticker", "first_date", "last", "strength", "evidence"])
    applied = candidates.strength > 0
    for side in ("old_ticker", "new_ticker"):
        best = candidates.strength == candidates.groupby(side).strength.transform("max")
        applied &= best & (best.groupby(candidates[side]).transform("sum") == 1)
    flags = [
        Flag(
            row.old_ticker,
            row.last.date(),
            "rename",
            row.evidence,
            ticker_change_line(row.old_ticker, row.new_ticker, row.first_date.date()),
            bool(applied[row.Index]),
        )
        for row in candidates.itertuples()
    ]
    return candidates[applied], flags


def _filed_under(issuer: str, old_quotes: pd.DataFrame, cash: pd.DataFrame) -> bool:
    filed = cash[cash.issuer == issuer].merge(old_quotes, left_on="last_cum_date", right_on="date")
    return filed.date[(filed.cum_price - filed.close).abs() < 0.005].nunique() >= 2
