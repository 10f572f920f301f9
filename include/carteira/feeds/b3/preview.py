"""An index's latest preview (prévia), undated. The subject is the index's code."""

from datetime import date

from carteira.calendar import Schedule
from carteira.feeds.datasets.portfolios import FILED_BY_CONTENT, portfolio_parser
from carteira.feeds.feed import Feed, Need
from carteira.feeds.probing import NULL_TWICE, Finding, Probe
from carteira.feeds.timing import Occasion
from carteira.formats.snapshots import SnapshotBasis
from carteira.language import phrase
from carteira.transport.addresses import INDEX_CALL, CallAddress
from carteira.transport.client import Absence
from carteira.transport.fetch_errors import NotServed

# B3 may be ahead of our calendar, so previews are looked for from this many trading days before the first is due.
_SEASON_LEAD_DAYS = 10
_TURN_IS_AWAITED = "SELECT count(*) > 0 FROM calendar_departures WHERE period = ? AND start_date IS NULL"


def season_opens(schedule: Schedule, period: str) -> date:
    """The first day on which a preview of `period` is looked for."""
    first_preview = schedule.stage(period, "preview1").publish_date
    return schedule.days.shift(first_preview, -_SEASON_LEAD_DAYS)


def _in_season(occasion: Occasion) -> bool:
    """The season lasts until B3 is seen to have turned, since the third preview may come late."""
    schedule = occasion.context.schedule
    period = schedule.period_of(occasion.day)
    if occasion.day >= season_opens(schedule, schedule.shift(period, 1)):
        return True
    if occasion.day == schedule.start(period):
        return True
    return occasion.context.warehouse.value(_TURN_IS_AWAITED, period)


def _probe(probe: Probe) -> Finding:
    try:
        rows = probe.ask("IBOV", NULL_TWICE).frames["portfolios"]
    except NotServed:
        return Finding("B3 has no preview now")
    return Finding(f"{len(rows)} members of Ibovespa, undated")


PREVIEW = Feed(
    name="preview",
    title=phrase("B3's preview of {}"),
    kind="preview",
    logged_as=phrase("portfolios"),
    # The misspelling is B3's.
    address=CallAddress(INDEX_CALL, "GetQuartelyPreview", lambda code: {"index": code}, paged=True),
    parse=portfolio_parser(SnapshotBasis.PREVIEW),
    fills=[FILED_BY_CONTENT],
    due=_in_season,
    subjects=None,  # fetching.portfolios
    need=Need.ESSENTIAL,
    absence=Absence("null"),
    probe=_probe,
)
