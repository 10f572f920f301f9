"""What Ibovespa's own weights say of its liquidity cap: who is at it, and so what B3's IN for them was."""

import numpy as np

from carteira.market.market import Market
from carteira.market.official import Snapshot
from carteira.metrics.measures import Measures

CAPPED_INDEX = "IBOV"
CAP_TIMES = 2
# Our IN is never a fifth off for a large asset, so a weight outside this range of our cap was not set by B3's.
_LEAST_AT_THE_CAP = 0.8
_MOST_AT_THE_CAP = 1.25
# A quantity this close to the free float is the free float.
_SAME_QUANTITY = 0.99


def cutoff_row(market: Market, snapshot: Snapshot) -> int:
    """The day on whose figures B3 fixed the snapshot's quantities."""
    stage = market.schedule.stage(snapshot.period, snapshot.stage)
    return market.panel.row(stage.cutoff_date)


def weights_at_cutoff(market: Market, snapshot: Snapshot) -> np.ndarray:
    """B3's weights on the snapshot's own cut-off, per security; NaN for those outside it."""
    members = snapshot.securities
    cutoff = cutoff_row(market, snapshot)
    value = np.full(market.count, np.nan)
    value[members] = market.quantities_on(snapshot, cutoff) * market.prices.price[cutoff, members]
    return value / _total(value)


def weight_per_float_value(market: Market, snapshot: Snapshot, free_float: np.ndarray, row: int) -> np.ndarray:
    """Both on the snapshot's own cut-off. `free_float` is in the shares of `row`."""
    then = max(cutoff_row(market, snapshot), 0)
    float_value = market.prices.carry(free_float, row, then) * market.prices.price[then]
    with np.errstate(divide="ignore", invalid="ignore"):
        return weights_at_cutoff(market, snapshot) / float_value


def share_of_cap(measures: Measures, snapshot: Snapshot, times: float = CAP_TIMES) -> np.ndarray:
    """B3's weight over the cap that our IN gives. For a capped member, that is B3's IN over ours."""
    market = measures.market
    row = cutoff_row(market, snapshot)
    if not 0 < row <= market.panel.last_row:
        return np.full(market.count, np.nan)
    weight = weights_at_cutoff(market, snapshot)
    negotiability = measures.at("negotiability", row)
    negotiability = np.where((weight > 0) & (negotiability > 0), negotiability, np.nan)
    our_cap = times * negotiability / _total(negotiability)
    return weight / our_cap


def clearly_uncapped(measures: Measures, snapshot: Snapshot) -> np.ndarray:
    """The members whose quantity is therefore their whole free float."""
    return share_of_cap(measures, snapshot) < _LEAST_AT_THE_CAP


def learned_cap_factors(
    measures: Measures, snapshot: Snapshot, times: float, free_float: np.ndarray, row: int
) -> np.ndarray:
    """What to multiply each security's cap by. `free_float` is in the shares of `row`.

    A member held below its float shows the factor. Any other shows only that its cap was at least its weight.
    """
    market = measures.market
    share = share_of_cap(measures, snapshot, times)
    part_of_float = weight_per_float_value(market, snapshot, free_float, row)
    if not np.isfinite(part_of_float).any():
        return np.ones(market.count)
    # Most members are uncapped, so the median one is held in full.
    whole_float = np.median(part_of_float[np.isfinite(part_of_float)])
    capped = part_of_float < _SAME_QUANTITY * whole_float
    near_the_cap = (share >= _LEAST_AT_THE_CAP) & (share <= _MOST_AT_THE_CAP)
    return np.where(near_the_cap & (capped | (share > 1)), share, 1.0)


def _total(values: np.ndarray) -> float:
    """NaN in place of 0, so that a share of nothing is unknown."""
    return np.nansum(values) or np.nan
