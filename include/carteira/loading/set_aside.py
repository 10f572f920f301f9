"""Leaves the rows at fault out of B3's and CVM's files, and keeps the list of them (set_aside_rows)."""

import logging
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from carteira.archive import Entry
from carteira.feeds.b3.cotahist import COTAHIST
from carteira.feeds.registry import DATASETS
from carteira.language import FEW, phrase, some_of
from carteira.loading.batch import Batch
from carteira.loading.parsing import name_of
from carteira.quality.verdict import Verdict
from carteira.reading.bad_rows import BadRow, too_many
from carteira.reading.parsed import Parsed
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

_DAY_COLUMNS = ("date", "last_cum_date", "as_of")
_SHOWN_IN_ALERT = 10

# A row is settled once another row, such as a user's, has its code and day.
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
    """The batch with its rows at fault moved to `bad_rows`; None if it must be quarantined whole."""
    if verdict.is_damaged or loads_whole(parsed):
        return None
    positions = {dataset: verdict.positions_at_fault(dataset) for dataset in parsed.frames}
    bad = len(parsed.bad_rows) + sum(map(len, positions.values()))
    total = len(parsed.bad_rows) + sum(map(len, parsed.frames.values()))
    if too_many(bad, total):
        return None
    frames = {}
    bad_rows = list(parsed.bad_rows)
    for dataset, rows in parsed.frames.items():
        frames[dataset] = rows.drop(rows.index[positions[dataset]])
        for position in positions[dataset]:
            bad_rows.append(_bad_row(dataset, rows.iloc[position], verdict.reason(dataset, position)))
    return replace(parsed, frames=frames, bad_rows=bad_rows)


def loads_whole(parsed: Parsed) -> bool:
    is_users_own_table = parsed.format.endswith("_table")  # which its owner can correct
    return is_users_own_table or any(DATASETS[dataset].loads_whole for dataset in parsed.frames)


def _bad_row(dataset: str, row: pd.Series, reason: str) -> BadRow:
    known = row.dropna()
    day = next((known[column].date() for column in _DAY_COLUMNS if column in known), None)
    codes = {column: known.get(column) for column in ("ticker", "issuer", "isin", "index_code")}
    return BadRow(dataset, int(row["line"]), reason, day, **codes)


def record(warehouse: Warehouse, loaded: list[Batch]) -> None:
    """Bring the list up to date with batches just loaded, in their order. Call it in their transaction."""
    listed_names = set(warehouse.frame("SELECT DISTINCT name FROM set_aside_rows")["name"])
    for batch in loaded:
        entry = batch.entry
        name = name_of(entry)
        bad_rows = batch.parsed.bad_rows
        if bad_rows:
            _announce(warehouse, name, bad_rows)
        if entry.kind == COTAHIST.kind:
            if listed_names:
                _drop_rows_of_its_days(warehouse, batch)
        elif name in listed_names:  # a newer version of a file replaces it
            warehouse.execute("DELETE FROM set_aside_rows WHERE name = ?", name)
        if bad_rows:
            warehouse.insert("set_aside_rows", pa.Table.from_pylist([_stored(entry, row) for row in bad_rows]))
            listed_names.add(name)
    if listed_names:
        warehouse.execute(_SETTLE)


def _stored(entry: Entry, row: BadRow) -> dict[str, Any]:
    fields = asdict(row)
    fields["date"] = fields.pop("day")
    return fields | {"batch_id": entry.batch_id, "name": name_of(entry), "settled": False}


def _drop_rows_of_its_days(warehouse: Warehouse, quotes: Batch) -> None:
    """Any fetched COTAHIST replaces the others for its days, and its own earlier version for rows without a day."""
    days = [day.date() for day in quotes.parsed.frames["quotes"]["date"].unique()]
    warehouse.execute(
        """DELETE FROM set_aside_rows
        WHERE (name = ? AND date IS NULL)
            OR (date IN ? AND batch_id IN (SELECT batch_id FROM batches WHERE origin = 'feed' AND format = 'cotahist'))
        """,
        name_of(quotes.entry),
        days,
    )


def _announce(warehouse: Warehouse, name: str, bad_rows: list[BadRow]) -> None:
    """B3 repeats an odd row in each later file, and it raises an alert only once."""
    listed = warehouse.db.execute("SELECT dataset, date, coalesce(ticker, issuer, index_code) FROM set_aside_rows")
    known = set(listed.fetchall())
    new = [row for row in bad_rows if (row.dataset, row.day, _code(row)) not in known]
    if not new:
        return
    labels = dict.fromkeys(map(_label, new))
    subject = phrase("{batch}: set aside {rows}", batch=name, rows=some_of(labels, FEW))
    log.warning("%s; the rest is loaded. `carteira quarantine` says why", subject)
    lines = [f"line {row.line}, {_label(row)}: {row.reason}" for row in new[:_SHOWN_IN_ALERT]]
    lines.append("The rest is loaded. `carteira quarantine` lists every row; import a corrected row to settle it.")
    first = new[0]
    key = f"set_aside:{first.dataset}:{_label(first)}"
    warehouse.raise_alert(key, "validation", first.day, subject, "\n".join(lines))
    days = [row.day for row in new if row.day]
    if days:
        warehouse.record_change("set_aside_rows", min(days), subject)


def _code(row: BadRow) -> str | None:
    return row.ticker or row.issuer or row.index_code


def _label(row: BadRow) -> str:
    code = _code(row) or phrase("a row")
    if row.day:
        return phrase("{code} of {day}", code=code, day=row.day)
    return phrase("{code} on line {line}", code=code, line=row.line)
