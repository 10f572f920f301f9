"""The loaded rows from which the market is resolved."""

from dataclasses import dataclass

import pandas as pd


@dataclass
class MarketInputs:
    """Frames with the columns of the warehouse's raw tables; dates are datetime64.

    `codes` has one row per ticker, ISIN and class seen in `quotes`, with `name`, `bdi`, `first_bdi`, `first_name`,
    `first_date` and `last_date`.
    """

    quotes: pd.DataFrame
    codes: pd.DataFrame
    stated_trades: pd.DataFrame  # date and ticker of trade counts from a user's plain file, which need no repair
    cash_events: pd.DataFrame
    share_events: pd.DataFrame
    handouts: pd.DataFrame
    ticker_changes: pd.DataFrame
    portfolios: pd.DataFrame
    levels: pd.DataFrame
    companies: pd.DataFrame
    share_counts: pd.DataFrame
    free_float: pd.DataFrame
    class_floats: pd.DataFrame
    registered_securities: pd.DataFrame
    sectors: pd.DataFrame
    eligibility: pd.DataFrame
    set_aside: pd.DataFrame  # `date`, `dataset`, `ticker`, `issuer`, `index_code` and `reason` of rows left out
    failures: pd.DataFrame  # `subject` and `since` of each issuer whose events B3 has not delivered
