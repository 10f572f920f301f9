"""Finds renames in the quotes: one code stops, and another of its class starts the next day near its price."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import pandas as pd

from carteira.market import labels
from carteira.market.flags import Flag, ticker_change_line
from carteira.market.inputs import MarketInputs
from carteira.market.portfolio_changes import PortfolioChanges
from carteira.market.spans import Spans

_LOOK_BACK = pd.Timedelta(days=30)
_LARGEST_MOVE = 0.25
# With no proof, only a code that traded nearly daily and is followed at a like price and turnover will do.
_DAILY_QUOTES = 15
_LIKE_PRICE = 0.08
_LIKE_TURNOVER = (0.1, 4)


class Strength(IntEnum):
    DOUBTFUL = 0
    ALIKE = 1
    PROVEN = 2


@dataclass(frozen=True)
class Candidate:
    old_ticker: str
    new_ticker: str
    first_date: pd.Timestamp
    last_date: pd.Timestamp
    split: float  # shares after per share before, on the same day
    strength: Strength
    evidence: str


def detect_renames(
    stops: pd.DataFrame, debuts: pd.DataFrame, spans: Spans, inputs: MarketInputs, portfolios: PortfolioChanges
) -> tuple[list[Candidate], list[Flag]]:
    """The renames to use, and a flag for every candidate. One is used only if neither code has an equal rival.

    A debut with `absorbs` is already explained by a merger, so only proof makes it a rename as well. The same
    goes for a code that traded long ago.
    """
    pairs = stops.merge(debuts, on=["day", "instrument", "share_class"], suffixes=("_old", "_new"))
    pairs = pairs[pairs.ticker_old != pairs.ticker_new]
    if pairs.empty:
        return [], []
    pairs = pairs.assign(split=_splits_on_the_eve(pairs, inputs.share_events))
    pairs = pairs.assign(move=pairs.first_close_new * pairs.split / pairs.last_close_old - 1)
    candidates = list(_judge(pairs[pairs.move.abs() <= _LARGEST_MOVE], spans, inputs, portfolios))
    used = [one for one in candidates if one.strength > Strength.DOUBTFUL and not _has_rival(one, candidates)]
    flags = []
    for one in candidates:
        line = ticker_change_line(one.old_ticker, one.new_ticker, one.first_date.date())
        flags.append(Flag(one.old_ticker, one.last_date.date(), "rename", one.evidence, line, applied=one in used))
    return used, flags


def _has_rival(one: Candidate, candidates: list[Candidate]) -> bool:
    return any(
        other is not one
        and other.first_date == one.first_date
        and (other.old_ticker == one.old_ticker or other.new_ticker == one.new_ticker)
        and other.strength >= one.strength
        for other in candidates
    )


def _judge(
    pairs: pd.DataFrame, spans: Spans, inputs: MarketInputs, portfolios: PortfolioChanges
) -> Iterator[Candidate]:
    histories = spans.histories([*pairs.ticker_old, *pairs.ticker_new])
    cvm_codes = inputs.companies.dropna(subset="cvm_code").set_index("issuer").cvm_code.str.lstrip("0").to_dict()
    for pair in pairs.itertuples():
        old = histories[pair.ticker_old]
        old = old[old.date < pair.day]
        new = histories[pair.ticker_new]
        first = new[new.date == pair.day].iloc[-1]
        recent = old[old.date >= pair.day - _LOOK_BACK]
        proofs = _proofs(pair, old, inputs.cash_events, cvm_codes)
        if not (proofs or pair.absorbs) and portfolios.is_held_early(pair.ticker_new, pair.day):
            proofs.append("B3's indices take it at once")
        if not proofs and (pair.absorbs or not pair.is_first_new or len(recent) < _DAILY_QUOTES):
            continue
        turnover = first.volume / max(recent.volume.median(), 1)
        alike = abs(pair.move) <= _LIKE_PRICE and _LIKE_TURNOVER[0] <= turnover <= _LIKE_TURNOVER[1]
        strength = Strength.PROVEN if proofs else Strength.ALIKE if alike else Strength.DOUBTFUL
        seen = f"{pair.ticker_new} starts the day after {pair.ticker_old} stops, {pair.move:+.1%} from its close"
        evidence = "; ".join([seen, *proofs])
        yield Candidate(pair.ticker_old, pair.ticker_new, pair.day, pair.last_date_old, pair.split, strength, evidence)


def _splits_on_the_eve(pairs: pd.DataFrame, events: pd.DataFrame) -> list[float]:
    """Companies often regroup their shares on the day that they take a new code."""
    events = events[events.kind.isin(labels.DISTRIBUTIONS) & events.last_cum_date.isin(pairs.last_date_old)]
    by_kind: dict[tuple[str, pd.Timestamp], dict[str, float]] = defaultdict(dict)
    for event in events.dropna(subset="shares_after").itertuples():
        issuer = event.ticker[:4] if event.source == "user" else event.issuer
        by_kind[issuer, event.last_cum_date][event.kind] = event.shares_after
    splits = []
    for pair in pairs.itertuples():
        listed = by_kind[pair.ticker_new[:4], pair.last_date_old] | by_kind[pair.ticker_old[:4], pair.last_date_old]
        splits.append(math.prod(listed.values()))
    return splits


def _proofs(pair: Any, old_quotes: pd.DataFrame, cash: pd.DataFrame, cvm_codes: dict[str, str]) -> list[str]:
    filed = cash.loc[cash.issuer == pair.ticker_new[:4], ["last_cum_date", "cum_price"]]
    filed = filed.merge(old_quotes, left_on="last_cum_date", right_on="date")
    at_old_prices = filed.date[(filed.cum_price - filed.close).abs() < 0.005].nunique()
    cvm_code = cvm_codes.get(pair.ticker_old[:4])
    name = pair.first_name_new
    proofs = {
        "the same ISIN": isinstance(pair.isin_old, str) and pair.isin_old == pair.isin_new,
        "the same name": isinstance(name, str) and name in (pair.first_name_old, pair.name_old),
        "the same CVM code": bool(cvm_code) and cvm_code == cvm_codes.get(pair.ticker_new[:4]),
        "B3 files its past dividends under the new code": at_old_prices >= 2,
    }
    return [proof for proof, holds in proofs.items() if holds]
