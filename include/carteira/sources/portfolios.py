"""B3's portfolios as JSON: one index's holdings, and every asset's memberships."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from carteira.calendar import Rebalance, Schedule
from carteira.sources import codes, datasets, dates, replies
from carteira.sources.parsed import Parsed

BASES = ("day", "period_start", "rebalance", "preview", "capture", "commit", "members")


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


def parse_reply(
    pages: Sequence[bytes], name: str, index_code: str, as_of: date, schedule: Schedule, basis: str
) -> Parsed:
    """GetPortfolioDay (basis "day"), GetTheoricalPortfolio ("period_start") or GetQuartelyPreview ("preview")."""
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
    if basis == "day":
        place = snapshot_of_day(schedule, top.need("date", top.day))
    elif basis == "period_start":
        place = snapshot(schedule.stage(schedule.period_of(as_of), "final"))
    elif preview := latest_preview(schedule, as_of):
        place = snapshot(preview)
    else:  # until the first preview, the call repeats an older portfolio
        return Parsed("portfolio", {"portfolios": datasets.from_rows("portfolios", [])})
    reducer, total = top.number("reductor") or None, top.number("theoricalQty")
    frame = datasets.from_rows("portfolios", rows, index_code=index_code, reducer=reducer, **place)
    return Parsed("portfolio", {"portfolios": frame}, {"total_quantity": round(total)} if total else {})


def parse_memberships(pages: Sequence[bytes], name: str, schedule: Schedule) -> Parsed:
    """GetStockIndex."""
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
    return memberships(rows, period, day, schedule)


def memberships(rows: list[dict[str, Any]], period: str, day: date, schedule: Schedule) -> Parsed:
    """A list that names a period yet to start is that period's preview."""
    preview = latest_preview(schedule, day, period) if day < schedule.start(period) else None
    stage = preview.stage if preview and preview.stage != "preview3" else "final"
    frame = datasets.from_rows("portfolios", rows, period=period, stage=stage, date=day, basis="members")
    return Parsed("memberships", {"portfolios": frame})


def index_list(text: str) -> list[str]:
    return [codes.index_code(code) for code in text.split(",") if code.strip()]


def _header_and_rows(pages: Sequence[bytes], name: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    header, listed = replies.join_pages(pages, name)
    if not listed:
        raise replies.NullResult(name, "it lists no asset")
    return header, listed
