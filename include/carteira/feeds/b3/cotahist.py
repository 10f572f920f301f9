"""B3's historical quotes (COTAHIST): a ZIP for each day, month and year. The subject is the file's name."""

from datetime import date
from enum import Enum

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.feeds import timing
from carteira.feeds.dataset import Dataset, Destination
from carteira.feeds.feed import Feed, Need
from carteira.feeds.merge_rules import Replace
from carteira.feeds.probing import EMPTY_TWICE, Finding, Probe, dated
from carteira.formats import cotahist
from carteira.language import phrase
from carteira.quality.derived import key, open_day, smallest
from carteira.quality.expectations import WARNING, at_least, between, not_negative, one_of, positive, unique
from carteira.quality.suite import Suite
from carteira.transport.addresses import QUOTES, FileAddress
from carteira.transport.client import Absence
from carteira.transport.fetch_errors import NotServed

# How many trading days back the probe looks for a daily file.
_DAYS_PROBED = 3
_FUNDS_BDI = 12


class Span(Enum):
    """How much a file holds, with the form of its name."""

    DAY = "COTAHIST_D{:%d%m%Y}.ZIP"
    MONTH = "COTAHIST_M{:%m%Y}.ZIP"
    YEAR = "COTAHIST_A{:%Y}.ZIP"

    def file_name(self, day: date) -> str:
        return self.value.format(day)


def _outside_range(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    """By how many R$ the open or the close lies outside the day's range."""
    above = np.fmax(rows["open"], rows["close"]) - rows["high"]
    below = rows["low"] - np.fmin(rows["open"], rows["close"])
    return np.fmax(above, below).clip(lower=0).round(8)


def _traded_over_close(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    """Far from 1 when a price is per thousand shares, or `volume` counts shares instead of R$."""
    quantity = rows["quantity"].astype(float)
    traded_price = rows["volume"] / quantity
    has_traded = (quantity > 0) & (rows["volume"] > 0)
    return (traded_price / rows["close"]).where(has_traded)


_DATASET = Dataset(
    name="quotes",
    checks=Suite(
        named_by=("ticker", "date"),
        required=("date", "ticker", "close"),
        expectations=[
            unique("key", phrase("a date, ticker and ISIN appear once")),
            unique("listing", phrase("a ticker has one ISIN on a day"), WARNING),
            positive("close"),
            not_negative("smallest", phrase("no price, count or volume is negative")),
            between("bdi", 0, 99, phrase("bdi has at most two digits")),
            between("distribution", 0, 999, phrase("distribution has at most three digits")),
            at_least("high", "low", phrase("the high is not below the low")),
            between("outside_range", 0, 0, phrase("open and close lie between low and high"), WARNING),
            between("traded_over_close", 0.2, 5, phrase("volume over quantity is near the close"), WARNING),
            one_of("open_day", [1], phrase("date is a trading day")),
        ],
        derived={
            "key": key("date", "ticker", "isin"),
            "listing": key("date", "ticker"),
            "smallest": smallest("open", "high", "low", "average", "trades", "quantity", "volume"),
            "outside_range": _outside_range,
            "traded_over_close": _traded_over_close,
            "open_day": open_day("date"),
        },
    ),
    imports_merge=Replace(keys=("origin", "date", "ticker"), dated_by="date"),
)


def _probe(probe: Probe) -> Finding:
    days = [probe.schedule.days.shift(probe.expected_day, -back) for back in range(_DAYS_PROBED)]
    newest_level = probe.samples.newest_level
    if newest_level and newest_level < days[-1]:  # a source that is behind, such as an old mirror
        days.append(newest_level)
    for day in days[:-1]:
        try:
            return _probe_day(probe, day)
        except NotServed:
            continue
    return _probe_day(probe, days[-1])


def _probe_day(probe: Probe, day: date) -> Finding:
    name = Span.DAY.file_name(day)
    rows = probe.ask(name, EMPTY_TWICE).frames["quotes"]
    if rows.empty:
        return Finding(f"{name} has no quote of the cash market", is_late=True)
    samples = probe.samples
    samples.company = _most_traded(rows[rows["share_class"].isin(["ON", "PN"])]) or samples.company
    samples.fund = _most_traded(rows[rows["bdi"] == _FUNDS_BDI]) or samples.fund
    samples.bdr = _most_traded(rows[rows["share_class"] == "DRN"]) or samples.bdr
    return dated(probe, f"{len(rows):,} quotes", rows["date"].max().date())


def _most_traded(quotes: pd.DataFrame) -> str | None:
    """Its issuer's code."""
    if quotes.empty:
        return None
    ticker = quotes.sort_values("volume")["ticker"].iloc[-1]
    return ticker[:4]


COTAHIST = Feed(
    name="quotes",
    title="{}",
    kind="cotahist",
    logged_as=phrase("quotes"),
    address=FileAddress(QUOTES, "{}"),
    parse=lambda payload: cotahist.parse(payload.content, payload.name),
    fills=[Destination(_DATASET, Replace(keys=("origin", "date"), dated_by="date"))],
    # A missing day is always due. This is for the latest months, in which B3 may have made corrections.
    due=timing.weekly,
    subjects=None,  # fetching.quotes
    need=Need.VITAL,
    absence=Absence("empty"),
    probe=_probe,
)
