"""The indices of which each asset is a member: the JSON reply (GetStockIndex) and the CSV (Ações por Índice)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats import replies, titles
from carteira.formats.snapshots import Placement, SnapshotBasis, latest_preview, stage_of_list
from carteira.reading import codes, datasets, dates
from carteira.reading.columns import TICKER, Column
from carteira.reading.datasets import Row
from carteira.reading.layout import Layout
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.table import Table

LAYOUT = Layout(
    "B3's Ações por Índice",
    {
        "company": Column(str, ["empresa"]),
        "ticker": TICKER,
        "indices": Column(str, ["índices dos quais participa"], required=True),
    },
    needs=("company",),
)
_LOOKS_LIKE_TICKER = r"\w{4}\d+\w?"


@dataclass(frozen=True)
class MemberList:
    rows: list[Row]  # index_code, ticker and line
    period: str
    day: date


def read_reply(pages: Sequence[bytes], name: str) -> MemberList:
    header_fields, listed = replies.join_pages_of_assets(pages, name)
    header = replies.Record(header_fields, name, "header")
    day = header.need("update", header.day)
    try:
        period = dates.period(f"{header.text('year')}-{header.text('startMonth')}")
    except ValueError:
        raise header.error("year and startMonth do not name a four-month period") from None
    rows = []
    for line, record in replies.records(listed, name):
        record.expect("indexes")
        if not record.text("indexes"):
            continue
        for index_code in record.code("indexes", _index_codes):
            rows.append({"index_code": index_code, "ticker": record.code("code", codes.ticker), "line": line})
    return MemberList(_once_each(rows), period, day)


def parse_reply(pages: Sequence[bytes], name: str, schedule: Schedule) -> Parsed:
    return _parsed(read_reply(pages, name), schedule)


def parse_table(table: Table, schedule: Schedule, options: ImportOptions) -> Parsed:
    day = options.day or dates.in_file_name(table.sheet.name)
    if not day:
        raise InputError(table.sheet.name, "neither it nor its name says which day it is of; give --as-of")
    rows = []
    for asset in _with_class_heading(table).read(options).to_dict("records"):
        try:
            index_codes = _index_codes(asset["indices"])
        except ValueError as error:
            raise table.sheet.error(f"one of the indices {error}", asset["line"]) from None
        for index_code in index_codes:
            rows.append({"index_code": index_code, "ticker": asset["ticker"], "line": asset["line"]})
    period = titles.period_in(" ".join(table.titles)) or schedule.period_of(day)
    return _parsed(MemberList(_once_each(rows), period, day), schedule)


def _with_class_heading(table: Table) -> Table:
    """B3 gives no heading to the share class, its second field, so the later headings sit one place too far left."""
    position = table.positions["ticker"]
    if position not in table.body or table.body[position].str.upper().str.fullmatch(_LOOKS_LIKE_TICKER).any():
        return table
    headings = list(table.headings)
    headings.insert(position, "class")
    body = table.body.reindex(columns=range(len(headings)), fill_value="")
    return replace(table, headings=headings, body=body)


def _parsed(members: MemberList, schedule: Schedule) -> Parsed:
    """A list that names a period yet to start is that period's preview."""
    stage = "final"
    if members.day < schedule.start(members.period):
        preview = latest_preview(schedule, members.day, members.period)
        stage = stage_of_list(preview.stage if preview else "preview1")
    placement = Placement(members.period, stage, members.day, SnapshotBasis.MEMBERS)
    frame = datasets.from_rows("portfolios", members.rows, **placement.as_columns())
    return Parsed("memberships", {"portfolios": frame})


def _once_each(rows: list[Row]) -> list[Row]:
    """A ticker that an index holds in two rows is still one member."""
    first_rows: dict[tuple[str, str], Row] = {}
    for row in rows:
        first_rows.setdefault((row["index_code"], row["ticker"]), row)
    return list(first_rows.values())


def _index_codes(text: str) -> list[str]:
    return [codes.index_code(code) for code in text.split(",") if code.strip()]
