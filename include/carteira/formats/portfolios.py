"""One index's holdings as JSON: GetPortfolioDay, GetTheoricalPortfolio and GetQuartelyPreview."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from carteira.calendar import Schedule
from carteira.formats import replies
from carteira.formats.snapshots import Placement, SnapshotBasis, latest_preview
from carteira.language import phrase
from carteira.reading import codes, datasets
from carteira.reading.datasets import Row
from carteira.reading.parsed import Parsed

_AMOUNTS = ("part", "theoricalQty", "reductor")
_HOLDING_KEY = ["index_code", "period", "stage", "date", "basis", "ticker"]


@dataclass(frozen=True)
class PortfolioReply:
    """One index's holdings, before the calendar gives them a period and a stage."""

    rows: list[Row]  # ticker, quantity, weight_pct and line
    day: date | None
    reducer: float | None
    total_quantity: float | None
    warnings: list[str]


def read_reply(pages: Sequence[bytes], name: str, dated: bool) -> PortfolioReply:
    header_fields, listed = replies.join_pages_of_assets(pages, name)
    mark = replies.decimal_mark([header_fields, *listed], _AMOUNTS)
    header = replies.Record(header_fields, name, "header", mark)
    holdings = [_holding(record, line) for line, record in replies.records(listed, name, mark)]
    rows, warnings = _combined(holdings)
    return PortfolioReply(
        rows,
        day=header.need("date", header.day) if dated else None,
        reducer=header.number("reductor") or None,
        total_quantity=header.number("theoricalQty"),
        warnings=warnings,
    )


def parse_reply(
    pages: Sequence[bytes], name: str, index_code: str, as_of: date, schedule: Schedule, basis: SnapshotBasis
) -> Parsed:
    """`basis` tells the three calls apart: DAY, PERIOD_START or PREVIEW."""
    reply = read_reply(pages, name, dated=basis == SnapshotBasis.DAY)
    placement = _placement(reply, basis, as_of, schedule)
    if not placement:  # until the first preview, the call repeats an older portfolio
        return Parsed("portfolio", {"portfolios": datasets.from_rows("portfolios", [])})
    frame = datasets.from_rows(
        "portfolios", reply.rows, index_code=index_code, reducer=reply.reducer, **placement.as_columns()
    )
    facts = {"total_quantity": round(reply.total_quantity)} if reply.total_quantity else {}
    return Parsed("portfolio", {"portfolios": frame}, facts, reply.warnings)


def parse_fetched(
    pages: Sequence[bytes], name: str, index_code: str, as_of: date, schedule: Schedule, basis: SnapshotBasis
) -> Parsed:
    """As `parse_reply`, but a preview out of season keeps its rows, so that they are validated: it may be early.

    The period and stage of a fetched portfolio serve validation only. `filing` decides them.
    """
    if basis == SnapshotBasis.PREVIEW and not latest_preview(schedule, as_of):
        basis = SnapshotBasis.PERIOD_START
    return parse_reply(pages, name, index_code, as_of, schedule, basis)


def combine_repeats(parsed: Parsed) -> Parsed:
    """With one row for a ticker that a snapshot lists twice, as B3 has done in IFIX."""
    frame = parsed.frames["portfolios"]
    if not frame.duplicated(_HOLDING_KEY).any():
        return parsed
    rows, warnings = _combined(frame.to_dict("records"))
    combined = pd.DataFrame(rows).astype(frame.dtypes)
    return replace(parsed, frames={"portfolios": combined}, warnings=[*parsed.warnings, *warnings])


def _holding(record: replies.Record, line: int) -> Row:
    return {
        "ticker": record.code("cod", codes.ticker),
        "quantity": record.need("theoricalQty", record.number),
        "weight_pct": record.number("part"),
        "line": line,
    }


def _placement(reply: PortfolioReply, basis: SnapshotBasis, as_of: date, schedule: Schedule) -> Placement | None:
    if reply.day:
        return Placement.of_day(schedule, reply.day)
    if basis == SnapshotBasis.PERIOD_START:
        return Placement.of_stage(schedule.stage(schedule.period_of(as_of), "final"))
    preview = latest_preview(schedule, as_of)
    return Placement.of_stage(preview) if preview else None


def _combined(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Validation still holds the sums to B3's totals, which catches a row that is merely repeated."""
    first_rows: dict[tuple[object, ...], Row] = {}
    warnings = []
    for row in rows:
        key = tuple(row.get(column) for column in _HOLDING_KEY)
        if key not in first_rows:
            first_rows[key] = dict(row)
            continue
        first = first_rows[key]
        first["quantity"] = _sum_if_known(first["quantity"], row["quantity"])
        first["weight_pct"] = _sum_if_known(first["weight_pct"], row["weight_pct"])
        lines = phrase("lines {first} and {second}", first=first["line"], second=row["line"])
        warnings.append(
            phrase("{ticker} is listed twice, on {lines}; the rows count together", ticker=row["ticker"], lines=lines)
        )
    return list(first_rows.values()), warnings


def _sum_if_known(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one + other
