"""The free floats that the user has imported."""

import numpy as np
import pandas as pd

from carteira.indices.floats.figures import FloatReading, FloatSource, carried
from carteira.market.market import Market


def users_floats(market: Market) -> pd.DataFrame:
    """The `security`, `as_of`, `row` and `quantity` of each line about a known asset, oldest first."""
    stated = market.inputs.free_float
    stated = stated[stated.source == "user"].sort_values("as_of", kind="stable")
    stated = stated.assign(
        security=market.identity.of_tickers(stated.ticker, stated.as_of),
        row=market.panel.rows(stated.as_of),
    )
    return stated[stated.security >= 0]


def read_users_file(market: Market, row: int) -> FloatReading:
    """The lines dated up to the cut-off on `row`. An asset can have several, of which the last counts."""
    stated = users_floats(market)
    stated = stated[stated.as_of <= pd.Timestamp(market.panel.day(row))]
    securities = stated.security.to_numpy()
    counted_on = np.maximum(stated.row.to_numpy(), 0)
    shares = carried(market, securities, stated.quantity.to_numpy(float), counted_on, row)
    return FloatReading(FloatSource.USER, securities, shares, counted_on)
