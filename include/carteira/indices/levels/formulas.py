"""The level and the reducer (redutor), one function for each step of B3's calculation.

The source is B3's Manual de Definições e Procedimentos dos Índices. Its current text was not at hand, so its clauses
are named, not numbered. The ex-theoretical price (preço ex-teórico) is in `market.ex_price`.

Each function takes one day's figures, or arrays with one entry per day.
"""

import numpy as np


def portfolio_value(quantity: np.ndarray, price: np.ndarray) -> np.ndarray:
    """Manual, calculation of the index: the sum of theoretical quantity x price over the members, in R$.

    `quantity` is in shares and `price` in R$ per share, with the members on the last axis. An asset that has no price
    yet counts for nothing.
    """
    return np.nansum(quantity * price, axis=-1)


def index_level(value: np.ndarray, reducer: np.ndarray) -> np.ndarray:
    """Manual, calculation of the index: level = value of the portfolio / reducer, in points.

    `value` is in R$, so the reducer is in R$ per point.
    """
    return value / reducer


def adjusted_reducer(reducer: np.ndarray, value_before: np.ndarray, value_after: np.ndarray) -> np.ndarray:
    """Manual, adjustments: after any change to the portfolio, the reducer that leaves the level where it was.

        new reducer = old reducer / value before x value after

    `value_before` is the old portfolio at closing prices and `value_after` the new one at ex-theoretical prices, both
    in R$. A cash distribution lowers the ex-theoretical price and with it the reducer, which is how it is reinvested
    across the portfolio.
    """
    return reducer / value_before * value_after


def daily_growth(previous_close: np.ndarray, opening: np.ndarray, close: np.ndarray) -> np.ndarray:
    """The day's level over the day before's, from the portfolio's value in R$ at three moments.

    The ratio is the same whatever the level was, so the day before is taken to close at 1 point. That lets all days
    be computed at once, where B3 hands each day's reducer on to the next.
    """
    reducer_for_one_point = previous_close
    reducer = adjusted_reducer(reducer_for_one_point, value_before=previous_close, value_after=opening)
    return index_level(close, reducer)
