"""B3's closing levels (evolução diária). The subject is an index and a year."""

import pandas as pd

from carteira.calendar import Schedule
from carteira.feeds import timing
from carteira.feeds.dataset import Dataset, Destination
from carteira.feeds.feed import Feed, Need, Payload
from carteira.feeds.merge_rules import Replace
from carteira.feeds.probing import NULL_TWICE, Finding, Probe, dated, this_year_or_last
from carteira.formats import levels
from carteira.language import phrase
from carteira.quality.derived import key, open_day
from carteira.quality.expectations import WARNING, between, one_of, positive, unique
from carteira.quality.suite import Suite
from carteira.reading.parsed import Parsed
from carteira.transport.addresses import CallAddress
from carteira.transport.client import Absence

# Levels further apart than this are not compared.
_LONGEST_STEP = pd.Timedelta(days=7)
_EACH_DAY = Replace(keys=("origin", "index_code", "date"), dated_by="date")


def subject_of(index_code: str, year: int) -> str:
    return f"{index_code} {year}"


def _parameters(subject: str) -> dict[str, object]:
    index_code, year = subject.split()
    return {"index": index_code, "year": int(year)}


def _parse(payload: Payload) -> Parsed:
    index_code, year = payload.subject.split()
    return levels.parse_reply(payload.content, payload.name, index_code, int(year))


def _step(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    """A level over the one before it."""
    series = rows.sort_values("date").groupby(["batch", "index_code"])
    before = series[["date", "level"]].shift().sort_index()
    is_near = rows["date"] - before["date"] <= _LONGEST_STEP
    return (rows["level"] / before["level"]).where(is_near)


_DATASET = Dataset(
    name="levels",
    checks=Suite(
        named_by=("index_code", "date"),
        required=("index_code", "date", "level"),
        expectations=[
            unique("key", phrase("an index has one level a day")),
            positive("level"),
            between("step", 0.7, 1.4, phrase("the level is near the one before"), WARNING),
            one_of("open_day", [1], phrase("date is a trading day")),
        ],
        derived={"key": key("index_code", "date"), "step": _step, "open_day": open_day("date")},
    ),
    imports_merge=_EACH_DAY,
)


def _probe(probe: Probe) -> Finding:
    _, parsed = this_year_or_last(probe, lambda year: probe.ask(subject_of("IBOV", year), NULL_TWICE))
    rows = parsed.frames["levels"]
    if rows.empty:
        return Finding("it lists no level of Ibovespa", is_late=True)
    newest = rows["date"].max().date()
    probe.samples.newest_level = newest
    return dated(probe, f"Ibovespa at {rows['level'].iloc[-1]:,.2f}", newest)


LEVELS = Feed(
    name="levels",
    title=phrase("B3's levels of {}"),
    kind="levels",
    logged_as=phrase("levels"),
    address=CallAddress("indexStatisticsProxy/IndexCall", "GetPortfolioDay", _parameters),
    parse=_parse,
    fills=[Destination(_DATASET, _EACH_DAY)],
    due=timing.every_few_hours,  # while a year lacks its last day
    subjects=None,  # fetching.levels
    need=Need.ESSENTIAL,
    absence=Absence("null"),
    probe=_probe,
)
