"""A year of an index's closing levels, as B3's grid of days by months: the JSON reply and the CSV (Evolução Diária)."""

import re
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from carteira.errors import InputError
from carteira.formats import replies, titles
from carteira.language import phrase
from carteira.reading import datasets, dates
from carteira.reading.bad_rows import BadRow, refuse_if_too_many, setting_aside
from carteira.reading.columns import CellType, Column
from carteira.reading.datasets import Row
from carteira.reading.layout import Layout
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.table import Table
from carteira.reading.text import fold

_DAYS = range(1, 32)
_MONTHS = range(1, 13)
_REPLY_KEYS = {month: f"rateValue{month}" for month in _MONTHS}
_COLUMN_NAMES = {month: f"month {month}" for month in _MONTHS}
_TITLE = re.compile(r"(?P<index>.+?) ?[-\u2013] ?(?P<year>(19|20)\d\d)")
_EXTREMES_LABEL = "min|max"  # the rows MÍNIMO and MÁXIMO close the CSV


def _month_column(month: int) -> Column:
    return Column(CellType.COUNT, [name for name, number in dates.MONTHS.items() if number == month])


LAYOUT = Layout(
    "B3's level grid",
    {
        "day": Column(CellType.WHOLE, ["dia"], required=True),
        **{name: _month_column(month) for month, name in _COLUMN_NAMES.items()},
    },
    needs=tuple(_COLUMN_NAMES.values()),
)


@dataclass(frozen=True)
class _GridRow:
    line: int
    day: int  # of the month
    levels_by_month: dict[int, float | None]


@dataclass(frozen=True)
class _Grid:
    name: str
    unit: str  # what messages call a row
    index_code: str
    year: int
    rows: list[_GridRow] = field(default_factory=list)
    bad_rows: list[BadRow] = field(default_factory=list)


def parse_reply(content: bytes, name: str, index_code: str, year: int) -> Parsed:
    listed = replies.results(replies.decode_object(content, name), name)
    if not listed:
        raise replies.NullResult(name, phrase("it lists no day"))
    keys = list(_REPLY_KEYS.values())
    grid = _Grid(name, "row", index_code, year)
    for line, record in replies.records(listed, name, replies.decimal_mark(listed, keys)):
        record.expect(*keys)
        day = int(record.need("day", record.number))
        levels = {}
        for month, key in _REPLY_KEYS.items():
            cell = BadRow("levels", line, day=_date(year, month, day), index_code=index_code)
            with setting_aside(cell, grid.bad_rows):
                levels[month] = record.number(key)
        grid.rows.append(_GridRow(line, day, levels))
    return _parsed(grid)


def parse_table(table: Table, options: ImportOptions) -> Parsed:
    index_code, year = _index_and_year(table, options)
    grid = _Grid(table.sheet.name, table.sheet.unit, index_code, year)
    is_extreme = table.body[table.positions["day"]].map(fold).str.match(_EXTREMES_LABEL)
    for row in table.without(is_extreme).read(options).to_dict("records"):
        levels = {month: row[name] for month, name in _COLUMN_NAMES.items()}
        grid.rows.append(_GridRow(row["line"], int(row["day"]), levels))
    return _parsed(grid)


def _index_and_year(table: Table, options: ImportOptions) -> tuple[str, int]:
    title = next(filter(None, map(_TITLE.fullmatch, table.titles)), None)
    index_code = titles.index_code_in(title["index"] if title else "", options)
    if index_code and title:
        return index_code, int(title["year"])
    if index_code and options.day:
        return index_code, options.day.year
    raise InputError(
        table.sheet.name,
        "no title such as 'IBOV - 2024' says whose levels these are; give --index, "
        "and --as-of with any day of the year",
    )


def _parsed(grid: _Grid) -> Parsed:
    closes = []
    for row in grid.rows:
        closes += _closes_in(row, grid)
    missing_days = set(_DAYS) - {row.day for row in grid.rows}
    if missing_days:
        raise InputError(grid.name, f"the grid is cut short: it has no row for day {min(missing_days)}")
    refuse_if_too_many(grid.name, grid.bad_rows, len(closes) + len(grid.bad_rows), grid.unit)
    closes.sort(key=lambda close: close["date"])
    frame = datasets.from_rows("levels", closes, index_code=grid.index_code)
    return Parsed("levels", {"levels": frame}, bad_rows=grid.bad_rows)


def _closes_in(row: _GridRow, grid: _Grid) -> list[Row]:
    closes: list[Row] = []
    for month, level in row.levels_by_month.items():
        if pd.isna(level):
            continue
        day = _date(grid.year, month, row.day)
        if day:
            closes.append({"date": day, "level": level, "line": row.line})
        elif level:
            # A level on 31 February means that the grid is shifted, or is another year's.
            raise InputError(grid.name, f"{grid.year} has no day {row.day} in month {month}", f"{grid.unit} {row.line}")
    return closes


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except (ValueError, OverflowError):
        return None
