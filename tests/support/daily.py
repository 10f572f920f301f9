"""A metric as the daily table has it."""

import numpy as np

from carteira.metrics.catalogue import METRICS
from carteira.metrics.daily import daily_spans
from carteira.metrics.span import Workspace


def daily(market, name, first_row=0):
    """One row for each day with quotes, and one column for each security."""
    values = np.full((market.panel.last_row + 1, market.count), np.nan)
    for span in daily_spans(Workspace(market), first_row):
        values[span.rows, span.securities] = METRICS[name].function(span)
    return values
