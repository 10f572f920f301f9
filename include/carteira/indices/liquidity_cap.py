"""What Ibovespa's own weights say of its liquidity cap: who is at it, and so what B3's IN for them was."""

import numpy as np

from carteira.market.market import Market
from carteira.market.official import Snapshot
from carteira.metrics.measures import Measures

CAPPED_INDEX = "IBOV"
CAP_TIMES = 2
# Our IN is never a fifth off for a large asset, so a weight outside this range of our cap was not set by B3's.
_AT_THE_CAP = (0.8, 1.25)
# A quantity this close to the free float is the free float.
_SAME_QUANTITY = 0.99


def cutoff_row(market: Market, snapshot: Snapshot) -> int:
    """The day on whose figures B3 fixed the snapshot's quantities."""
    return market.panel.row(market.schedule.stage(snapshot.period, snapshot.stage).cutoff_date)


def weights_at_cutoff(market: Market, snapshot: Snapshot) -> np.ndarray:
    """B3's weights on the snapshot's own cut-off, per security; NaN for those outside it."""
    held = snapshot.securities
    dated = max(market.panel.row(snapshot.date), 0)
    cutoff = cutoff_row(market, snapshot)
    price = market.prices.price
    factor = market.prices.holding_factor
    quantity = snapshot.quantity if snapshot.has_quantities else snapshot.weight / price[dated, held]
    value = np.full(market.count, np.nan)
    value[held] = quantity * factor[cutoff, held] / factor[dated, held] * price[cutoff, held]
    return value / (np.nansum(value) or np.nan)


def weight_per_float_value(market: Market, snapshot: Snapshot, free_float: np.ndarray, row: int) -> np.ndarray:
    """Both on the snapshot's own cut-off. `free_float` is in the shares of `row`."""
    then = max(cutoff_row(market, snapshot), 0)
    factor = market.prices.holding_factor
    float_value = free_float * factor[then] / factor[row] * market.prices.price[then]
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
    return weight / (times * negotiability / (np.nansum(negotiability) or np.nan))


def clearly_uncapped(measures: Measures, snapshot: Snapshot) -> np.ndarray:
    """The members whose quantity is therefore their whole free float."""
    return share_of_cap(measures, snapshot) < _AT_THE_CAP[0]


def learned_cap_factors(
    measures: Measures, snapshot: Snapshot, times: float, free_float: np.ndarray, row: int
) -> np.ndarray:
    """What to multiply each security's cap by. `free_float` is in the shares of `row`.

    A member held below its float shows the factor. Any other shows only that its cap was at least its weight.
    """
    market = measures.market
    share = share_of_cap(measures, snapshot, times)
    held_part = weight_per_float_value(market, snapshot, free_float, row)
    if not np.isfinite(held_part).any():
        return np.ones(market.count)
    # Most members are uncapped, so the median one is held in full.
    capped = held_part < _SAME_QUANTITY * np.median(held_part[np.isfinite(held_part)])
    near_the_cap = (share >= _AT_THE_CAP[0]) & (share <= _AT_THE_CAP[1])
    return np.where(near_the_cap & (capped | (share > 1)), share, 1.0)
