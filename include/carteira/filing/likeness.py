"""Tells a rebalance from the changes that a portfolio goes through within its period."""

from bisect import bisect_left, bisect_right
from statistics import median

Holdings = dict[str, float]  # quantities by ticker; 0 where B3 gives none

# In B3's Ibovespa of 2018 to 2026, a rebalance changed at least 38% of the holdings, and a whole period at most 14%.
REBALANCED_SHARE = 0.2
# Always fetched, and broad enough to change at every rebalance. A narrow index may come through one untouched.
WITNESSES = ("IBOV", "IBRA")
_ROUNDING = 1e-6


def changed_holdings(old: Holdings, new: Holdings) -> int:
    """How many tickers joined, left or have another quantity. A change of scale is no change."""
    ratios = sorted(new[ticker] / old[ticker] for ticker in old.keys() & new.keys() if old[ticker])
    scale = median(ratios) if ratios else 1
    kept = max(_count_near(ratios, 1), _count_near(ratios, scale))
    return len(old.keys() | new.keys()) - kept


def _count_near(in_order: list[float], value: float) -> int:
    first = bisect_left(in_order, value * (1 - _ROUNDING))
    after_last = bisect_right(in_order, value / (1 - _ROUNDING))
    return after_last - first


def changed_share(old: Holdings, new: Holdings) -> float:
    return changed_holdings(old, new) / len(old.keys() | new.keys())


def is_rebalanced(old: Holdings, new: Holdings) -> bool:
    return changed_share(old, new) > REBALANCED_SHARE


def has_other_members(old: Holdings, new: Holdings) -> bool:
    """A ticker that gives way to another with the same quantity was only renamed."""
    left = sorted(old[ticker] for ticker in old.keys() - new.keys())
    joined = sorted(new[ticker] for ticker in new.keys() - old.keys())
    return left != joined
