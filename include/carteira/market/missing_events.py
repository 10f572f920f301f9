"""Finds events that the feed lacks, from COTAHIST's distribution number and ex-marks, prices and B3's quantities.

A price jump alone proves nothing, so a candidate needs a new distribution number. It is applied only when the
ex-mark announces a change in shares and either the price or B3's quantities settle the ratio, or when a spin-off is
announced and the opening price shows its value. The rest is flagged.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.market import labels
from carteira.market.flags import Flag, cash_event_line, handout_line, share_event_line
from carteira.market.hindsight import would_rewrite_the_past
from carteira.market.identity import Identity
from carteira.market.instruments import EQUITIES
from carteira.market.official import FLOAT_WEIGHTED, OfficialPortfolios, Snapshot
from carteira.market.panel import Panel
from carteira.market.prices import Prices
from carteira.market.share_events import typed

_MULTIPLES = np.array([2, 3, 4, 5, 6, 8, 10, 15, 20, 25, 30, 40, 50, 80, 100, 200, 300, 500, 1000])
# Far enough apart for a day's prices to tell them from each other and from a market move.
SPLIT_RATIOS = np.concatenate([_MULTIPLES, [1.5], 1 / _MULTIPLES])
USUAL_BONUSES = np.array([1.1, 1.2, 1.25, 1.3])
_PRICE_TOLERANCE = 0.07
_LONGEST_GAP_DAYS = 5
# Below this, a day's fall and a drift in the float can agree by chance.
_SMALLEST_UNANNOUNCED = 1.045
# A smaller fall at the opening cannot be told from an ordinary one.
_SMALLEST_SPIN_OFF = 1.02
# Below this price one tick of a cent is too coarse to read a ratio from.
_LOWEST_READABLE_PRICE = 0.25


@dataclass(frozen=True)
class _Sign:
    row: int
    security: int
    mark: str  # the letters after the E
    ratios: np.ndarray  # expected price over the opening and closing prices
    expected_price: float  # the last close, taken ex the events that are known
    cum_price: float
    explained: bool  # whether a known event accounts for the new distribution number

    @property
    def announced(self) -> bool:
        return _announces_shares(self.mark)

    @property
    def may_hide_shares(self) -> bool:
        """The mark holds two letters at most, so two cash events can crowd out the one for shares."""
        return len(self.mark) == 2 and "C" not in self.mark and self.ratios[-1] > _SMALLEST_UNANNOUNCED

    @property
    def fall_at_opening(self) -> float:
        """R$ per share."""
        return self.expected_price * (1 - 1 / self.ratios[0])

    def agrees(self, shares_after: float) -> bool:
        return bool((np.abs(np.log(self.ratios / shares_after)) <= _PRICE_TOLERANCE).any())

    def ratio_by_price(self) -> float | None:
        """The round ratio that both the opening and the closing price are nearest to, if one of them is close."""
        nearest = {float(SPLIT_RATIOS[np.abs(np.log(ratio / SPLIT_RATIOS)).argmin()]) for ratio in self.ratios}
        ratio = nearest.pop()
        return ratio if not nearest and self.agrees(ratio) and self.cum_price >= _LOWEST_READABLE_PRICE else None


def _announces_shares(mark: str) -> bool:
    return bool(set(mark) & set("BGX"))


@dataclass(frozen=True)
class Evidence:
    """What there is to judge from. The sets hold pairs of an ex-row and a security."""

    schedule: Schedule
    panel: Panel
    identity: Identity
    prices: Prices
    official: OfficialPortfolios
    settled: set[tuple[int, int]]  # a user has said what happened
    unvalued: set[tuple[int, int]]  # B3 lists a handout that no price can value


def find_missing_events(evidence: Evidence) -> tuple[pd.DataFrame, list[Flag]]:
    """Share events to add, and flags."""
    panel = evidence.panel
    found, flags = [], []
    for sign in _signs(panel, evidence.identity, evidence.prices):
        if (sign.row, sign.security) in evidence.settled:
            continue
        day = panel.day(sign.row - 1)
        ticker = evidence.identity.ticker_on(np.array([sign.security]), panel.days[[sign.row - 1]])[0]
        event = {"ticker": ticker, "security": sign.security, "last_cum_date": day, "source": "detected"}
        mark = f"E{sign.mark}" if sign.mark else "none"
        seen = f"new distribution number, ex-mark {mark}, price {1 / sign.ratios[-1] - 1:+.1%}"
        hands_out = "C" in sign.mark or (sign.row, sign.security) in evidence.unvalued
        ratio, proof = (None, "") if hands_out else _settle(sign, evidence)
        if hands_out and sign.ratios.min() > _SMALLEST_SPIN_OFF:
            proof = f"; valued at the fall to the opening, R$ {sign.fall_at_opening:.2f} a share"
            line = handout_line(ticker, day, labels.SPIN_OFF, f"{sign.fall_at_opening:.2f}")
            flags.append(Flag(ticker, day, "handout", seen + proof, line, applied=True))
            found.append(event | {"kind": labels.SPIN_OFF, "value": sign.fall_at_opening})
        elif ratio or (sign.announced and not hands_out):
            guess = ratio or sign.ratio_by_price() or float(f"{sign.ratios[0]:.3g}")
            kind = "GRUPAMENTO" if guess < 1 else "BONIFICACAO" if guess < 1.5 else "DESDOBRAMENTO"
            line = share_event_line(ticker, day, kind, f"{guess:.9g}")
            flags.append(Flag(ticker, day, "change in shares", seen + proof, line, applied=bool(ratio)))
            if ratio:
                found.append(event | {"kind": kind, "shares_after": ratio})
        elif sign.mark != "ATZ" and (not sign.explained or "C" in sign.mark):
            flags.append(Flag(ticker, day, "missing event", seen, _line(sign, ticker, panel)))
    return typed(pd.DataFrame(found)), flags


def _settle(sign: _Sign, evidence: Evidence) -> tuple[float | None, str]:
    """The change in shares on which the evidence agrees, and the words for that evidence."""
    by_price = sign.ratio_by_price()
    if not (sign.announced or sign.may_hide_shares or by_price):
        return None, ""
    by_quantity = _quantity_ratio(sign, evidence)
    if by_quantity and (sign.announced or by_price or by_quantity >= _SMALLEST_UNANNOUNCED):
        return by_quantity, f"; B3's quantity became {by_quantity:.6g} times what it was"
    right_way = by_price and ("G" if by_price < 1 else "B") in sign.mark.replace("X", "BG")
    if by_price and (right_way or (sign.may_hide_shares and by_price >= 2)):
        return by_price, f", which fits {by_price:.6g} for 1"
    return None, ""


def _signs(panel: Panel, identity: Identity, prices: Prices) -> Iterator[_Sign]:
    """Days with a new distribution number and no known change in shares or handout."""
    rows, securities = panel.new_distributions
    before = panel.last_quoted[rows - 1, securities]
    known = np.zeros(panel.close.shape, dtype=np.int16)
    known[prices.adjustments.row, prices.adjustments.security] = 1
    known = known.cumsum(axis=0, dtype=np.int16)
    explained = known[rows, securities] > known[before, securities]
    shares_known = prices.split_factor[rows, securities] != prices.split_factor[before, securities]
    growth = 1 + prices.returns[rows, securities]
    marks = panel.ex_marks[panel.ex_mark[rows, securities]]
    announced = np.array([_announces_shares(mark) for mark in marks], dtype=bool)
    # A mark stays for some days, so it is news only if no share event is known in them.
    recent = prices.split_factor[rows, securities] != prices.split_factor[np.maximum(rows - 9, 0), securities]
    handed_out = np.zeros(panel.close.shape, dtype=bool)
    handouts = prices.adjustments[prices.adjustments.handout > 0]
    handed_out[handouts.row, handouts.security] = True
    worth_a_look = ~explained | (announced & ~recent) | (np.abs(growth - 1) > 0.04)
    worth_a_look &= ~handed_out[rows, securities]
    # Funds and BDRs pay often and the feed has little of it, so for them only changes in shares are looked into.
    worth_a_look &= announced | identity.securities.instrument.isin(EQUITIES).to_numpy()[securities]
    renamed = identity.ticker_on(securities, panel.days[rows]) != identity.ticker_on(securities, panel.days[before])
    chosen = worth_a_look & ~shares_known & ~renamed & (rows - before <= _LONGEST_GAP_DAYS) & (growth > 0)
    for at in np.flatnonzero(chosen):
        row, security = rows[at], securities[at]
        expected = panel.close[row, security] / growth[at]
        traded_at = [float(price) for price in (panel.open[row, security], panel.close[row, security]) if price > 0]
        mark = "" if recent[at] and explained[at] else marks[at].removeprefix("E")
        ratios = expected / np.array(traded_at)
        yield _Sign(row, security, mark, ratios, expected, prices.price[row - 1, security], bool(explained[at]))


def _quantity_ratio(sign: _Sign, evidence: Evidence) -> float | None:
    """The jump in B3's theoretical quantity across the day, if the price moved by as much."""
    schedule, panel, prices = evidence.schedule, evidence.panel, evidence.prices
    day = panel.day(sign.row)
    around: dict[str, tuple[list[Snapshot], list[Snapshot]]] = {}
    for snapshot in evidence.official.snapshots:
        near = abs((snapshot.date - day).days) < 135 and snapshot.has_weights and sign.security in snapshot.securities
        if near and not would_rewrite_the_past(schedule, day, snapshot.period, snapshot.date):
            around.setdefault(snapshot.index_code, ([], []))[snapshot.date >= day].append(snapshot)
    pairs = [
        (before[-1], after[0])
        for index_code, (before, after) in around.items()
        if before and after and (index_code in ("IBOV", *FLOAT_WEIGHTED) or before[-1].period == after[0].period)
    ]
    for before, after in sorted(pairs, key=lambda pair: pair[1].date - pair[0].date):
        growth = _first_day_shares(after, panel, prices) / _first_day_shares(before, panel, prices)
        ratio = growth[sign.security] / np.nanmedian(growth)
        if not (before.period == after.period and before.has_quantities and after.has_quantities):
            # Floats drift between periods and weights are rounded, so these can only confirm a usual ratio.
            usual = np.append(SPLIT_RATIOS, USUAL_BONUSES)
            ratio = next(iter(usual[np.abs(ratio / usual - 1) < 0.01]), np.nan)
        if abs(ratio - 1) > 0.005 and sign.agrees(ratio):
            return round(float(ratio), 6)
    return None


def _first_day_shares(snapshot: Snapshot, panel: Panel, prices: Prices) -> np.ndarray:
    """Quantities with the known events undone, up to a common scale where the snapshot has only weights."""
    row, held = max(panel.row(snapshot.date), 0), snapshot.securities
    quantity = snapshot.quantity if snapshot.has_quantities else snapshot.weight / prices.price[row, held]
    shares = np.full(panel.close.shape[1], np.nan)
    shares[held] = np.where(quantity > 0, quantity, np.nan) / prices.holding_factor[row, held]
    return shares


def _line(sign: _Sign, ticker: str, panel: Panel) -> str:
    """The row that the mark suggests. Words in capitals are for the user to fill in from the company's notice."""
    day = panel.day(sign.row - 1)
    if "C" in sign.mark:
        return handout_line(ticker, day, "CISAO", f"{max(sign.fall_at_opening, 0):.2f}")
    if "S" in sign.mark:
        return share_event_line(ticker, day, labels.SUBSCRIPTION, "NEW_PER_SHARE", "PRICE")
    return cash_event_line(ticker, day, "JRS CAP PROPRIO" if "J" in sign.mark else "DIVIDENDO", "AMOUNT")
