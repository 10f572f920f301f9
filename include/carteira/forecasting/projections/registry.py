"""The projection of each metric that has one."""

from collections.abc import Callable

from carteira.forecasting.horizon import Horizon
from carteira.forecasting.projections import dividends, liquidity, returns
from carteira.forecasting.projections.projection import Projection

PROJECTIONS: dict[str, Callable[[Horizon], Projection]] = {
    "negotiability": liquidity.negotiability,
    "negotiability_ex_blocks": liquidity.negotiability_ex_blocks,
    "volume_share": liquidity.volume_share,
    "daily_volume": liquidity.daily_volume,
    "presence": liquidity.presence,
    "presence_since_listing": liquidity.presence_since_listing,
    "average_price": returns.average_price,
    "ewma_volatility": returns.ewma_volatility,
    "beta_252": returns.beta_252,
    "beta_ma_252": returns.beta_ma_252,
    "beta_ma_756": returns.beta_ma_756,
    "dymp": dividends.dymp,
    "recurrence": dividends.recurrence,
    "dividend_cv": dividends.dividend_cv,
    "median_yield": dividends.median_yield,
    "latest_yield": dividends.latest_yield,
    "lowest_yield": dividends.lowest_yield,
}
