"""IDIV's dividend yield: circular 069/2017-DP, Apêndice (Cálculo do Dividend Yield).

Days are `datetime64[D]`. The circular's three periods are called years here, since a period is a portfolio elsewhere.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

YEARS = 3


class Year(NamedTuple):
    """Both days count. Each may be an array, for several evaluation days at once."""

    first_day: np.ndarray
    last_day: np.ndarray


def three_years(evaluation_days: np.ndarray, trading_days: np.busdaycalendar) -> list[Year]:
    """Apêndice, 1: the 36 months up to the evaluation day, as three years, the latest first.

    B3 moves each edge back to a trading day and includes both, so a payment on an edge counts in two years.
    """
    years = []
    last_day = evaluation_days
    for years_back in range(1, YEARS + 1):
        anniversary = pd.DatetimeIndex(evaluation_days) - pd.DateOffset(years=years_back)
        calendar_day = anniversary.to_numpy().astype("datetime64[D]")
        first_day = np.busday_offset(calendar_day, 0, roll="backward", busdaycal=trading_days)
        years.append(Year(first_day, last_day))
        last_day = first_day
    return years


def payment_yield(amount: np.ndarray, cum_price: np.ndarray) -> np.ndarray:
    """Apêndice, 2: dy = amount paid / last cum price (último preço "com"). R$ per share in, a fraction out."""
    return amount / cum_price


def yearly_yield(last_cum_days: np.ndarray, yields: np.ndarray, year: Year) -> float:
    """Apêndice, 2: the sum of one asset's dy in one year. A fraction."""
    in_year = (last_cum_days >= year.first_day) & (last_cum_days <= year.last_day)
    return yields[in_year].sum()


def median_yield(yearly_yields: np.ndarray) -> np.ndarray:
    """Apêndice, 3: DY, the median of the three years. A fraction."""
    return np.median(yearly_yields, axis=0)
