"""What importing a file did, or would do if it were accepted."""

from dataclasses import dataclass

import pandas as pd

from carteira.archive import Entry
from carteira.feeds.registry import DATASETS
from carteira.loading.batch import Batch, Status
from carteira.loading.comparing.findings import SUITE
from carteira.loading.comparing.stored import Stored
from carteira.loading.table_merge import same_values
from carteira.loading.versions import warnings_of_events_left
from carteira.quality.expectations import WARNING
from carteira.quality.validate import EVERY_ROW_UNDERSTOOD

_WHOSE = ("origin", "source")
# What makes a row the same row, where the merge rule replaces a whole set of rows or its keys are not enough.
_IDENTITY = {
    "portfolios": ("index_code", "stage", "date", "ticker"),
    "sectors": ("as_of", "issuer"),
    "eligibility": ("index_code", "period", "ticker"),
    "share_events": ("ticker", "last_cum_date", "kind"),
    "cash_events": ("ticker", "last_cum_date", "kind"),
}
# B3's events have no ticker, and their other columns say where they were filed.
_EVENT_TERMS = {"cash_events": ["amount"], "share_events": ["shares_after", "price"]}
_COUNTS = """
    WITH old AS (
        SELECT *, {is_users} AS is_users FROM {table} stored SEMI JOIN given ON {same_key}
        QUALIFY is_users = max(is_users) OVER (PARTITION BY {keys})
    ), matches AS (
        SELECT bool_or(is_users) AS is_users, bool_or(is_users IS NOT NULL AND {same_terms}) AS is_same
        FROM given LEFT JOIN old stored ON {same_key} GROUP BY position
    )
    SELECT count(*) FILTER (is_users IS NULL) AS added,
        count(*) FILTER (NOT is_same AND NOT is_users) AS replaced_b3,
        count(*) FILTER (NOT is_same AND is_users) AS replaced_imported,
        count(*) FILTER (is_same) AS unchanged
    FROM matches"""


@dataclass(frozen=True)
class RowCounts:
    """Each of a file's rows is in one of these."""

    added: int
    replaced_b3: int
    replaced_imported: int
    unchanged: int  # every value that it gives was stored already


@dataclass(frozen=True)
class Outcome:
    entry: Entry
    format: str
    status: Status
    detail: str | None  # why it was not loaded
    counts: dict[str, RowCounts]  # by dataset
    left_out: int
    warnings: list[str]


def outcome_of(stored: Stored, batch: Batch) -> Outcome:
    """Call it before the batch is merged."""
    parsed = batch.parsed
    counts = {dataset: _count(stored, dataset, rows) for dataset, rows in parsed.frames.items() if len(rows)}
    left_out = len(parsed.bad_rows) + parsed.left_out
    warnings = _warnings(batch) + warnings_of_events_left(stored, batch)
    return Outcome(batch.entry, parsed.format, batch.status, batch.detail, counts, left_out, warnings)


def _warnings(batch: Batch) -> list[str]:
    parsed = batch.parsed
    warnings = [f"line {row.line}: {row.reason}" for row in parsed.bad_rows] + parsed.warnings
    for result in batch.verdict.failures(WARNING):
        if result.suite == SUITE:
            warnings.append(str(result.examples))
        elif result.expectation != EVERY_ROW_UNDERSTOOD:  # which repeats the first of the parser's
            warnings.append(result.complaint)
    return warnings


def _count(stored: Stored, dataset: str, rows: pd.DataFrame) -> RowCounts:
    if dataset not in _EVENT_TERMS or rows["ticker"].isna().any():
        terms = [column for column in rows if column not in ("line", *_WHOSE)]
        return _count_against(stored, f"raw_{dataset}", rows, _identity(dataset, rows), terms)
    codes = rows.assign(code=rows["ticker"])
    events = stored.cash_events(codes) if dataset == "cash_events" else stored.share_events(codes)
    stored.db.register("located", events.assign(ticker=events["code"]))
    try:
        return _count_against(stored, "located", rows, list(_IDENTITY[dataset]), _EVENT_TERMS[dataset])
    finally:
        stored.db.unregister("located")


def _identity(dataset: str, rows: pd.DataFrame) -> list[str]:
    rule = DATASETS[dataset].imports_merge
    keys = _IDENTITY.get(dataset) or (rule.keys if rule else ())
    filed_under = [column for column in ("issuer", "cnpj") if column in rows and rows[column].notna().all()]
    return list(dict.fromkeys(column for column in (*keys, *filed_under) if column not in _WHOSE))


def _count_against(stored: Stored, table: str, rows: pd.DataFrame, keys: list[str], terms: list[str]) -> RowCounts:
    columns = stored.db.table(table).columns
    whose = next((column for column in _WHOSE if column in columns), None)
    agreements = [f'(given."{term}" IS NULL OR {same_values([term], "given", "stored")})' for term in terms]
    sql = _COUNTS.format(
        table=table,
        is_users=f"stored.{whose} = 'user'" if whose else "true",
        keys=", ".join(f'stored."{key}"' for key in keys),
        same_key=same_values(keys, "given", "stored"),
        same_terms=" AND ".join(agreements),
    )
    counts = stored.query(sql, rows.assign(position=range(len(rows)))).iloc[0]
    return RowCounts(**{str(name): int(count) for name, count in counts.items()})
