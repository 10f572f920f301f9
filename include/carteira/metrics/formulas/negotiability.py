"""The Índice de Negociabilidade (IN): B3's Manual de Definições e Procedimentos dos Índices.

    IN = (1 / P) x the sum, over P trading days, of (n / N) ^ 1/3 x (v / V) ^ 2/3

n and v are the asset's trades and volume in R$ on a day; N and V are those of the standard-lot cash market.
"""

import numpy as np

from carteira.metrics.formulas.ratio import ratio

# B3 is understood to leave cross trades (negócios diretos) out of the IN, and COTAHIST does not mark them. They are
# large, so a day's volume counts up to this many times the market's average trade per trade. The figure is fitted.
BLOCK_TRADE_MULTIPLE = 2.5


def market_share(own: np.ndarray, whole_market: np.ndarray) -> np.ndarray:
    """n / N, or v / V. A fraction; 0 on a day on which the market did not trade."""
    return ratio(own, whole_market)


def daily_negotiability(trade_share: np.ndarray, volume_share: np.ndarray) -> np.ndarray:
    """One day's term: (n / N) ^ 1/3 x (v / V) ^ 2/3. A fraction."""
    return np.cbrt(trade_share * volume_share**2)


def negotiability(summed_terms: np.ndarray, trading_days: np.ndarray) -> np.ndarray:
    """The IN: the sum of the daily terms over P, so a day without trades counts as zero. A fraction."""
    return ratio(summed_terms, trading_days)


def volume_without_blocks(volume: np.ndarray, trades: np.ndarray, average_trade: np.ndarray) -> np.ndarray:
    """Our stand-in for v without cross trades. `average_trade` is the market's, in R$ per trade; the result is R$."""
    return np.minimum(volume, BLOCK_TRADE_MULTIPLE * average_trade * trades)
