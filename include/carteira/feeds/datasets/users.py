"""What no feed gives, and users import."""

import pandas as pd

from carteira.calendar import Schedule
from carteira.feeds.dataset import Dataset
from carteira.feeds.merge_rules import Replace
from carteira.language import phrase
from carteira.quality.derived import key, open_day
from carteira.quality.expectations import WARNING, is_true, not_negative, one_of, positive, unique
from carteira.quality.suite import Suite


def _tickers_differ(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    return rows["old_ticker"] != rows["new_ticker"]


TICKER_CHANGES = Dataset(
    name="ticker_changes",
    checks=Suite(
        named_by=("old_ticker", "new_ticker", "first_date"),
        required=("old_ticker", "new_ticker", "first_date", "kind"),
        expectations=[
            unique("key", phrase("a change appears once")),
            is_true("differs", phrase("the new ticker differs from the old")),
            positive("ratio"),
            one_of("open_day", [1], phrase("first_date is a trading day"), WARNING),
        ],
        derived={
            "key": key("old_ticker", "new_ticker", "first_date"),
            "differs": _tickers_differ,
            "open_day": open_day("first_date"),
        },
    ),
    imports_merge=Replace(keys=("old_ticker", "new_ticker"), dated_by="first_date"),
)

ELIGIBILITY = Dataset(
    name="eligibility",
    checks=Suite(
        named_by=("index_code", "period", "ticker"),
        required=("index_code", "period", "ticker"),
        expectations=[unique("key", phrase("a ticker appears once in a list")), not_negative("score")],
        derived={"key": key("index_code", "period", "ticker")},
    ),
    imports_merge=Replace(keys=("index_code", "period"), dated_by="period"),
)
