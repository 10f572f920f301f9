"""The Dividend Yield Móvel Ponderado (DYMP): Metodologia do Ibovespa Smart Dividendos B3, Anexo 2 and Anexo 3.

A period is one four-month portfolio (carteira). A window is three periods in a row, so a year, and a new window ends
with each period. `dymp` at the end of this file puts the steps in order.
"""

import numpy as np

WINDOWS = 18
PERIODS_PER_WINDOW = 3
# The oldest of the 18 windows needs 17 windows before it for its own outlier limit.
WINDOWS_OF_HISTORY = 2 * WINDOWS - 1
PERIODS_OF_HISTORY = WINDOWS_OF_HISTORY + PERIODS_PER_WINDOW - 1
OUTLIER_DEVIATIONS = 2


def amounts_paid(paid_by_period: np.ndarray) -> np.ndarray:
    """Anexo 2, A: the amount paid in each window (valor pago). R$ per share, in and out."""
    oldest = paid_by_period[:-2]
    middle = paid_by_period[1:-1]
    latest = paid_by_period[2:]
    return oldest + middle + latest


def first_cum_prices(first_price_by_period: np.ndarray) -> np.ndarray:
    """Anexo 2, B: the cum price (preço-com) of each window's first payment. R$ per share; NaN where there is none."""
    oldest = first_price_by_period[:-2]
    middle = first_price_by_period[1:-1]
    latest = first_price_by_period[2:]
    middle_or_latest = np.where(np.isnan(middle), latest, middle)
    return np.where(np.isnan(oldest), middle_or_latest, oldest)


def outlier_limit(amounts: np.ndarray) -> np.ndarray:
    """Anexo 3, A and B: Lim = mean + 2 x standard deviation, of 18 windows' amounts. R$ per share."""
    mean = amounts.mean(axis=0)
    deviation = amounts.std(axis=0, ddof=1)
    return mean + OUTLIER_DEVIATIONS * deviation


def outlier_limits(amounts: np.ndarray) -> np.ndarray:
    """Anexo 3: each of the last 18 windows has its own limit, from the 18 windows that end with it."""
    ends = range(len(amounts) - WINDOWS + 1, len(amounts) + 1)
    return np.array([outlier_limit(amounts[end - WINDOWS : end]) for end in ends])


def limited_amounts(amounts: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Anexo 3, C: an amount above its limit is replaced by the limit. R$ per share."""
    return np.minimum(amounts, limits)


def dividend_yields(amounts: np.ndarray, cum_prices: np.ndarray) -> np.ndarray:
    """Anexo 2, B: DY = amount paid / cum price. A fraction; 0 for a window without a price."""
    return np.where(np.isnan(cum_prices), 0, amounts / cum_prices)


def window_weights() -> np.ndarray:
    """Anexo 2, C: 1 for the three oldest windows, 2 for the next three, up to 6 for the three latest."""
    return np.repeat([1, 2, 3, 4, 5, 6], 3)


def weighted_yield(yields: np.ndarray) -> np.ndarray:
    """Anexo 2, D: DYMP = sum of DY x weight, over the sum of the weights, which is 63. A fraction."""
    return np.average(yields, axis=0, weights=window_weights())


def dymp(paid_by_period: np.ndarray, first_price_by_period: np.ndarray) -> np.ndarray:
    """The DYMP, as a fraction, from the last 37 periods' payments and first cum prices in R$ per share."""
    amounts = amounts_paid(paid_by_period)
    cum_prices = first_cum_prices(first_price_by_period)
    limits = outlier_limits(amounts)
    limited = limited_amounts(amounts[-WINDOWS:], limits)
    yields = dividend_yields(limited, cum_prices[-WINDOWS:])
    return weighted_yield(yields)
