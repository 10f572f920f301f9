"""Finds events that the feed lacks, from COTAHIST's distribution number and ex-marks, prices and B3's quantities.

A price jump alone proves nothing, so a candidate needs a new distribution number. It is applied only when the
ex-mark announces a change in shares and either the price or B3's quantities settle the ratio. The rest is flagged.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.market.flags import Flag, cash_event_line, handout_line, share_event_line
from carteira.market.identity import Identity
from carteira.market.official import FLOAT_WEIGHTED, OfficialPortfolios, Snapshot
from carteira.market.panel import Panel
from carteira.market.prices import Prices
from carteira.market.share_events import SUBSCRIPTION, typed

_MULTIPLES = np.array([2, 3, 4, 5, 6, 8, 10, 15, 20, 25, 30, 40, 50, 80, 100, 200, 300, 500, 1000])
ROUND_RATIOS = np.concatenate([_MULTIPLES, [1.5], 1 / _MULTIPLES])
_PRICE_TOLERANCE = 0.07
_LONGEST_GAP_DAYS = 5
# Below this, a day's fall and a drift in the float can agree by chance.
_SMALLEST_UNANNOUNCED = 1.045


@dataclass(frozen=True)
class _Sign:
    row: int
    security: int
    mark: str  # the letters after the E
    ratios: tuple[float, ...]  # expected price over the opening and closing prices
    cum_price: float

    def agrees(self, shares_after: float) -> bool:
        return any(abs(np.log(ratio / shares_after)) <= _PRICE_TOLERANCE for ratio in self.ratios)


def find_missing_events(
    panel: Panel, identity: Identity, prices: Prices, official: OfficialPortfolios, settled: set[tuple[int, int]]
) -> tuple[pd.DataFrame, list[Flag]]:
    """Share events to add, and flags. `settled` holds the (ex-row, security) pairs that a user has spoken for."""
    found, flags = [], []
    for sign, explained in _signs(panel, identity, prices):
        if (sign.row, sign.security) in settled:
            continue
        day = panel.day(sign.row - 1)
        ticker = identity.ticker_on(np.array([sign.security]), panel.days[[sign.row - 1]])[0]
        seen = f"new distribution number, ex-mark {'E' + sign.mark if sign.mark else 'none'}, price {1 / sign.ratios[-1] - 1:+.1%}"
        by_price = next((ratio for price in sign.ratios for ratio in _round_ratios(price)), None)
        announced = "B" in sign.mark or "G" in sign.mark or "X" in sign.mark
        # The mark holds two letters at most, so two cash events can hide the one for shares.
        if (
            announced
            or (len(sign.mark) == 2 and sign.ratios[-1] > _SMALLEST_UNANNOUNCED)
            or (by_price and not explained)
        ):
            by_quantity = _quantity_ratio(sign, panel, prices, official)
            if by_quantity and not announced and by_quantity < _SMALLEST_UNANNOUNCED:
                by_quantity = None
            shares_after = by_quantity or (by_price if announced or explained else None)
            guess = shares_after or by_price or round(sign.ratios[0], 2)
            kind = "GRUPAMENTO" if guess < 1 else "BONIFICACAO" if guess < 1.5 else "DESDOBRAMENTO"
            applied = shares_after is not None and "C" not in sign.mark and not (guess > 1 and sign.mark == "G")
            if applied:
                seen += (
                    f"; B3's quantity grew {by_quantity:.6g} times"
                    if by_quantity
                    else f", which fits {guess:.6g} for 1"
                )
                found.append((ticker, sign.security, day, kind, guess, "detected"))
            if applied or announced or not explained:
                line = (
                    _line(sign, ticker, panel)
                    if "C" in sign.mark
                    else share_event_line(ticker, day, kind, f"{guess:.9g}")
                )
                flags.append(Flag(ticker, day, "change in shares", seen, line, applied))
        elif not explained and sign.mark != "ATZ":
            flags.append(Flag(ticker, day, "missing event", seen, _line(sign, ticker, panel)))
    columns = ["ticker", "security", "last_cum_date", "kind", "shares_after", "source"]
    return typed(pd.DataFrame(found, columns=columns)), flags


def _signs(panel: Panel, identity: Identity, prices: Prices) -> Iterator[tuple[_Sign, bool]]:
    """Days with a new distribution number and no known change in shares, and whether another event explains it."""
    number = panel.carried(panel.distribution)
    changed = (
        (number[1:] > number[:-1])
        & (number[:-1] > 0)
        & identity.securities.instrument.isin(["share", "unit"]).to_numpy()
    )
    rows, securities = np.nonzero(changed)
    rows += 1
    before = panel.last_quoted[rows - 1, securities]
    known = np.zeros(panel.close.shape, dtype=np.int16)
    known[prices.adjustments.row, prices.adjustments.security] = 1
    known = known.cumsum(axis=0, dtype=np.int16)
    explained = known[rows, securities] > known[before, securities]
    shares_known = prices.split_factor[rows, securities] != prices.split_factor[before, securities]
    growth = 1 + prices.returns[rows, securities]
    marks = panel.ex_marks[panel.ex_mark[rows, securities]]
    announced = np.array([bool(set(mark) & set("BGX")) for mark in marks], dtype=bool)
    # A mark stays for some days, so it is news only if no share event is known in them.
    recent = prices.split_factor[rows, securities] != prices.split_factor[np.maximum(rows - 9, 0), securities]
    handed_out = np.zeros(panel.close.shape, dtype=bool)
    handouts = prices.adjustments[prices.adjustments.handout > 0]
    handed_out[handouts.row, handouts.security] = True
    worth_a_look = ~explained | (announced & ~recent & ~handed_out[rows, securities]) | (np.abs(growth - 1) > 0.04)
    renamed = identity.ticker_on(securities, panel.days[rows]) != identity.ticker_on(securities, panel.days[before])
    chosen = worth_a_look & ~shares_known & ~renamed & (rows - before <= _LONGEST_GAP_DAYS) & (growth > 0)
    for at in np.flatnonzero(chosen):
        row, security = rows[at], securities[at]
        expected = panel.close[row, security] / growth[at]
        traded_at = [float(price) for price in (panel.open[row, security], panel.close[row, security]) if price > 0]
        mark = "" if recent[at] and explained[at] else marks[at].removeprefix("E")
        ratios = tuple(expected / price for price in traded_at)
        yield _Sign(row, security, mark, ratios, prices.price[row - 1, security]), bool(explained[at])


def _round_ratios(ratio: float) -> np.ndarray:
    return ROUND_RATIOS[np.abs(np.log(ratio / ROUND_RATIOS)) <= _PRICE_TOLERANCE]


def _quantity_ratio(sign: _Sign, panel: Panel, prices: Prices, official: OfficialPortfolios) -> float | None:
    """The jump in B3's theoretical quantity across the day, if the price moved by as much."""
    day = panel.day(sign.row)
    around: dict[str, tuple[list[Snapshot], list[Snapshot]]] = {}
    for snapshot in official.snapshots:
        if abs((snapshot.date - day).days) < 135 and sign.security in snapshot.securities and snapshot.has_weights:
            around.setdefault(snapshot.index_code, ([], []))[snapshot.date >= day].append(snapshot)
    pairs = [
        (before[-1], after[0])
        for index_code, (before, after) in around.items()
        if before and after and (index_code in ("IBOV", *FLOAT_WEIGHTED) or before[-1].period == after[0].period)
    ]
    for before, after in sorted(pairs, key=lambda pair: pair[1].date - pair[0].date):
        growth = _first_day_shares(after, panel, prices) / _first_day_shares(before, panel, prices)
        ratio = growth[sign.security] / np.nanmedian(growth)
        # Floats drift a little between snapshots and weights are rounded; announced ratios are nearly always round.
        rounded = min([round(ratio, 2), *ROUND_RATIOS], key=lambda candidate: abs(candidate - ratio))
        exact = before.period == after.period and before.has_quantities and after.has_quantities
        if abs(ratio - 1) > 0.005 and (exact or abs(rounded / ratio - 1) < 0.005) and sign.agrees(ratio):
            return round(float(ratio), 6) if exact else float(rounded)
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
        return handout_line(ticker, day, "CISAO", f"{max(sign.cum_price * (1 - 1 / sign.ratios[0]), 0):.2f}")
    if "S" in sign.mark:
        return share_event_line(ticker, day, SUBSCRIPTION, "NEW_PER_SHARE", "PRICE")
    return cash_event_line(ticker, day, "JRS CAP PROPRIO" if "J" in sign.mark else "DIVIDENDO", "AMOUNT")
