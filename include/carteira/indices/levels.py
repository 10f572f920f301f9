"""The level calculator: level = value of the portfolio / reducer (redutor).

Any change to the portfolio's value between a close and the next opening resets the reducer, so each day's level is
the last one times that day's closing value over its opening value.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from carteira.indices import holdings
from carteira.market.market import Market


@dataclass(frozen=True)
class Track:
    """One portfolio over one period. Each is a dict of equally long arrays."""

    steps: dict[str, np.ndarray]  # row, market_value, total_return, price_return
    spans: dict[str, np.ndarray]  # security, first_row, last_row, quantity
    events: dict[str, np.ndarray]  # row, security, cause, value_before, value_after


class Calculator:
    def __init__(self, market: Market) -> None:
        self.market = market
        adjustments = market.prices.adjustments
        self._row, self._security = adjustments.row.to_numpy(), adjustments.security.to_numpy()
        # What each kind of event adds to the portfolio's value, per share held.
        self._per_share = {
            "cash": -adjustments.income.to_numpy(),
            "capital_return": -adjustments.capital.to_numpy(),
            "handout": -adjustments.handout.to_numpy(),
            "subscription": (adjustments.offered * adjustments.offer_price).to_numpy(),
        }
        self._ex_value = (adjustments.ex * (adjustments.shares_after + adjustments.offered)).to_numpy()
        self._renamed = market.changes[market.changes.continues][["row", "new"]].to_numpy(int)

    def reinvestments(self, first: int, last: int) -> list[holdings.Event]:
        """For an index that puts each dividend back into the asset that paid it."""
        paid = np.flatnonzero((self._row >= first) & (self._row <= last) & (self._per_share["cash"] < 0))
        growth = 1 - self._per_share["cash"][paid] / self._ex_value[paid]
        rows = zip(self._row[paid], self._security[paid], growth, strict=True)
        return [holdings.Event(row, "reinvestment", security, ratio=ratio) for row, security, ratio in rows]

    def track(self, units: np.ndarray, events: list[holdings.Event], first: int, last: int) -> Track:
        """Hold `units` from the opening of row `first` to the close of `last`, through `events`."""
        price, factor = self.market.prices.price, self.market.prices.holding_factor
        carried = list(holdings.carry(self.market, units, events))
        columns = np.flatnonzero(np.any([units, *(after for _, after in carried)], axis=0))
        held = np.tile(units[columns], (last - first + 1, 1))
        for change, after in carried:
            held[change.event.row - first :] = after[columns]
        quantity = held * factor[first : last + 1, columns]
        closing = np.nansum(quantity * price[first : last + 1, columns], axis=1)
        # Before the first day's events, the new portfolio is worth its shares of the eve at the eve's closes.
        eve = np.nansum(units[columns] * factor[first - 1, columns] * price[first - 1, columns])
        previous = np.append(eve, closing[:-1])

        position = np.full(self.market.count, -1)
        position[columns] = np.arange(len(columns))
        found = np.arange(*np.searchsorted(self._row, [first, last + 1]))
        found = found[position[self._security[found]] >= 0]
        rows, securities = self._row[found], self._security[found]
        shares = held[rows - first, position[securities]] * factor[rows - 1, securities]
        parts = [([c.event.row], [c.event.security], [c.event.cause], [c.value]) for c, _ in carried]
        entries = [*parts, *self._adjustments(found, shares)]
        day, security, cause, value = (np.concatenate(column) for column in zip(*entries, strict=True))
        order = np.argsort(day, kind="stable")
        day, security, cause, value = day[order], security[order], cause[order].astype(object), value[order]
        added = np.bincount(day - first, value, len(closing))
        income = np.bincount(day - first, value * (cause == "cash"), len(closing))
        running = np.cumsum(value)
        after = previous[day - first] + running - (running - value)[np.searchsorted(day, day)]
        opening, alive = previous + added, closing > 0
        steps = {
            "row": np.arange(first, last + 1),
            "market_value": closing,
            "total_return": np.divide(closing, opening, out=np.ones_like(closing), where=alive),
            "price_return": np.divide(closing, opening - income, out=np.ones_like(closing), where=alive),
        }
        ledger = {
            "row": np.append(first, day),
            "security": np.append(-1, security),
            "cause": np.append(np.array(["rebalance"], dtype=object), cause),
            "value_before": np.append(np.nan, after - value),
            "value_after": np.append(eve, after),
        }
        return Track(steps, self._spans(quantity, columns, position, first), ledger)

    def _adjustments(self, found: np.ndarray, shares: np.ndarray) -> Iterator[tuple]:
        """Rows, securities, causes and R$ of what the adjustments at `found` add to a holder of `shares`."""
        for cause, per_share in self._per_share.items():
            value = shares * per_share[found]
            moved = found[value != 0]
            yield self._row[moved], self._security[moved], np.full(len(moved), cause), value[value != 0]

    def _spans(
        self, quantity: np.ndarray, columns: np.ndarray, position: np.ndarray, first: int
    ) -> dict[str, np.ndarray]:
        begins = np.ones(quantity.shape, dtype=bool)
        begins[1:] = quantity[1:] != quantity[:-1]
        for row, security in self._renamed:
            if 0 < row - first < len(quantity) and position[security] >= 0:
                begins[row - first, position[security]] = True
        column, start = np.nonzero(begins.T)
        end = np.where(np.append(np.diff(column), 1) > 0, len(quantity), np.roll(start, -1)) - 1
        held = quantity[start, column] > 0
        spans = {
            "security": columns[column],
            "first_row": start + first,
            "last_row": end + first,
            "quantity": quantity[start, column],
        }
        return {name: values[held] for name, values in spans.items()}


def chain(steps: pd.DataFrame, anchors: np.ndarray, base_value: float) -> pd.DataFrame:
    """Levels by `row` and `variant`, with `anchor_row`, from daily steps in order.

    Each unbroken run of days starts on its eve and is scaled to the first of `anchors`, B3's levels by row, that it
    meets. A run that meets none starts at `base_value`.
    """
    rows = steps.row.to_numpy()
    runs = []
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(rows) > 1) + 1), len(rows)]):
        days = np.append(rows[start] - 1, rows[start:stop])
        known = np.flatnonzero(anchors[days] > 0)
        at, level = (known[0], anchors[days[known[0]]]) if len(known) else (0, base_value)
        for variant in ("total_return", "price_return"):
            growth = np.append(1, np.cumprod(steps[variant].to_numpy()[start:stop]))
            anchor = days[at] if len(known) else -1
            runs.append(
                pd.DataFrame(
                    {"row": days, "variant": variant, "level": growth / growth[at] * level, "anchor_row": anchor}
                )
            )
    return pd.concat(runs)
