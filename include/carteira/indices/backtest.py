"""Runs one definition over past periods in memory, and sums up how it did."""

import logging
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from carteira.errors import CarteiraError
from carteira.indices import holdings
from carteira.indices.composer import Composer
from carteira.indices.composition import Composition
from carteira.indices.definition import Definition
from carteira.indices.provenance import MissingInputError
from carteira.indices.tracking import Opening, Tracker
from carteira.market.market import Market
from carteira.metrics.formulas.volatility import TRADING_DAYS_IN_A_YEAR

log = logging.getLogger(__name__)
_FIRST_LEVEL = 1000


@dataclass(frozen=True)
class Backtest:
    summary: pd.Series  # figures by name; returns and volatilities are fractions
    levels: pd.DataFrame  # date, level and benchmark, both total return and 1,000 on the first day
    compositions: pd.DataFrame  # period, cutoff_date, ticker, weight, quantity and complete, for each final portfolio


@dataclass(frozen=True)
class _Benchmark:
    label: str
    growth: np.ndarray


def run_backtest(
    composer: Composer, definition: Definition, benchmark: Definition, first: date, last: date
) -> Backtest:
    """From the close of the first trading day in the range to that of the last."""
    panel = composer.market.panel
    start = panel.row_from(first)
    end = min(panel.row(last), panel.last_row)
    if first < panel.day(0) or end - start < 2:
        raise CarteiraError(
            "a backtest needs three or more trading days among those stored, "
            f"{panel.day(0)} to {composer.market.last_day}; {first} to {last} is not that"
        )
    finals = _final_portfolios(composer, definition, start, end)
    growth = _daily_growth(composer, definition, finals, start, end)
    other = _follow_benchmark(composer, benchmark, start, end)

    level = _levels(growth)
    other_level = _levels(other.growth)
    years = len(growth) / TRADING_DAYS_IN_A_YEAR
    turnover = sum(_turnover(composer, old, new) for old, new in pairwise(finals))
    summary = {
        "index": definition.code,
        "benchmark": other.label,
        "from": panel.day(start),
        "to": panel.day(end),
        "total_return": level[-1] / level[0] - 1,
        "annual_return": (level[-1] / level[0]) ** (1 / years) - 1,
        "annual_volatility": _annual_deviation(growth),
        "max_drawdown": (level / np.maximum.accumulate(level)).min() - 1,
        "annual_turnover": turnover / years,
        "benchmark_total_return": other_level[-1] / other_level[0] - 1,
        "tracking_error": _annual_deviation(growth - other.growth),
    }
    levels = pd.DataFrame({"date": panel.days[start : end + 1], "level": level, "benchmark": other_level})
    compositions = pd.concat([final.members_table() for final in finals], ignore_index=True)
    return Backtest(pd.Series(summary), levels, compositions)


def _final_portfolios(composer: Composer, definition: Definition, start: int, end: int) -> list[Composition]:
    """Those in force after row `start`, up to row `end`."""
    panel = composer.market.panel
    schedule = composer.schedule(definition.code)
    first_period = schedule.period_of(panel.day(start + 1))
    last_period = schedule.period_of(panel.day(end))
    finals = []
    for period in schedule.periods(first_period, last_period):
        try:
            final = composer.compose(definition.code, period, "final")
        except MissingInputError as error:
            raise CarteiraError(f"{definition.code} {period} cannot be computed. It needs {error}") from error
        if not final.complete:
            log.warning("%s %s is incomplete: %s", definition.code, period, final.notes[0])
        finals.append(final)
    return finals


def _daily_growth(
    composer: Composer, definition: Definition, finals: list[Composition], start: int, end: int
) -> np.ndarray:
    """The total-return level over the day before's, for each day after row `start`, up to row `end`."""
    panel = composer.market.panel
    openings = {
        final.period: Opening(np.flatnonzero(final.included), final.quantity[final.included]) for final in finals
    }
    by_row = np.full(len(panel.days), np.nan)
    for track in Tracker(composer).computed(definition, openings, panel.day(start + 1)):
        by_row[track.days.row] = track.days.total_return
    growth = by_row[start + 1 : end + 1]
    holes = np.flatnonzero(np.isnan(growth))
    if len(holes):
        day = panel.day(start + 1 + holes[0])
        raise CarteiraError(f"no quotes are loaded for {day}; `carteira doctor` says how to fix it")
    return growth


def _follow_benchmark(composer: Composer, benchmark: Definition, start: int, end: int) -> _Benchmark:
    """By B3's levels if every day's is stored, else by ours."""
    official = composer.market.levels(benchmark.code)[start : end + 1]
    if not np.isnan(official).any():
        return _Benchmark(f"{benchmark.code} (B3)", official[1:] / official[:-1])
    finals = _final_portfolios(composer, benchmark, start, end)
    return _Benchmark(f"{benchmark.code} (computed)", _daily_growth(composer, benchmark, finals, start, end))


def _levels(growth: np.ndarray) -> np.ndarray:
    return _FIRST_LEVEL * np.append(1, np.cumprod(growth))


def _annual_deviation(daily: np.ndarray) -> float:
    return np.std(daily, ddof=1) * TRADING_DAYS_IN_A_YEAR**0.5


def _turnover(composer: Composer, old: Composition, new: Composition) -> float:
    """One way: half the sum of the changes in weight at the close before the new portfolio starts."""
    market = composer.market
    eve = market.panel.row(new.start_date) - 1
    events = holdings.between(composer.life_events, market.panel.row(old.start_date) + 1, eve)
    outgoing = holdings.units_after(market, _opening_units(market, old), events)
    change = _weights(market, _opening_units(market, new), eve) - _weights(market, outgoing, eve)
    return float(np.abs(change).sum() / 2)


def _opening_units(market: Market, final: Composition) -> np.ndarray:
    start = market.panel.row(final.start_date)
    return np.nan_to_num(final.quantity) / holdings.shares_per_unit(market, start)


def _weights(market: Market, units: np.ndarray, row: int) -> np.ndarray:
    value = np.nan_to_num(units * holdings.shares_per_unit(market, row) * market.prices.price[row])
    return value / value.sum()
