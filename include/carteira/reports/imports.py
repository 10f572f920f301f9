"""The files that users have imported, and which of them moved our results away from B3's."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from carteira.archive import IS_DECISION
from carteira.language import phrase, some_of
from carteira.reports import forms
from carteira.reports.findings import Finding, Severity, commented
from carteira.results.rows import read, read_first

_FILES = f"""SELECT batch_id, received_at, coalesce(name, address) AS file, address, sha256, format,
    first_date, last_date, row_count, status, detail, reason, decided_by
FROM batches LEFT JOIN (
    FROM decisions QUALIFY decision_id = max(decision_id) OVER (PARTITION BY batch_id)
) USING (batch_id)
WHERE origin = 'user' AND NOT {IS_DECISION}"""
# An import has caused a drift if it added this much to a composition's active share against B3's.
_DRIFT_SHARE = 0.005
# A revision is an import's if it names the file, and came before any later batch of that name.
_MOVED_AWAY = f"""
WITH files AS (
    SELECT *, lead(received_at) OVER (PARTITION BY address ORDER BY batch_id) AS next_at FROM ({_FILES})
), caused AS (
    SELECT batch_id, address, index_code, period, stage, min(r.revision) AS revision
    FROM files JOIN composition_revisions r ON emitted_at >= received_at
        AND coalesce(emitted_at < next_at + INTERVAL 1 SECOND, true)
        AND regexp_matches(cause, '(\\(|[,;] )' || regexp_escape(address) || '([,;)]| and )')
    SEMI JOIN reconciliation USING (index_code, period, stage)
    WHERE status IN ('loaded', 'accepted') GROUP BY ALL
), gaps AS (
    SELECT batch_id, address, concat_ws(' ', c.index_code, c.period, c.stage) AS composition,
        least(abs(coalesce(ours, 0) - b3), abs(coalesce(after.weight, 0) - b3))
            - abs(coalesce(before.weight, 0) - b3) AS widening
    FROM caused c
    JOIN (
        -- Without B3's quantities, only the weight of a name that it lacks is known.
        SELECT *, coalesce(official, CASE WHEN kind = 'extra' THEN 0 END) AS b3
        FROM reconciliation_differences WHERE counted AND kind <> 'level'
    ) d USING (index_code, period)
    LEFT JOIN candidate_revisions before ON (before.index_code, before.period, before.stage, before.ticker)
        = (c.index_code, c.period, c.stage, d.ticker) AND before.revision = c.revision - 1
    LEFT JOIN candidate_revisions after ON (after.index_code, after.period, after.stage, after.ticker)
        = (c.index_code, c.period, c.stage, d.ticker) AND after.revision = c.revision
), drifts AS (
    SELECT batch_id, address, composition, sum(widening) / 2 AS share FROM gaps GROUP BY ALL HAVING share > ?
)
SELECT batch_id, address, list(composition ORDER BY share DESC) AS compositions, max(share) AS share
FROM drifts GROUP BY ALL ORDER BY batch_id"""
# The alert was raised by the command that loaded the file: the file, or its acceptance, was the last thing to come.
_LAST_BEFORE = f"""
WITH last AS (SELECT max(batch_id) AS id FROM batches WHERE received_at <= ?)
FROM ({_FILES})
WHERE status IN ('loaded', 'accepted', 'withdrawn') AND batch_id IN (
    FROM last UNION SELECT batch_id FROM decisions JOIN last ON decision_id = id WHERE decision = 'accepted'
)"""


@dataclass(frozen=True)
class ImportedFile:
    batch_id: int
    received_at: datetime
    file: str
    sha256: str
    format: str
    first_date: date | None
    last_date: date | None
    row_count: int
    status: str
    detail: str | None
    # Of the last decision on it.
    reason: str | None
    decided_by: str | None

    @property
    def what(self) -> str:
        """As in "cash events, 2024-03-01 to 2024-08-21"."""
        kind = self.format.removesuffix("_table").replace("_", " ")
        if self.first_date is None:
            return kind
        if self.first_date == self.last_date:
            return f"{kind}, {self.first_date}"
        return f"{kind}, {self.first_date} to {self.last_date}"


@dataclass(frozen=True)
class _Drift:
    batch_id: int
    address: str
    compositions: list[str]
    share: float


def imported_files(db: DuckDBPyConnection) -> list[ImportedFile]:
    """The oldest first."""
    return read(db, ImportedFile, f"{_FILES} ORDER BY batch_id")


def import_behind(db: DuckDBPyConnection, raised_at: datetime) -> ImportedFile | None:
    """The import on whose arrival an alert was raised, if there is one."""
    return read_first(db, ImportedFile, _LAST_BEFORE, raised_at)


def withdraw_command(batch_id: int) -> str:
    return commented(f'carteira withdraw {batch_id} --reason "..."', phrase("if the file is wrong"))


def drifts_from_imports(db: DuckDBPyConnection) -> Iterator[Finding]:
    for drift in read(db, _Drift, _MOVED_AWAY, _DRIFT_SHARE):
        title = phrase(
            "Import {batch_id} ({name!s}) moved compositions away from B3's",
            batch_id=drift.batch_id,
            name=drift.address,
        )
        detail = phrase(
            "By up to {share:.1%} of their weight: {compositions}.",
            share=drift.share,
            compositions=some_of(drift.compositions),
        )
        yield Finding(Severity.WARNING, title, detail, withdraw_command(drift.batch_id), forms.WITHDRAWAL)
