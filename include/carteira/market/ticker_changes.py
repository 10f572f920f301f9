"""The ticker changes in use: the user's, then the shipped table, then renames detected in the quotes."""

from pathlib import Path

import numpy as np
import pandas as pd

from carteira.market.flags import Flag
from carteira.market.rename_detection import detect_renames

SHIPPED = Path(__file__).with_name("known_changes.csv")
_COLUMNS = ["old_ticker", "new_ticker", "first_date", "kind", "ratio", "price_history", "trading_history", "source"]
_SAME_CHANGE = pd.Timedelta(days=15)


def gather_changes(
    imported: pd.DataFrame, quotes: pd.DataFrame, codes: pd.DataFrame, cash: pd.DataFrame, calendar: np.busdaycalendar
) -> tuple[pd.DataFrame, list[Flag]]:
    changes = _with_shipped(imported.assign(source="user"), quotes)
    detected, flags = detect_renames(changes, quotes, codes, cash, calendar)
    changes = pd.concat([changes[changes.kind != "none"], detected.assign(kind="rename", ratio=1.0, source="detected")])
    same_company = changes.old_ticker.astype(str).str[:4] == changes.new_ticker.astype(str).str[:4]
    changes["kind"] = changes.kind.mask((changes.kind == "merger") & same_company, "conversion")
    types = {"old_ticker": object, "new_ticker": object, "first_date": "datetime64[us]", "ratio": float}
    changes = changes[_COLUMNS].astype(types | {"price_history": "boolean", "trading_history": "boolean"})
    return changes.sort_values(["first_date", "old_ticker", "new_ticker"], ignore_index=True), flags


def _with_shipped(imported: pd.DataFrame, quotes: pd.DataFrame) -> pd.DataFrame:
    """A user's row replaces the shipped one for that change, and inherits what it leaves blank."""
    shipped = pd.read_csv(SHIPPED, parse_dates=["first_date"], true_values=["yes"], false_values=["no"])
    shipped = shipped.assign(source="shipped").astype({"price_history": "boolean", "trading_history": "boolean"})
    imported = imported.astype({"price_history": "boolean", "trading_history": "boolean"})
    pairs = imported.reset_index().merge(shipped.reset_index(), on="old_ticker", suffixes=("", "_shipped"))
    pairs = pairs[(pairs.first_date - pairs.first_date_shipped).abs() <= _SAME_CHANGE]
    pairs = pairs[(pairs.kind_shipped != "spin_off") | (pairs.new_ticker == pairs.new_ticker_shipped)]
    for column in ("price_history", "trading_history"):
        inherited = pairs.drop_duplicates("index").set_index("index")[f"{column}_shipped"]
        imported[column] = imported[column].fillna(inherited)
    shipped = shipped.drop(pairs.index_shipped)

    # A shipped change holds only where the quotes bear it out: the old code stops trading.
    nearby = quotes.loc[quotes.date.isin(shipped.first_date), ["ticker", "date"]]
    still_trading = pd.MultiIndex.from_frame(shipped[["old_ticker", "first_date"]]).isin(list(nearby.itertuples(False)))
    return pd.concat([imported, shipped[~still_trading | (shipped.kind == "spin_off")]], ignore_index=True)
