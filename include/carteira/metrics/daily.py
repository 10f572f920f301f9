"""Cuts the days of the table `metrics` into spans."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from carteira.market.market import Market
from carteira.metrics.analysis_period import first_row_of_analysis
from carteira.metrics.span import Span, Workspace
from carteira.metrics.turnover import Turnover


def daily_spans(workspace: Workspace, first_row: int) -> Iterator[Span]:
    """From `first_row` to the last day. Each has the shares and units quoted in it; funds and BDRs are left out."""
    market = workspace.market
    panel = market.panel
    # Asked for in one go, the repairs are found in one pass.
    workspace.once(Turnover).repairs(first_row_of_analysis(market, first_row))
    for start, stop in pairwise(_edges(market, first_row)):
        if panel.loaded[start:stop].any():
            securities = np.flatnonzero(market.equities & panel.quoted[start:stop].any(axis=0))
            yield Span(workspace, start, stop - 1, securities, waits_for_ex_day=True)


def _edges(market: Market, first_row: int) -> list[int]:
    """A new span starts with each period and each change of code."""
    panel = market.panel
    schedule = market.schedule
    periods = schedule.periods(schedule.period_of(panel.day(first_row)), schedule.period_of(market.last_day))
    period_starts = {panel.row_from(schedule.start(period)) for period in periods}
    changes = {change.row for change in market.ticker_changes}
    inner = sorted(row for row in period_starts | changes if first_row < row <= panel.last_row)
    return [first_row, *inner, panel.last_row + 1]
