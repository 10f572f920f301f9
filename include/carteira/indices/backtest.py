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
from carteira.indices.selection import MissingInputError
from carteira.indices.tracking import Tracker
from carteira.metrics.risk import YEAR

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Backtest:
    summary: pd.Series  # figures by name; returns and volatilities are fractions
    levels: pd.DataFrame  # date, level and benchmark, both total return and 1,000 on the first day
    compositions: pd.DataFrame  # period, cutoff_date, ticker, weight, quantity and complete, for each final portfolio


def run_backtest(
    composer: Composer, definition: Definition, benchmark: Definition, first: date, last: date
) -> Backtest:
    """From the close of the first trading day in the range to that of the last."""
    market, panel = composer.market, composer.market.panel
    start, end = panel.row_from(first), min(panel.row(last), panel.last_row)
    if first < panel.day(0) or end - start < 2:
        raise CarteiraError(
            f"a backtest needs three or more trading days among those held, {panel.day(0)} to {market.last_day}; "
            f"{first} to {last} is not that"
        )
    finals, growth = _follow(composer, definition, start, end)
    official = market.levels(benchmark.code)[start : end + 1]
    from_b3 = not np.isnan(official).any()
    other = official[1:] / official[:-1] if from_b3 else _follow(composer, benchmark, start, end)[1]

    level, other_level = (1000 * np.append(1, np.cumprod(series)) for series in (growth, other))
    years = len(growth) / YEAR
    summary = {
        "index": definition.code,
        "benchmark": f"{benchmark.code} ({'B3' if from_b3 else 'computed'})",
        "from": panel.day(start),
        "to": panel.day(end),
        "total_return": level[-1] / level[0] - 1,
        "annual_return": (level[-1] / level[0]) ** (1 / years) - 1,
        "annual_volatility": np.std(growth, ddof=1) * YEAR**0.5,
        "max_drawdown": (level / np.maximum.accumulate(level)).min() - 1,
        "annual_turnover": sum(_turnover(composer, old, new) for old, new in pairwise(finals)) / years,
        "benchmark_total_return": other_level[-1] / other_level[0] - 1,
        "tracking_error": np.std(growth - other, ddof=1) * YEAR**0.5,
    }
    levels = pd.DataFrame({"date": panel.days[start : end + 1], "level": level, "benchmark": other_level})
    return Backtest(pd.Series(summary), levels, pd.concat(map(members, finals), ignore_index=True))


def members(composition: Composition) -> pd.DataFrame:
    chosen = composition.included & ~np.isnan(composition.weight)
    rows = {
        "period": composition.period,
        "cutoff_date": pd.Timestamp(composition.cutoff.day),
        "ticker": composition.cutoff.tickers[chosen],
        "weight": composition.weight[chosen],
        "quantity": composition.quantity[chosen].astype(np.int64),
        "incumbent": composition.incumbent[chosen],
        "complete": composition.complete,
    }
    return pd.DataFrame(rows).sort_values(["weight", "ticker"], ascending=[False, True], ignore_index=True)


def _follow(composer: Composer, definition: Definition, start: int, end: int) -> tuple[list[Composition], np.ndarray]:
    """The final portfolios in force after row `start` up to `end`, and each of those days' total return factor."""
    panel, schedule, finals = composer.market.panel, composer.schedule(definition.code), []
    for period in schedule.periods(schedule.period_of(panel.day(start + 1)), schedule.period_of(panel.day(end))):
        try:
            finals.append(composer.compose(definition.code, period, "final"))
        except MissingInputError as error:
            raise CarteiraError(f"{definition.code} {period} cannot be computed. It needs {error}") from error
        if not finals[-1].complete:
            log.warning("%s %s is incomplete: %s", definition.code, period, finals[-1].notes[0])
    openings = {final.period: (np.flatnonzero(final.included), final.quantity[final.included]) for final in finals}
    growth = np.full(len(panel.days), np.nan)
    for track in Tracker(composer).computed(definition, openings, panel.day(start + 1)):
        growth[track.steps["row"]] = track.steps["total_return"]
    if len(holes := np.flatnonzero(np.isnan(growth[start + 1 : end + 1]))):
        raise CarteiraError(
            f"no quotes are loaded for {panel.day(start + 1 + holes[0])}; `carteira doctor` says how to mend it"
        )
    return finals, growth[start + 1 : end + 1]


def _turnover(composer: Composer, old: Composition, new: Composition) -> float:
    """One way: half the sum of the changes in weight at the close before the new portfolio starts."""
    market, panel = composer.market, composer.market.panel
    eve = panel.row(new.start_date) - 1
    factor = market.prices.holding_factor

    def units(final: Composition) -> np.ndarray:
        return np.nan_to_num(final.quantity) / factor[panel.row(final.start_date)]

    outgoing = holdings.carried(
        market, units(old), holdings.between(composer.events, panel.row(old.start_date) + 1, eve)
    )
    before, after = (np.nan_to_num(held * factor[eve] * market.prices.price[eve]) for held in (outgoing, units(new)))
    return float(np.abs(after / after.sum() - before / before.sum()).sum() / 2)
