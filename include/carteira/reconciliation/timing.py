"""Whether a revision came before B3's publication of its stage, and what of B3's it used."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime

from duckdb import DuckDBPyConnection

from carteira.calendar import SAO_PAULO, STAGES, Schedule
from carteira.reconciliation.tables import IndexPeriod, RevisionTiming, Timing, UsedInput
from carteira.reconciliation.terms import Terms
from carteira.results.criteria import StatedInput
from carteira.results.rows import read

# How `Snapshot.describe` names a portfolio in an input's detail, in this release and in 0.1.0.
_NAMED_SNAPSHOT = re.compile(r"B3's \w+ (portfolio|preview\d) of (\d{4}-\d\d)")
# When the first of B3's snapshots of each stage may have arrived: with the first batch whose days span its date.
_ARRIVALS = """
SELECT period, stage, min(received_at)
FROM (SELECT DISTINCT period, stage, date, origin FROM raw_portfolios WHERE period >= ?) JOIN batches USING (origin)
WHERE regexp_matches(format, 'portfolio|memberships') AND status IN ('loaded', 'accepted')
    AND date BETWEEN first_date AND last_date
GROUP BY ALL"""

Arrivals = dict[tuple[str, str], datetime]  # by period and stage


@dataclass(frozen=True)
class _Emission(IndexPeriod):
    """The columns of `composition_revisions` that bear on timing."""

    stage: str
    revision: int
    cutoff_date: date
    start_date: date
    emitted_at: datetime
    inputs: list[StatedInput]
    quotes_through: date | None
    b3_stage_stored: str | None

    def is_answered_by(self, period: str, stage: str) -> bool:
        """Whether that publication of B3's is of this stage or a later one."""
        return (period, STAGES.index(stage)) >= (self.period, STAGES.index(self.stage))

    def is_answered_in(self, source: StatedInput) -> bool:
        """Whether the input names such a publication."""
        for publication, period in _NAMED_SNAPSHOT.findall(source.detail):
            stage = "final" if publication == "portfolio" else publication
            if self.is_answered_by(period, stage):
                return True
        return False


def classify(db: DuckDBPyConnection, terms: Terms, since: str) -> list[RevisionTiming]:
    """For the periods from `since` on, by today's calendar, which may have been corrected after a revision."""
    annual_schedule = Schedule(terms.schedule.settings, annual=True)
    arrivals = {(period, stage): moment for period, stage, moment in db.execute(_ARRIVALS, [since]).fetchall()}
    timings = []
    for emission in read(db, _Emission, "FROM composition_revisions WHERE period >= ?", since):
        schedule = annual_schedule if emission.index_code in terms.annual else terms.schedule
        timings.append(_classify(emission, schedule, arrivals))
    return timings


def _classify(emission: _Emission, schedule: Schedule, arrivals: Arrivals) -> RevisionTiming:
    planned = schedule.stage(emission.period, emission.stage)
    timing = _timing(emission, planned.publish_date, arrivals)
    return RevisionTiming(
        index_code=emission.index_code,
        period=emission.period,
        stage=emission.stage,
        revision=emission.revision,
        publish_date=planned.publish_date,
        dates_moved=planned.cutoff_date != emission.cutoff_date or planned.start_date != emission.start_date,
        timing=timing,
        b3_used=_b3_used(emission, timing),
    )


def _timing(emission: _Emission, publish_date: date, arrivals: Arrivals) -> Timing:
    if _had_the_answer(emission, arrivals):
        return Timing.HINDSIGHT
    # B3 states no hour, so the whole of its day counts as after.
    emitted_on = emission.emitted_at.replace(tzinfo=UTC).astimezone(SAO_PAULO).date()
    if emitted_on < publish_date:
        return Timing.LIVE
    if emission.quotes_through and emission.quotes_through < publish_date:
        return Timing.REPLAYED
    return Timing.BACKFILLED


def _had_the_answer(emission: _Emission, arrivals: Arrivals) -> bool:
    if any(emission.is_answered_in(source) for source in emission.inputs):
        return True
    if emission.b3_stage_stored == "none":
        return False
    if emission.b3_stage_stored:
        return emission.is_answered_by(emission.period, emission.b3_stage_stored)
    # Release 0.1.0 did not record it, but it did record when each batch came.
    answers = STAGES[STAGES.index(emission.stage) :]
    first_arrival = min(arrivals.get((emission.period, stage), datetime.max) for stage in answers)
    return first_arrival <= emission.emitted_at


def _b3_used(emission: _Emission, timing: Timing) -> list[UsedInput]:
    used = []
    for source in emission.inputs:
        if "B3's" in source.detail:
            # Free floats come from many snapshots, and their detail names only the period.
            of_this_period = timing is Timing.HINDSIGHT and "for this period" in source.detail
            hindsight = of_this_period or emission.is_answered_in(source)
            used.append(UsedInput(source.name, source.detail, hindsight))
    return used
