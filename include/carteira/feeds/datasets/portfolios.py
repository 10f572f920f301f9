"""B3's own portfolios, previews and lists of members."""

from collections.abc import Callable

import pandas as pd

from carteira.calendar import Schedule
from carteira.feeds.dataset import Dataset, Destination
from carteira.feeds.feed import Payload
from carteira.feeds.merge_rules import Replace
from carteira.formats import portfolios
from carteira.formats.snapshots import SnapshotBasis
from carteira.language import phrase
from carteira.quality.derived import group_numbers, key, smallest
from carteira.quality.expectations import between, is_true, not_negative, positive, unique
from carteira.quality.suite import Suite
from carteira.reading.parsed import Parsed

SNAPSHOT = ("index_code", "period", "stage", "date", "basis")
# B3 may preview or turn on another day than ours, and previews and lists of members are filed by what they show.
_CALENDAR_LEEWAY = pd.Timedelta(days=14)


def _total_weight(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    total = rows["weight_pct"].groupby(group_numbers(rows, *SNAPSHOT)).transform("sum")
    return total.where(total != 0).round(6)


def _evenly_filled(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    has_quantity = rows["quantity"].notna()
    snapshot_has_any = has_quantity.groupby(group_numbers(rows, *SNAPSHOT)).transform("any")
    return has_quantity | ~snapshot_has_any


def _in_period(rows: pd.DataFrame, schedule: Schedule) -> pd.Series:
    periods = rows["period"].dropna().unique()
    first_cutoffs = {period: schedule.stages(period)[0].cutoff_date for period in periods}
    next_starts = {period: schedule.start(schedule.shift(period, 1)) for period in periods}
    leeway = rows["basis"].isin(["members", "preview"]).astype(int) * _CALENDAR_LEEWAY
    earliest = pd.to_datetime(rows["period"].map(first_cutoffs)) - leeway
    too_late = pd.to_datetime(rows["period"].map(next_starts)) + leeway
    return (rows["date"] >= earliest) & (rows["date"] < too_late)


PORTFOLIOS = Dataset(
    name="portfolios",
    checks=Suite(
        named_by=("index_code", "date", "ticker"),
        required=(*SNAPSHOT, "ticker"),
        expectations=[
            unique("key", phrase("a ticker appears once in a snapshot")),
            not_negative("smallest", phrase("quantity and weight are not negative")),
            positive("reducer"),
            between("total_weight", 99.5, 100.5, phrase("a snapshot's weights add up to 100")),
            is_true("evenly_filled", phrase("a snapshot gives quantities for all its rows or for none")),
            is_true("in_period", phrase("date is in the period or its preview season")),
        ],
        derived={
            "key": key(*SNAPSHOT, "ticker"),
            "smallest": smallest("quantity", "weight_pct"),
            "total_weight": _total_weight,
            "evenly_filled": _evenly_filled,
            "in_period": _in_period,
        },
        shown=("total_weight",),
    ),
    imports_merge=Replace(keys=("origin", *SNAPSHOT), dated_by="date"),
    loads_whole=True,  # the other weights would be wrong without a row
)

# B3's replies name no period and no stage, so `filing` works those out from their content and stores them.
FILED_BY_CONTENT = Destination(PORTFOLIOS, merge=None)


def portfolio_parser(basis: SnapshotBasis) -> Callable[[Payload], Parsed]:
    """B3's three calls for an index's portfolio answer in one shape."""

    def parse(payload: Payload) -> Parsed:
        index_code = payload.subject
        return portfolios.parse_fetched(payload.pages, payload.name, index_code, payload.as_of, payload.schedule, basis)

    return parse
