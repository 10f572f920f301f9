"""Takes one portfolio through one period: its value at each close and opening, and so each day's growth."""

from dataclasses import dataclass

import numpy as np

from carteira.indices import holdings
from carteira.indices.holdings import Cause, HoldingEvent
from carteira.indices.levels.entitlements import Entitlements
from carteira.indices.levels.formulas import daily_growth
from carteira.indices.levels.ledger import Flows, Ledger, build_ledger
from carteira.indices.levels.positions import HoldingSpans, Positions
from carteira.market.market import Market


@dataclass(frozen=True)
class Portfolio:
    """What an index holds before the events of its first day, and the events that then change it, in order of row."""

    units: np.ndarray
    events: list[HoldingEvent]


@dataclass(frozen=True)
class DailyGrowth:
    """Arrays have one entry per day."""

    row: np.ndarray
    market_value: np.ndarray  # R$, at the close
    total_return: np.ndarray  # the level over the day before's
    price_return: np.ndarray  # the same, with dividends, interest on capital and income not reinvested


@dataclass(frozen=True)
class Track:
    """One portfolio over one period."""

    days: DailyGrowth
    holdings: HoldingSpans
    ledger: Ledger


class Calculator:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._entitlements = Entitlements(market.prices)
        renames = [change for change in market.ticker_changes if change.continues]
        self._rename_rows = np.array([rename.row for rename in renames], dtype=int)
        self._renamed = np.array([rename.new for rename in renames], dtype=int)

    def track(self, portfolio: Portfolio, first: int, last: int, reinvest_in_payer: bool = False) -> Track:
        """From the opening of row `first` to the close of row `last`."""
        events = portfolio.events
        if reinvest_in_payer:
            events = holdings.by_row(events + self._entitlements.reinvestments(first, last))
        changes = list(holdings.carry(self._market, portfolio.units, events))
        positions = Positions(self._market, portfolio.units, changes, first, last)
        flows = Flows.joined([Flows.of_changes(changes), *self._entitlements.flows(positions)])

        close = positions.closing_values()
        previous_close = np.append(positions.value_on_the_eve(), close[:-1])
        # The same as the day's quantities at ex-theoretical prices, but it says what each event contributed.
        opening = previous_close + flows.daily_totals(first, last)
        opening_cum_cash = opening - flows.daily_totals(first, last, Cause.CASH)
        days = DailyGrowth(
            row=np.arange(first, last + 1),
            market_value=close,
            total_return=_growth(previous_close, opening, close),
            price_return=_growth(previous_close, opening_cum_cash, close),
        )
        spans = positions.spans(self._rename_rows, self._renamed)
        return Track(days, spans, build_ledger(flows, previous_close, first))


def _growth(previous_close: np.ndarray, opening: np.ndarray, close: np.ndarray) -> np.ndarray:
    """While a portfolio is empty its level stands still, and when it has members again it goes on from the opening."""
    previous_close = np.where(previous_close > 0, previous_close, opening)
    has_members = close > 0
    growth = np.ones_like(close)
    growth[has_members] = daily_growth(previous_close[has_members], opening[has_members], close[has_members])
    return growth
