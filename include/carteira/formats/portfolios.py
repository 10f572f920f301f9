"""B3's portfolios as JSON: one index's holdings, and every asset's memberships."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from carteira.calendar import Rebalance, Schedule
from carteira.formats import replies
from carteira.reading import codes, datasets, dates
from carteira.reading.parsed import Parsed

BASES = ("day", "period_start", "rebalance", "preview", "capture", "commit", "members")
_SNAPSHOT = ("index_code", "period", "stage", "date", "basis")


def latest_preview(schedule: Schedule, day: date, period: str | None = None) -> Rebalance | None:
    """The last preview of `period`, by default the next one, that is out by `day`."""
    previews = schedule.stages(period or schedule.shift(schedule.period_of(day), 1))[:-1]
    return next((preview for preview in reversed(previews) if preview.publish_date <= day), None)


def snapshot(stage: Rebalance) -> dict[str, Any]:
    """Where a preview, or a portfolio as its period began, belongs."""
    basis = "period_start" if stage.stage == "final" else "preview"
    return {"period": stage.period, "stage": stage.stage, "date": stage.publish_date, "basis": basis}


def snapshot_of_day(schedule: Schedule, day: date) -> dict[str, Any]:
    return {"period": schedule.period_of(day), "stage": "final", "date": day, "basis": "day"}


@dataclass(frozen=True)
class Reply:
    """One index's holdings, before the calendar gives them a period and a stage."""

    rows: list[dict[str, Any]]  # ticker, quantity, weight_pct and line
    day: date | None
    reducer: float | None
    total_quantity: float | None
    warnings: list[str]


@dataclass(frozen=True)
class MemberList:
    rows: list[dict[str, Any]]  # index_code, ticker and line
    period: str
    day: date


def read_reply(pages: Sequence[bytes], name: str, dated: bool) -> Reply:
    header, listed = _header_and_rows(pages, name)
    mark = replies.decimal_mark([header, *listed], ("part", "theoricalQty", "reductor"))
    top = replies.Record(header, name, "header", mark)
    rows = [
        {
            "ticker": record.code("cod", codes.ticker),
            "quantity": record.need("theoricalQty", record.number),
            "weight_pct": record.number("part"),
            "line": line,
        }
        for line, record in replies.records(listed, name, mark)
    ]
    rows, warnings = _combined(rows)
    day = top.need("date", top.day) if dated else None
    return Reply(rows, day, top.number("reductor") or None, top.number("theoricalQty"), warnings)


def parse_reply(
    pages: Sequence[bytes], name: str, index_code: str, as_of: date, schedule: Schedule, basis: str
) -> Parsed:
    """GetPortfolioDay (basis "day"), GetTheoricalPortfolio ("period_start") or GetQuartelyPreview ("preview")."""
    reply = read_reply(pages, name, dated=basis == "day")
    if reply.day:
        place = snapshot_of_day(schedule, reply.day)
    elif basis == "period_start":
        place = snapshot(schedule.stage(schedule.period_of(as_of), "final"))
    elif preview := latest_preview(schedule, as_of):
        place = snapshot(preview)
    else:  # until the first preview, the call repeats an older portfolio
        return Parsed("portfolio", {"portfolios": datasets.from_rows("portfolios", [])})
    frame = datasets.from_rows("portfolios", reply.rows, index_code=index_code, reducer=reply.reducer, **place)
    facts = {"total_quantity": round(reply.total_quantity)} if reply.total_quantity else {}
    return Parsed("portfolio", {"portfolios": frame}, facts, reply.warnings)


def parse_fetched(
    pages: Sequence[bytes], name: str, index_code: str, as_of: date, schedule: Schedule, basis: str
) -> Parsed:
    """As `parse_reply`, but a preview out of season keeps its rows, so that they are validated: it may be early.

    The period and stage of a fetched portfolio serve validation only. `filing` decides them.
    """
    if basis == "preview" and not latest_preview(schedule, as_of):
        basis = "period_start"
    return parse_reply(pages, name, index_code, as_of, schedule, basis)


def combine_repeats(parsed: Parsed) -> Parsed:
    """With one row for a ticker that a snapshot lists twice, as B3 has done in IFIX."""
    frame = parsed.frames["portfolios"]
    if not frame.duplicated([*_SNAPSHOT, "ticker"]).any():
        return parsed
    rows, warnings = _combined(frame.to_dict("records"))
    combined = pd.DataFrame(rows).astype(frame.dtypes)
    return replace(parsed, frames={"portfolios": combined}, warnings=[*parsed.warnings, *warnings])


def _combined(rows: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], list[str]]:
    """Validation still holds the sums to B3's totals, which catches a row that is merely repeated."""
    firsts: dict[tuple, dict[str, Any]] = {}
    warnings = []
    for row in rows:
        key = tuple(row.get(column) for column in (*_SNAPSHOT, "ticker"))
        if key not in firsts:
            firsts[key] = dict(row)
            continue
        first = firsts[key]
        for column in ("quantity", "weight_pct"):
            first[column] = None if None in (first[column], row[column]) else first[column] + row[column]
        lines = f"lines {first['line']} and {row['line']}"
        warnings.append(f"{row['ticker']} is listed twice, on {lines}; the rows count together")
    return list(firsts.values()), warnings


def read_memberships(pages: Sequence[bytes], name: str) -> MemberList:
    header, listed = _header_and_rows(pages, name)
    top = replies.Record(header, name, "header")
    day = top.need("update", top.day)
    try:
        period = dates.period(f"{top.text('year')}-{top.text('startMonth')}")
    except ValueError:
        raise top.error("year and startMonth do not name a four-month period") from None
    rows = []
    for line, record in replies.records(listed, name):
        record.expect("indexes")
        for index in record.code("indexes", index_list) if record.text("indexes") else ():
            rows.append({"index_code": index, "ticker": record.code("code", codes.ticker), "line": line})
    return MemberList(_once_each(rows), period, day)


def parse_memberships(pages: Sequence[bytes], name: str, schedule: Schedule) -> Parsed:
    """GetStockIndex."""
    listed = read_memberships(pages, name)
    return memberships(listed.rows, listed.period, listed.day, schedule)


def memberships(rows: list[dict[str, Any]], period: str, day: date, schedule: Schedule) -> Parsed:
    """A list that names a period yet to start is that period's preview."""
    stage = "final"
    if day < schedule.start(period):
        preview = latest_preview(schedule, day, period)
        stage = stage_of_list(preview.stage if preview else "preview1")
    frame = datasets.from_rows("portfolios", _once_each(rows), period=period, stage=stage, date=day, basis="members")
    return Parsed("memberships", {"portfolios": frame})


def stage_of_list(preview: str) -> str:
    """The third preview fixes the members, so its list is the final one."""
    return "final" if preview == "preview3" else preview


def _once_each(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A ticker that an index holds in two rows is still one member."""
    firsts: dict[tuple[str, str], dict[str, Any]] = {}
    for row in rows:
        firsts.setdefault((row["index_code"], row["ticker"]), row)
    return list(firsts.values())


def index_list(text: str) -> list[str]:
    return [codes.index_code(code) for code in text.split(",") if code.strip()]


def _header_and_rows(pages: Sequence[bytes], name: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    header, listed = replies.join_pages(pages, name)
    if not listed:
        raise replies.NullResult(name, "it lists no asset")
    return header, listed
