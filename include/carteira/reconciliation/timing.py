"""Whether a revision came before B3's publication of its stage, and what of B3's it used."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum

from duckdb import DuckDBPyConnection

from carteira.calendar import SAO_PAULO, STAGES, Schedule
from carteira.warehouse.published import records

# How `Snapshot.describe` names a portfolio in an input's detail, in this release and in 0.1.0.
_NAMED_SNAPSHOT = re.compile(r"B3's \w+ (portfolio|preview\d) of (\d{4}-\d\d)")
# When the first of B3's snapshots of each stage may have arrived: with the first batch whose days span its date.
_ARRIVALS = """
SELECT period, stage, min(received_at)
FROM (SELECT DISTINCT period, stage, date, origin FROM raw_portfolios) JOIN batches USING (origin)
WHERE regexp_matches(format, 'portfolio|memberships') AND status IN ('loaded', 'accepted')
    AND date BETWEEN first_date AND last_date
GROUP BY ALL"""


class Timing(StrEnum):
    LIVE = "live"  # before B3 published, by the clock
    REPLAYED = "replayed"  # later, but the data folder knew nothing from that day on
    BACKFILLED = "backfilled"  # later, without B3's answer
    HINDSIGHT = "hindsight"  # B3's answer was stored, whatever the clock said


@dataclass(frozen=True)
class Emission:
    """The columns of `composition_revisions` that bear on timing."""

    index_code: str
    period: str
    stage: str
    revision: int
    cutoff_date: date
    start_date: date
    emitted_at: datetime
    inputs: list[dict[str, str]]
    quotes_through: date | None
    b3_stage_stored: str | None

    def is_answered_by(self, period: str, stage: str) -> bool:
        """Whether that publication of B3's is of this stage or a later one."""
        return (period, STAGES.index(stage)) >= (self.period, STAGES.index(self.stage))

    def names_an_answer(self, detail: str) -> bool:
        named = _NAMED_SNAPSHOT.findall(detail)
        return any(self.is_answered_by(period, what.replace("portfolio", "final")) for what, period in named)


def classify(db: DuckDBPyConnection, schedule: Schedule, annual: set[str]) -> list[dict]:
    """The rows of `revision_timing`. They follow today's calendar, which may have been corrected since."""
    annual_schedule = Schedule(schedule.settings, annual=True)
    arrivals = {(period, stage): moment for period, stage, moment in db.sql(_ARRIVALS).fetchall()}
    rows = []
    for row in records(db, f"SELECT {', '.join(Emission.__annotations__)} FROM composition_revisions"):
        emission = Emission(**row)
        own_schedule = annual_schedule if emission.index_code in annual else schedule
        planned = own_schedule.stage(emission.period, emission.stage)
        timing = _timing(emission, planned.publish_date, arrivals)
        rows.append(
            {name: row[name] for name in ("index_code", "period", "stage", "revision")}
            | {
                "publish_date": planned.publish_date,
                "dates_moved": (planned.cutoff_date, planned.start_date) != (emission.cutoff_date, emission.start_date),
                "timing": timing,
                "b3_used": _b3_used(emission, timing),
            }
        )
    return rows


def _timing(emission: Emission, publish_date: date, arrivals: dict[tuple[str, str], datetime]) -> Timing:
    if _had_the_answer(emission, arrivals):
        return Timing.HINDSIGHT
    # B3 states no hour, so the whole of its day counts as after.
    if emission.emitted_at.replace(tzinfo=UTC).astimezone(SAO_PAULO).date() < publish_date:
        return Timing.LIVE
    if emission.quotes_through and emission.quotes_through < publish_date:
        return Timing.REPLAYED
    return Timing.BACKFILLED


def _had_the_answer(emission: Emission, arrivals: dict[tuple[str, str], datetime]) -> bool:
    if any(emission.names_an_answer(source["detail"]) for source in emission.inputs):
        return True
    if emission.b3_stage_stored == "none":
        return False
    if emission.b3_stage_stored:
        return emission.is_answered_by(emission.period, emission.b3_stage_stored)
    # Release 0.1.0 did not record it, but it did record when each batch came.
    answers = STAGES[STAGES.index(emission.stage) :]
    return any(arrivals.get((emission.period, stage), datetime.max) <= emission.emitted_at for stage in answers)


def _b3_used(emission: Emission, timing: Timing) -> list[dict]:
    used = []
    for source in emission.inputs:
        detail = source["detail"]
        if "B3's" in detail:
            # Free floats come from many snapshots, and their detail names only the period.
            of_this_period = timing is Timing.HINDSIGHT and "for this period" in detail
            hindsight = of_this_period or emission.names_an_answer(detail)
            used.append({"name": source["name"], "detail": detail, "hindsight": hindsight})
    return used
