"""Days as NumPy holds them, and one number that stands for an item and a day together."""

import numpy as np
import pandas as pd

ONE_DAY = np.timedelta64(1, "D")
# Before and after anything that a file can hold.
EARLIEST = np.datetime64("1900-01-01")
LATEST = np.datetime64("2199-12-31")
_DAYS_PER_ITEM = int((LATEST - EARLIEST) / ONE_DAY) + 1


def as_days(dates: pd.Series) -> np.ndarray:
    return dates.to_numpy().astype("datetime64[D]")


def as_timestamps(days: np.ndarray) -> np.ndarray:
    """In the type of the frames' date columns."""
    return days.astype("datetime64[us]")


def dated_keys(items: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Numbers that sort by item and then by day, so that one binary search finds what held for an item on a day."""
    offsets = np.clip(days, EARLIEST, LATEST) - EARLIEST
    return items.astype(np.int64) * _DAYS_PER_ITEM + offsets.astype(np.int64)


def split_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items and the days from which `dated_keys` made these keys."""
    items, offsets = np.divmod(keys, _DAYS_PER_ITEM)
    return items, EARLIEST + offsets
