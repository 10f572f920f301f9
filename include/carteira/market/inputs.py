"""The loaded rows from which the market is resolved."""

from dataclasses import dataclass, fields

import pandas as pd


@dataclass
class LoadedTables:
    """Frames with the columns of the warehouse's raw tables; dates are datetime64."""

    # One row per ticker, ISIN and class seen in the quotes, with `name`, `bdi`, `first_bdi`, `first_name`,
    # `first_date` and `last_date`.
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


@dataclass
class MarketInputs(LoadedTables):
    # `date`, `ticker`, `open`, `close`, `trades`, `quantity`, `volume`, `bdi`, `distribution`, `ex_mark` and `segment`.
    quotes: pd.DataFrame

    def without_quotes(self) -> LoadedTables:
        """The quote rows take half as much memory as the whole resolved market, and its panel replaces them."""
        return LoadedTables(**{table.name: getattr(self, table.name) for table in fields(LoadedTables)})
