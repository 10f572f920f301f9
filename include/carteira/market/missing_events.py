"""Finds events that the feed lacks, from COTAHIST's distribution number and ex-marks, prices and B3's quantities.

A price jump alone proves nothing, so a candidate needs a new distribution number. It is applied only when the
ex-mark announces a change in shares and either the price or B3's quantities settle the ratio, or when a spin-off is
announced and the opening price shows its value. The rest is flagged.
"""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from carteira.calendar import Schedule
from carteira.language import phrase
from carteira.market import marks
from carteira.market.flags import Flag, FlagKind, cash_event_line, handout_line, share_event_line
from carteira.market.identity import Identity
from carteira.market.kinds import CashKind, ShareEventKind, Source
from carteira.market.official import OfficialPortfolios
from carteira.market.panel import Panel
from carteira.market.prices import Prices
from carteira.market.quantity_jumps import QuantityJumps
from carteira.market.share_events import with_all_columns
from carteira.market.signs import SMALLEST_UNANNOUNCED, Sign, find_signs

# A smaller fall at the opening cannot be told from an ordinary one.
_SMALLEST_SPIN_OFF = 1.02
# A smaller ratio is called a bonus.
_SMALLEST_SPLIT = 1.5
# The price alone is trusted for a ratio this large, where the mark had no room to announce it.
_SMALLEST_HIDDEN_SPLIT = 2

ExDays = set[tuple[int, int]]  # pairs of a row and a security


@dataclass(frozen=True)
class MarketSoFar:
    """The market with the events that the sources list, before any is detected."""

    schedule: Schedule
    panel: Panel
    identity: Identity
    prices: Prices
    official: OfficialPortfolios
    settled: ExDays  # a user has said what happened
    unvalued: ExDays  # B3 lists a handout that no price can value


@dataclass(frozen=True)
class _Case:
    """A sign, with the ticker and the day by which a user knows it."""

    sign: Sign
    ticker: str
    last_cum_date: date

    def flag(self, kind: FlagKind, line: str, proof: str = "") -> Flag:
        """An event with a proof is applied."""
        mark = f"E{self.sign.mark}" if self.sign.mark else phrase("none")
        seen = phrase(
            "new distribution number, ex-mark {mark}, price {move:+.1%}",
            mark=mark,
            move=1 / self.sign.ratio_at_close - 1,
        )
        return Flag(self.ticker, self.last_cum_date, kind, seen + proof, line, applied=bool(proof))


@dataclass(frozen=True)
class _Verdict:
    """The flag, and the terms of the share event if the flag is applied."""

    flag: Flag
    kind: ShareEventKind | None = None
    shares_after: float = 1.0
    value: float = 0.0


def find_missing_events(market: MarketSoFar) -> tuple[pd.DataFrame, list[Flag]]:
    """Share events to add, and flags."""
    jumps = QuantityJumps(market.schedule, market.official, market.panel, market.prices)
    events = []
    flags = []
    for sign in find_signs(market.panel, market.identity, market.prices):
        ex_day = (sign.row, sign.security)
        if ex_day in market.settled:
            continue
        eve = market.panel.day(sign.row - 1)
        case = _Case(sign, market.identity.ticker_of(sign.security, eve), eve)
        if sign.announces_spin_off or ex_day in market.unvalued:
            verdict = _as_handout(case) or _as_missing(case)
        else:
            verdict = _as_change_in_shares(case, jumps) or _as_missing(case)
        if verdict is None:
            continue
        flags.append(verdict.flag)
        if verdict.kind:
            event = {
                "ticker": case.ticker,
                "security": sign.security,
                "last_cum_date": eve,
                "kind": verdict.kind.value,
                "shares_after": verdict.shares_after,
                "value": verdict.value,
                "source": Source.DETECTED.value,
            }
            events.append(event)
    return with_all_columns(pd.DataFrame(events)), flags


def _as_handout(case: _Case) -> _Verdict | None:
    if case.sign.ratios.min() <= _SMALLEST_SPIN_OFF:
        return None
    value = case.sign.fall_at_opening
    line = handout_line(case.ticker, case.last_cum_date, ShareEventKind.SPIN_OFF, f"{value:.2f}")
    proof = "; " + phrase("valued at the fall to the opening, R$ {value:.2f} a share", value=value)
    return _Verdict(case.flag(FlagKind.HANDOUT, line, proof), ShareEventKind.SPIN_OFF, value=value)


def _as_change_in_shares(case: _Case, jumps: QuantityJumps) -> _Verdict | None:
    sign = case.sign
    ratio, proof = _proven_ratio(sign, jumps)
    if not (ratio or sign.announces_shares):
        return None
    guess = ratio or sign.ratio_by_price or float(f"{sign.ratio_at_opening:.3g}")
    kind = _kind_of_ratio(guess)
    line = share_event_line(case.ticker, case.last_cum_date, kind, f"{guess:.9g}")
    flag = case.flag(FlagKind.CHANGE_IN_SHARES, line, proof)
    return _Verdict(flag, kind, shares_after=ratio) if ratio else _Verdict(flag)


def _as_missing(case: _Case) -> _Verdict | None:
    sign = case.sign
    if sign.mark == marks.UPDATE or (sign.explained and not sign.announces_spin_off):
        return None
    return _Verdict(case.flag(FlagKind.MISSING_EVENT, _suggested_line(case)))


def _proven_ratio(sign: Sign, jumps: QuantityJumps) -> tuple[float | None, str]:
    """The change in shares on which the evidence agrees, and the words for that evidence."""
    by_price = sign.ratio_by_price
    if not (sign.announces_shares or sign.may_hide_shares or by_price):
        return None, ""
    by_quantity = jumps.ratio_of(sign)
    if by_quantity and (sign.announces_shares or by_price or by_quantity >= SMALLEST_UNANNOUNCED):
        return by_quantity, "; " + phrase("B3's quantity became {ratio:.6g} times what it was", ratio=by_quantity)
    if by_price and _mark_allows(sign, by_price):
        return by_price, ", " + phrase("which fits {ratio:.6g} for 1", ratio=by_price)
    return None, ""


def _mark_allows(sign: Sign, ratio: float) -> bool:
    letter = marks.REVERSE_SPLIT if ratio < 1 else marks.BONUS_OR_SPLIT
    if letter in sign.mark or marks.OTHER_CHANGE_IN_SHARES in sign.mark:
        return True
    return sign.may_hide_shares and ratio >= _SMALLEST_HIDDEN_SPLIT


def _kind_of_ratio(ratio: float) -> ShareEventKind:
    if ratio < 1:
        return ShareEventKind.REVERSE_SPLIT
    return ShareEventKind.BONUS if ratio < _SMALLEST_SPLIT else ShareEventKind.SPLIT


def _suggested_line(case: _Case) -> str:
    """The row that the mark suggests. Words in capitals are for the user to fill in from the company's notice."""
    sign = case.sign
    if sign.announces_spin_off:
        value = max(sign.fall_at_opening, 0)
        return handout_line(case.ticker, case.last_cum_date, ShareEventKind.SPIN_OFF, f"{value:.2f}")
    if marks.SUBSCRIPTION in sign.mark:
        return share_event_line(case.ticker, case.last_cum_date, ShareEventKind.SUBSCRIPTION, "NEW_PER_SHARE", "PRICE")
    kind = CashKind.INTEREST_ON_CAPITAL if marks.INTEREST_ON_CAPITAL in sign.mark else CashKind.DIVIDEND
    return cash_event_line(case.ticker, case.last_cum_date, kind, "AMOUNT")
