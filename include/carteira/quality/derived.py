"""Columns worked out from a dataset's rows for a suite to judge. Null means that there is nothing to judge.

The rows of many batches arrive together, told apart by the column `batch`.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.calendar.trading_days import RELIABLE_FROM

Derivation = Callable[[pd.DataFrame, Schedule], pd.Series]


def group_numbers(rows: pd.DataFrame, *columns: str) -> pd.Series:
    """A number that two rows share when they are of one batch and agree on `columns`."""
    return rows.groupby(["batch", *columns], dropna=False, sort=False).ngroup()


def key(*columns: str) -> Derivation:
    """For `unique`: rows that agree on `columns` get the same value."""
    return lambda rows, _: group_numbers(rows, *columns)


def smallest(*columns: str) -> Derivation:
    """The least of a row's values, so that one expectation can cover several columns."""

    def derive(rows: pd.DataFrame, _: Schedule) -> pd.Series:
        least = rows[columns[0]].astype(float)
        for column in columns[1:]:
            least = np.fmin(least, rows[column].astype(float))
        return least

    return derive


def open_day(column: str) -> Derivation:
    """1 on a trading day and 0 on another, for the years in which the calendar can be trusted."""

    def derive(rows: pd.DataFrame, schedule: Schedule) -> pd.Series:
        days = rows[column].to_numpy("datetime64[D]")
        is_open = np.is_busday(days, busdaycal=schedule.days.business_days)
        is_trusted = rows[column] >= pd.Timestamp(RELIABLE_FROM)
        return pd.Series(is_open, dtype=float).where(is_trusted)

    return derive
