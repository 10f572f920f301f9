"""The ex-theoretical price (preço ex-teórico), and the return that follows from it.

The source is B3's Manual de Definições e Procedimentos dos Índices. Its edition of October 2013 names the terms.
Circular 041/2014-DP and the edition of June 2014 add other income, and take JCP and other income net of tax. Only the
first pages of those editions could be read, so the signs of the terms follow from what the terms mean.

Each function takes numbers, or arrays with one entry per event.
"""

from typing import TypeVar

import numpy as np

Numbers = TypeVar("Numbers", float, np.ndarray)


def ex_theoretical_price(
    *,
    cum_price: Numbers,
    subscribed: Numbers,
    subscription_price: Numbers,
    cash: Numbers,
    other_assets: Numbers,
    shares_after: Numbers,
) -> Numbers:
    """Pex = (Pc + S x Z - D - J - Rend - Vet) / (1 + B + S), in R$ per share and not rounded.

    cum_price           Pc            the last price with the rights
    subscribed          S             new shares subscribed per share
    subscription_price  Z             R$ paid for each of them
    cash                D + J + Rend  dividends, JCP and other income, in R$ per share and net of tax; with them
                                      goes any cash that gives capital back
    other_assets        Vet           R$ per share received in other assets
    shares_after        1 + B         shares per share after a bonus, a split or a reverse split
    """
    paid_in = subscribed * subscription_price
    paid_out = cash + other_assets
    return (cum_price + paid_in - paid_out) / (shares_after + subscribed)


def shares_subscribed(offered: Numbers, subscription_price: Numbers, cum_price: Numbers) -> np.ndarray:
    """S. A subscription counts only when it is advantageous (Manual, June 2014), which we take to mean Z < Pc."""
    return np.where(subscription_price < cum_price, offered, 0)


def daily_return(close: Numbers, ex_price: Numbers) -> Numbers:
    """P / Pex - 1, as a fraction. On a day without events, Pex is the previous close.

    This is not (P + D) / Pc - 1: B3's indices reinvest cash at the last close with the right (Manual, October 2013).
    """
    return close / ex_price - 1
