"""Companies' whole market values, which separate small caps from the rest."""

import numpy as np
import pandas as pd

from carteira.indices.free_float import FreeFloat
from carteira.market.market import Market

# B3 serves only today's share counts, so past values are held between the float's value and this multiple of it.
_MOST_TIMES_FLOAT = 5.0
_TIMES_FLOAT_WITHOUT_COUNT = 1.5
_MOST_UNCHECKED_SHARE = 0.01
_SHARES_PER_UNIT = 3
_USERS_COUNT_HOLDS = pd.Timedelta(days=400)


def share_counts_on(market: Market, row: int) -> pd.DataFrame:
    """Per security, its company's last count up to the day, else the first after it. A recent user's count wins."""
    counts, day = market.inputs.share_counts.merge(market.issuers), pd.Timestamp(market.panel.days[row])
    earlier = counts.as_of <= day
    counts = counts.assign(
        users=earlier & (counts.origin == "user") & (counts.as_of > day - _USERS_COUNT_HOLDS),
        earlier=earlier,
        nearness=-(counts.as_of - day).abs(),
    )
    return counts.sort_values(["users", "earlier", "nearness", "origin", "issuer"]).drop_duplicates(
        "security", keep="last"
    )


def company_value(
    market: Market, row: int, company: np.ndarray, trading: np.ndarray, counts: pd.DataFrame, floats: FreeFloat
) -> np.ndarray:
    """Per security, the value of all its company's shares."""
    price, factor, size = market.prices.price[row], market.prices.split_factor, company.max() + 1
    securities = counts.security.to_numpy()
    growth = factor[row, securities] / factor[np.clip(market.panel.rows(counts.as_of), 0, row), securities]
    common, preferred = np.zeros((2, size))
    live = trading[securities]
    common[company[securities[live]]] = (counts.common.fillna(0).to_numpy() * growth)[live]
    preferred[company[securities[live]]] = (counts.preferred.fillna(0).to_numpy() * growth)[live]

    def class_price(prefix: str) -> np.ndarray:
        prices = np.full(size, np.nan)
        chosen = np.flatnonzero(trading & np.strings.startswith(market.share_classes, prefix))
        chosen = chosen[np.argsort(np.nan_to_num(floats.shares * price)[chosen], kind="stable")]
        prices[company[chosen]] = price[chosen]
        return prices

    on, pn, unit = class_price("ON"), class_price("PN"), class_price("UNT") / _SHARES_PER_UNIT
    any_price = np.where(np.isnan(on), np.where(np.isnan(pn), unit, pn), on)
    value = common * any_price + preferred * np.where(np.isnan(pn), any_price, pn)
    floating = np.bincount(company, np.nan_to_num(floats.shares * price) * trading, size)
    value = np.where(value > 0, value, floating * _TIMES_FLOAT_WITHOUT_COUNT)
    # A float guessed from turnover cannot check a count, but a company that no index holds is not among the largest.
    checked = np.bincount(company, (floats.source > 0) & trading, size) > 0
    value = np.where(checked, np.clip(value, floating, floating * _MOST_TIMES_FLOAT), value)
    ceiling = np.maximum(_MOST_UNCHECKED_SHARE * value[checked].sum(), floating * _MOST_TIMES_FLOAT)
    return np.where(checked, value, np.minimum(value, ceiling))[company]
