"""Signs of an event that no source lists: days with a new distribution number in COTAHIST and no known cause."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carteira.market import marks
from carteira.market.days import dated_keys
from carteira.market.identity import Identity
from carteira.market.panel import Panel
from carteira.market.prices import Prices

_MULTIPLES = np.array([2, 3, 4, 5, 6, 8, 10, 15, 20, 25, 30, 40, 50, 80, 100, 200, 300, 500, 1000])
# Far enough apart for a day's prices to tell them from each other and from a market move.
SPLIT_RATIOS = np.concatenate([_MULTIPLES, [1.5], 1 / _MULTIPLES])
# Below this, a day's fall and a drift in the float can agree by chance.
SMALLEST_UNANNOUNCED = 1.045
_PRICE_TOLERANCE = 0.07  # in logs
# Below this price one tick of a cent is too coarse to read a ratio from.
_LOWEST_READABLE_PRICE = 0.25
# A return this large is looked into even on the ex-day of a known payment.
_LARGE_RETURN = 0.04
# In trading days.
_LONGEST_GAP = 5
_LIFE_OF_A_MARK = 9


@dataclass(frozen=True)
class Sign:
    row: int
    security: int
    mark: str  # the letters after the E
    cum_price: float
    expected_price: float  # the last close, taken ex the events that are known
    ratios: np.ndarray  # the expected price over the opening price, where there is one, and over the close
    explained: bool  # whether a known event accounts for the new distribution number

    @property
    def announces_shares(self) -> bool:
        return marks.announces_shares(self.mark)

    @property
    def announces_spin_off(self) -> bool:
        return marks.SPIN_OFF in self.mark

    @property
    def may_hide_shares(self) -> bool:
        """Two cash events can crowd the letter for shares out of the mark."""
        is_full = len(self.mark) == marks.MOST_LETTERS
        return is_full and not self.announces_spin_off and self.ratio_at_close > SMALLEST_UNANNOUNCED

    @property
    def ratio_at_opening(self) -> float:
        return self.ratios[0]

    @property
    def ratio_at_close(self) -> float:
        return self.ratios[-1]

    @property
    def fall_at_opening(self) -> float:
        """R$ per share."""
        return self.expected_price * (1 - 1 / self.ratio_at_opening)

    @cached_property
    def ratio_by_price(self) -> float | None:
        """The round ratio that both the opening and the closing price are nearest to, if one of them is close."""
        ratio = _nearest_split(self.ratio_at_close)
        if self.cum_price >= _LOWEST_READABLE_PRICE and self.agrees(ratio):
            return ratio if ratio == _nearest_split(self.ratio_at_opening) else None
        return None

    def agrees(self, shares_after: float) -> bool:
        """Whether the opening or the closing price fell as such a change in shares would make it."""
        return bool((np.abs(np.log(self.ratios / shares_after)) <= _PRICE_TOLERANCE).any())


def find_signs(panel: Panel, identity: Identity, prices: Prices) -> Iterator[Sign]:
    """Days with a new distribution number and no known change in shares or handout."""
    rows, securities = panel.new_distributions
    previous = panel.last_quoted[rows - 1, securities]
    growth = 1 + prices.returns[rows, securities]
    mark_numbers = panel.ex_mark[rows, securities]
    announced = np.array([marks.announces_shares(mark) for mark in panel.ex_marks])[mark_numbers]

    def shares_changed_since(earlier: np.ndarray) -> np.ndarray:
        return prices.split_factor[rows, securities] != prices.split_factor[earlier, securities]

    def went_ex_since(earlier: np.ndarray, events: np.ndarray) -> np.ndarray:
        until_then = np.searchsorted(events, dated_keys(securities, panel.days[earlier]), side="right")
        until_now = np.searchsorted(events, dated_keys(securities, panel.days[rows]), side="right")
        return until_now > until_then

    adjustments = prices.adjustments
    events = dated_keys(adjustments.security.to_numpy(), panel.days[adjustments.row])
    explained = went_ex_since(previous, np.sort(events))
    handed_out = went_ex_since(rows - 1, np.sort(events[adjustments.handout > 0]))
    mark_is_old = shares_changed_since(np.maximum(rows - _LIFE_OF_A_MARK, 0))
    renamed = identity.ticker_on(securities, panel.days[rows]) != identity.ticker_on(securities, panel.days[previous])

    suspicious = ~explained | (announced & ~mark_is_old) | (np.abs(growth - 1) > _LARGE_RETURN)
    # Funds and BDRs pay often and the feed has little of it, so for them only changes in shares are looked into.
    relevant = announced | identity.equities[securities]
    known = handed_out | renamed | shares_changed_since(previous)
    readable = (rows - previous <= _LONGEST_GAP) & (growth > 0)

    for position in np.flatnonzero(suspicious & relevant & readable & ~known):
        row = int(rows[position])
        security = int(securities[position])
        mark = panel.ex_marks[mark_numbers[position]].removeprefix("E")
        expected_price = panel.close[row, security] / growth[position]
        yield Sign(
            row=row,
            security=security,
            mark="" if mark_is_old[position] and explained[position] else mark,
            cum_price=prices.price[row - 1, security],
            expected_price=expected_price,
            ratios=expected_price / _opening_and_close(panel, row, security),
            explained=bool(explained[position]),
        )


def _opening_and_close(panel: Panel, row: int, security: int) -> np.ndarray:
    prices = np.array([panel.open[row, security], panel.close[row, security]])
    return prices[prices > 0]


def _nearest_split(ratio: float) -> float:
    return float(SPLIT_RATIOS[np.abs(np.log(ratio / SPLIT_RATIOS)).argmin()])
