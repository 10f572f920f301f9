"""Leaves the rows at fault out of B3's and CVM's files, and keeps the list of them (set_aside_rows)."""

import logging
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from carteira.archive import Entry
from carteira.loading import ledger, parsing
from carteira.quality.validate import Verdict
from carteira.reading.bad_rows import BadRow, too_many
from carteira.reading.parsed import Parsed
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# Not a portfolio, whose other weights would be wrong without a row. Not a user's table, which its owner can correct.
_FORMATS = (
    "cotahist",
    "cash_history",
    "supplement",
    "fund_events",
    "levels",
    "companies",
    "sectors",
    "cvm_fre",
    "cvm_fca",
)
_DAY_COLUMNS = ("date", "last_cum_date", "as_of")
_SHOWN_IN_ALERT = 10

_SETTLE = """
WITH users_events AS (
    SELECT 'cash_events' AS dataset, ticker, last_cum_date FROM raw_cash_events WHERE source = 'user'
    UNION SELECT unnest(['share_events', 'handouts']), ticker, last_cum_date
    FROM (SELECT source, ticker, last_cum_date FROM raw_share_events
        UNION SELECT source, ticker, last_cum_date FROM raw_handouts) WHERE source = 'user'
)
UPDATE set_aside_rows s SET settled =
    EXISTS (FROM raw_quotes q WHERE s.dataset = 'quotes' AND q.date = s.date AND q.ticker = s.ticker
        AND coalesce(q.isin = s.isin, true))
    OR EXISTS (FROM raw_levels l WHERE s.dataset = 'levels' AND l.date = s.date AND l.index_code = s.index_code)
    OR EXISTS (FROM users_events e WHERE e.dataset = s.dataset AND e.last_cum_date = s.date AND e.ticker[:4] = s.issuer)
"""


def without_faults(parsed: Parsed, verdict: Verdict) -> Parsed | None:
    """The batch with its rows at fault moved to `bad_rows`; None if it must be held back whole."""
    if parsed.format not in _FORMATS or verdict.is_damaged:
        return None
    positions = {dataset: verdict.positions_at_fault(dataset) for dataset in parsed.frames}
    bad = len(parsed.bad_rows) + sum(len(some) for some in positions.values())
    total = len(parsed.bad_rows) + sum(len(rows) for rows in parsed.frames.values())
    if too_many(bad, total):
        return None
    frames = {}
    bad_rows = list(parsed.bad_rows)
    for dataset, rows in parsed.frames.items():
        frames[dataset] = rows.drop(rows.index[positions[dataset]])
        for position in positions[dataset]:
            bad_rows.append(_bad_row(dataset, rows.iloc[position], verdict.reason(dataset, position)))
    return replace(parsed, frames=frames, bad_rows=bad_rows)


def _bad_row(dataset: str, row: pd.Series, reason: str) -> BadRow:
    known = row.dropna()
    day = next((known[column].date() for column in _DAY_COLUMNS if column in known), None)
    codes = {column: known.get(column) for column in ("ticker", "issuer", "isin", "index_code")}
    return BadRow(dataset, int(row["line"]), reason, day, **codes)


def record(warehouse: Warehouse, loaded: list[tuple[Entry, Parsed]]) -> None:
    """Bring the list up to date with batches just loaded, in their order. Call it in their transaction."""
    has_rows = warehouse.value("SELECT count(*) > 0 FROM set_aside_rows")
    for entry, parsed in loaded:
        if parsed.bad_rows:
            _announce(warehouse, entry, parsed.bad_rows)
        if has_rows:
            _drop_replaced(warehouse, entry, parsed)
        if parsed.bad_rows:
            warehouse.insert("set_aside_rows", pa.Table.from_pylist([_stored(entry, row) for row in parsed.bad_rows]))
            has_rows = True
    if has_rows:
        warehouse.execute(_SETTLE)


def _stored(entry: Entry, row: BadRow) -> dict[str, Any]:
    fields = asdict(row)
    fields["date"] = fields.pop("day")
    name = parsing.describe(entry.kind, entry.subject)
    return fields | {"batch_id": entry.batch_id, "name": name, "settled": False}


def _drop_replaced(warehouse: Warehouse, entry: Entry, parsed: Parsed) -> None:
    """A newer version of a file speaks for it, as does any fetched COTAHIST for its days."""
    same_file = "name = $1"
    name = parsing.describe(entry.kind, entry.subject)
    if entry.kind != "cotahist":
        warehouse.execute(f"DELETE FROM set_aside_rows WHERE {same_file}", name)
        return
    days = [day.date() for day in parsed.frames["quotes"]["date"].unique()]
    fetched = "batch_id IN (SELECT batch_id FROM batches WHERE origin = 'feed' AND format = 'cotahist')"
    warehouse.execute(
        f"DELETE FROM set_aside_rows WHERE ({same_file} AND date IS NULL) OR ({fetched} AND date IN $2)", name, days
    )


def _announce(warehouse: Warehouse, entry: Entry, bad_rows: list[BadRow]) -> None:
    """B3 repeats an odd row in each later file, and it is news only once."""
    listed = warehouse.db.execute("SELECT dataset, date, coalesce(ticker, issuer, index_code) FROM set_aside_rows")
    known = set(listed.fetchall())
    new = [row for row in bad_rows if (row.dataset, row.day, _code(row)) not in known]
    if not new:
        return
    name = parsing.describe(entry.kind, entry.subject)
    subject = f"{name}: set aside {ledger.some_of(_label(row) for row in new)}"
    log.warning("%s; the rest is loaded. `carteira quarantine` says why", subject)
    lines = [f"line {row.line}, {_label(row)}: {row.reason}" for row in new[:_SHOWN_IN_ALERT]]
    lines.append("The rest is loaded. `carteira quarantine` lists every row; import a corrected row to settle it.")
    key = f"set_aside:{new[0].dataset}:{_label(new[0])}"
    warehouse.raise_alert(key, "validation", new[0].day, subject, "\n".join(lines))
    if days := [row.day for row in new if row.day]:
        warehouse.record_change("set_aside_rows", min(days), subject)


def _code(row: BadRow) -> str | None:
    return row.ticker or row.issuer or row.index_code


def _label(row: BadRow) -> str:
    code = _code(row) or "a row"
    return f"{code} of {row.day}" if row.day else f"{code} on line {row.line}"
