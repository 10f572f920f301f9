"""The stage that brings levels up to date, from the first period whose inputs changed."""

from datetime import date

from carteira.indices.composer import Composer
from carteira.indices.definition import Definition
from carteira.indices.levels.calculator import Track
from carteira.indices.tracking import Tracker
from carteira.market.official import FLOAT_WEIGHTED
from carteira.pipeline.checksums import ChangedTopics, Checksums, Consumer
from carteira.pipeline.special_situations import alert_special_situations
from carteira.pipeline.topics import PRICE_TOPICS, Subject, Topic
from carteira.warehouse.level_tables import Anchors, PortfolioKind, Series, write_levels, write_tracks
from carteira.warehouse.revisions import Revisions
from carteira.warehouse.store import Warehouse

_FINALS = "SELECT index_code, start_date, digest FROM latest_revisions WHERE stage = 'final'"


def update_levels(
    warehouse: Warehouse, composer: Composer, revisions: Revisions, definitions: list[Definition], checksums: Checksums
) -> None:
    market = composer.market
    observed_starts = _observed_starts(warehouse)
    tracker = Tracker(composer, observed_starts)
    _add_observed_starts(checksums, composer, observed_starts)
    _add_final_portfolios(checksums, warehouse)
    changed = checksums.store_for(Consumer.LEVELS, warehouse)

    first_days = _first_days_to_redo(composer, tracker, definitions, changed)
    write_tracks(warehouse, market, first_days, _track(composer, tracker, revisions, first_days))

    # A new level of B3's can move a whole run of days, though no step of it changed.
    to_chain = {series.index_code for series in first_days}
    to_chain.update(str(topic.index_code) for topic in changed.about(Subject.OFFICIAL_LEVELS))
    anchors = {
        definition.code: Anchors(tracker.anchors(definition), definition.base_value)
        for definition in definitions
        if definition.code in to_chain
    }
    if anchors:
        write_levels(warehouse, market, anchors)
        alert_special_situations(warehouse, market)


def _observed_starts(warehouse: Warehouse) -> dict[str, date | None]:
    """By period, where B3 departed from the calendar. None is a start that is still awaited."""
    return {row["period"]: row["start_date"] for row in warehouse.records("FROM calendar_departures")}


def _add_observed_starts(checksums: Checksums, composer: Composer, starts: dict[str, date | None]) -> None:
    """Each one also moves the end of the period before."""
    schedule = composer.market.schedule
    for period, start in starts.items():
        previous_start = schedule.start(schedule.shift(period, -1))
        checksums.add_text(Topic(Subject.CALENDAR_DEPARTURES), f"{period} {start}", previous_start)


def _add_final_portfolios(checksums: Checksums, warehouse: Warehouse) -> None:
    for index_code, finals in warehouse.frame(_FINALS).groupby("index_code"):
        checksums.add_rows(Topic(Subject.FINAL_PORTFOLIOS, index_code), finals[["digest"]], finals.start_date)


def _topics(definition: Definition, portfolio: PortfolioKind) -> list[Topic]:
    topics = [*PRICE_TOPICS, Topic(Subject.CALENDAR_DEPARTURES), Topic(Subject.DEFINITION, definition.code)]
    if portfolio is PortfolioKind.B3:
        topics.append(Topic(Subject.OFFICIAL_PORTFOLIOS, definition.code))
        return topics
    topics.append(Topic(Subject.FINAL_PORTFOLIOS, definition.code))
    if definition.follows_float:
        topics.append(Topic(Subject.FREE_FLOAT))
        topics.extend(Topic(Subject.OFFICIAL_PORTFOLIOS, index_code) for index_code in FLOAT_WEIGHTED)
    return topics


def _first_days_to_redo(
    composer: Composer, tracker: Tracker, definitions: list[Definition], changed: ChangedTopics
) -> dict[Series, date]:
    """For each series whose inputs changed, the start of the first period that they affect."""
    first_days = {}
    for definition in definitions:
        for portfolio in PortfolioKind:
            since = changed.earliest(_topics(definition, portfolio))
            if since is None:
                continue
            day = min(max(since, composer.first_day), composer.market.last_day)
            schedule = tracker.b3_schedule if portfolio is PortfolioKind.B3 else tracker.schedule(definition)
            first_days[Series(definition.code, portfolio)] = schedule.start(schedule.period_of(day))
    return first_days


def _track(
    composer: Composer, tracker: Tracker, revisions: Revisions, first_days: dict[Series, date]
) -> dict[Series, list[Track]]:
    if not first_days:
        return {}
    # From the first of the month, as a portfolio that B3 started late is stored under the calendar's day.
    openings = revisions.openings(min(first_days.values()).replace(day=1))
    tracks = {}
    for series, first_day in first_days.items():
        definition = composer.definitions[series.index_code]
        if series.portfolio is PortfolioKind.B3:
            tracks[series] = list(tracker.b3(definition, first_day))
        else:
            tracks[series] = list(tracker.computed(definition, openings.get(series.index_code, {}), first_day))
    return tracks
