"""One revision of one composition, as people read it."""

import re
from dataclasses import dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from carteira.reports import departures
from carteira.reports.assets import Candidates, describe
from carteira.reports.lookup import SYNTHETIC, NotFoundError, find_index, is_synthetic, last_day, needs
from carteira.warehouse.published import records

_REVISIONS = """SELECT r.*, timing, coalesce(dates_moved, false) AS dates_moved
FROM composition_revisions r LEFT JOIN revision_timing USING (index_code, period, stage, revision)"""


@dataclass(frozen=True)
class Composition(Candidates):
    """A row of `composition_revisions` with its candidates, members, entries and exits."""

    index_code: str
    index_name: str
    period: str
    stage: str
    revision: int
    latest_revision: int
    cutoff_date: date
    start_date: date
    complete: bool
    inputs: list[dict[str, str]]  # name, basis, detail
    notes: list[str]
    cause: str
    difference: str
    checksums: list[dict[str, str]]
    digest: str
    emitted_at: datetime
    quotes_through: date | None
    b3_stage_stored: str | None
    minor: bool | None
    timing: str | None  # as in `revision_timing`; None until a run of this release
    dates_moved: bool
    departures: list[str]  # what B3 did in this period that our calendar did not expect
    synthetic: bool

    @property
    def warnings(self) -> list[str]:
        """All that a reader must be told with it, the notes included."""
        flags = {
            SYNTHETIC: self.synthetic,
            "INCOMPLETE: an input is known to be missing": not self.complete,
            f"Superseded by revision {self.latest_revision}": self.revision < self.latest_revision,
            "OUTDATED: the calendar has since given this stage another cut-off or start": self.dates_moved,
        }
        return [text for text, holds in flags.items() if holds] + self.departures + self.notes


def load(
    db: DuckDBPyConnection,
    index_code: str,
    period: str | None = None,
    stage: str | None = None,
    revision: int | None = None,
) -> Composition:
    """By default the latest period, its latest stage and that stage's newest revision."""
    index = find_index(db, index_code)
    key, latest = _choose(db, index, period, stage and stage.strip().lower(), revision)
    where = "WHERE index_code = ? AND period = ? AND stage = ? AND revision = ?"
    (row,) = records(db, f"{_REVISIONS} {where}", *key)
    candidates = records(db, f"FROM candidate_revisions {where}", *key)
    assets, outgoing = describe(db, candidates, row["index_code"], row["cutoff_date"])
    row["departures"] = departures.notices(db, row["period"])
    return Composition(
        assets, outgoing, index_name=index["name"], latest_revision=latest, synthetic=is_synthetic(db), **row
    )


def check_period(period: str) -> str:
    if not re.fullmatch(r"\d{4}-(01|05|09)", period := period.strip()):
        raise NotFoundError(f"{period!r} is not a period; give its first month: YYYY-01, YYYY-05 or YYYY-09")
    return period


def _choose(
    db: DuckDBPyConnection, index: dict, period: str | None, stage: str | None, revision: int | None
) -> tuple[tuple[str, str, str, int], int]:
    code = index["index_code"]
    sql = """SELECT period, stage, max(revision) FROM composition_revisions WHERE index_code = ?
        GROUP BY period, stage ORDER BY period, stage = 'final', stage"""
    held = db.execute(sql, [code]).fetchall()
    if not held:
        raise NotFoundError(f"no composition of {code} is computed.{needs(index)}")
    if stage and not re.fullmatch("preview[123]|final", stage):
        raise NotFoundError(f"{stage!r} is not a stage; there are preview1, preview2, preview3 and final")
    period = period and check_period(period)
    matching = [row for row in held if row[0] == (period or row[0]) and row[1] == (stage or row[1])]
    if not matching:
        wanted = " ".join(filter(None, (code, period, stage)))
        stages = ", ".join(row[1] for row in held if row[0] == period)
        periods = ", ".join(dict.fromkeys(row[0] for row in held))
        there = f"{period} has {stages}" if stages else f"There are {periods}"
        raise NotFoundError(f"{wanted} is not computed.{_why_not(db, index, period, stage)} {there}.")
    period, stage, latest = matching[-1]
    if revision is not None and not 1 <= revision <= latest:
        raise NotFoundError(f"{code} {period} {stage} has no revision {revision}; the newest is {latest}")
    return (code, period, stage, revision or latest), latest


def _why_not(db: DuckDBPyConnection, index: dict, period: str | None, stage: str | None) -> str:
    sql = """SELECT *, (SELECT value::DATE FROM state WHERE key = 'covered_from') AS covered_from
        FROM rebalance_calendar WHERE period = ? AND stage = ?"""
    for dates in records(db, sql, period, stage or "preview1"):
        last = last_day(db) or date.min
        if stage == "final" and dates["start_date"] > last:
            return f" It comes on the eve of its start, {dates['start_date']}, and the quotes end on {last}."
        if dates["cutoff_date"] > last:
            return f" Its cut-off is {dates['cutoff_date']} and the quotes end on {last}; see `carteira forecast`."
        if dates["start_date"] < (dates["covered_from"] or date.max):
            return f" `carteira run --from {dates['start_date']}` goes back that far."
    return needs(index)
