"""One revision of one composition, as people read it."""

import re
from dataclasses import dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.reconciliation.tables import Timing
from carteira.reports import departures
from carteira.reports.assets import CandidateRow, Candidates, describe
from carteira.reports.lookup import SYNTHETIC, NotFoundError, RunningIndex, check_period, find_index
from carteira.results.criteria import StatedInput
from carteira.results.folder import covered_from, is_synthetic, last_day
from carteira.results.rows import read, read_first, scalar
from carteira.warehouse.published import RETRACTED

_ONE_REVISION = "WHERE index_code = ? AND period = ? AND stage = ? AND revision = ?"
_REVISIONS = """SELECT r.*, timing, coalesce(dates_moved, false) AS dates_moved
FROM composition_revisions r LEFT JOIN revision_timing USING (index_code, period, stage, revision)"""


@dataclass(frozen=True)
class NamedChecksum:
    name: str
    checksum: str


@dataclass(frozen=True)
class RevisionRow:
    """A row of `composition_revisions`, with its timing."""

    index_code: str
    period: str
    stage: str
    revision: int
    cutoff_date: date
    start_date: date
    complete: bool
    inputs: list[StatedInput]
    notes: list[str]
    cause: str
    difference: str
    checksums: list[NamedChecksum]
    emitted_at: datetime
    timing: Timing | None  # None until a run of this release
    dates_moved: bool


@dataclass(frozen=True)
class Composition(RevisionRow, Candidates):
    """A revision with its candidates, members, entries and exits."""

    index_name: str
    latest_revision: int
    departures: list[str]  # what B3 did in this period that our calendar did not expect
    synthetic: bool

    @property
    def warnings(self) -> list[str]:
        """All that a reader must be told with it, the notes included."""
        warnings = []
        if self.synthetic:
            warnings.append(SYNTHETIC)
        if not self.complete:
            warnings.append(phrase("INCOMPLETE: an input is known to be missing"))
        if self.revision < self.latest_revision:
            warnings.append(phrase("Superseded by revision {revision}", revision=self.latest_revision))
        if self.dates_moved:
            warnings.append(phrase("OUTDATED: the calendar has since given this stage another cut-off or start"))
        return warnings + self.departures + self.notes


@dataclass(frozen=True)
class ComputedStage:
    period: str
    stage: str
    latest_revision: int


@dataclass(frozen=True)
class _StageDates:
    cutoff_date: date
    start_date: date


def load(
    db: DuckDBPyConnection,
    index_code: str,
    period: str | None = None,
    stage: str | None = None,
    revision: int | None = None,
) -> Composition:
    """By default the latest period, its latest stage and that stage's newest revision."""
    index = find_index(db, index_code)
    chosen = _choose_stage(db, index, period, stage)
    if revision is not None and not 1 <= revision <= chosen.latest_revision:
        name = f"{index.index_code} {chosen.period} {chosen.stage}"
        raise NotFoundError(
            phrase(
                "{composition} has no revision {revision}; the newest is {newest}",
                composition=name,
                revision=revision,
                newest=chosen.latest_revision,
            )
        )

    key = (index.index_code, chosen.period, chosen.stage, revision or chosen.latest_revision)
    (row,) = read(db, RevisionRow, f"{_REVISIONS} {_ONE_REVISION}", *key)
    candidates = read(db, CandidateRow, f"FROM candidate_revisions {_ONE_REVISION}", *key)
    return Composition(
        **vars(row),
        **vars(describe(db, candidates, row.index_code, row.cutoff_date)),
        index_name=index.name,
        latest_revision=chosen.latest_revision,
        departures=departures.notices(db, row.period),
        synthetic=is_synthetic(db),
    )


def computed_stages(db: DuckDBPyConnection, index_code: str) -> list[ComputedStage]:
    """The oldest first."""
    sql = """SELECT period, stage, revision AS latest_revision FROM latest_revisions WHERE index_code = ?
        ORDER BY period, stage = 'final', stage"""
    return read(db, ComputedStage, sql, index_code)


def _choose_stage(db: DuckDBPyConnection, index: RunningIndex, period: str | None, stage: str | None) -> ComputedStage:
    computed = computed_stages(db, index.index_code)
    if not computed:
        problem = phrase("no composition of {index} is computed", index=index.index_code)
        raise NotFoundError(f"{problem}.{index.needs_sentence}")
    matching = computed
    stage = (stage or "").strip().lower()
    if stage:
        if not re.fullmatch("preview[123]|final", stage):
            raise NotFoundError(
                phrase("{given!r} is not a stage; there are preview1, preview2, preview3 and final", given=stage)
            )
        matching = [one for one in matching if one.stage == stage]
    if period:
        period = check_period(period)
        matching = [one for one in matching if one.period == period]
    if not matching:
        wanted = " ".join(part for part in (index.index_code, period, stage) if part)
        problem = phrase("{wanted} is not computed", wanted=wanted)
        cause = _why_withdrawn(db, index, period, stage) or _why_not_computed(db, period, stage)
        why = f" {cause}." if cause else index.needs_sentence
        raise NotFoundError(f"{problem}.{why} {_what_there_is(computed, period)}.")
    return matching[-1]


def _what_there_is(computed: list[ComputedStage], period: str | None) -> str:
    stages = [one.stage for one in computed if one.period == period]
    if stages:
        return phrase("{period} has {stages}", period=period, stages=", ".join(stages))
    periods = dict.fromkeys(one.period for one in computed)
    return phrase("There are {periods}", periods=", ".join(periods))


def _why_withdrawn(db: DuckDBPyConnection, index: RunningIndex, period: str | None, stage: str) -> str | None:
    sql = """SELECT arg_max(notes[1], emitted_at) FROM composition_revisions
        WHERE index_code = ? AND period = ? AND ? IN (stage, '') AND digest = ?"""
    return scalar(db, sql, index.index_code, period, stage, RETRACTED)


def _why_not_computed(db: DuckDBPyConnection, period: str | None, stage: str) -> str | None:
    """A sentence, if the stage's dates are the reason."""
    sql = "FROM rebalance_calendar WHERE period = ? AND stage = ?"
    dates = read_first(db, _StageDates, sql, period, stage or "preview1")
    if dates is None:
        return None
    last = last_day(db) or date.min
    if stage == "final" and dates.start_date > last:
        return phrase(
            "It comes on the eve of its start, {start}, and the quotes end on {last}", start=dates.start_date, last=last
        )
    if dates.cutoff_date > last:
        return phrase(
            "Its cut-off is {cutoff} and the quotes end on {last}; see `carteira forecast`",
            cutoff=dates.cutoff_date,
            last=last,
        )
    if dates.start_date < (covered_from(db) or date.max):
        return phrase("`carteira run --from {start!s}` goes back that far", start=dates.start_date)
    return None
