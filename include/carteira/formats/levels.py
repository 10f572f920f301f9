"""A year of an index's closing levels, as B3's grid of days by months: the JSON reply and the CSV (Evolução Diária)."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

import pandas as pd

from carteira.errors import InputError
from carteira.formats import replies
from carteira.reading import codes, datasets, dates, tables
from carteira.reading.bad_rows import BadRow, refuse_if_too_many, setting_aside
from carteira.reading.columns import Column
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.text import fold

_MONTHS = range(1, 13)
_KEYS = [f"rateValue{month}" for month in _MONTHS]
GRID = tables.Layout(
    "B3's level grid",
    {
        "day": Column("whole", ("dia",), required=True),
        **{
            f"month {month}": Column("count", tuple(name for name, n in dates.MONTHS.items() if n == month))
            for month in _MONTHS
        },
    },
    needs=tuple(f"month {month}" for month in _MONTHS),
)
_TITLE = re.compile(r"(?P<index>.+?) ?[-\u2013] ?(?P<year>(19|20)\d\d)")


def parse_reply(content: bytes, name: str, index_code: str, year: int) -> Parsed:
    listed = replies.results(replies.decode_object(content, name), name)
    if not listed:
        raise replies.NullResult(name, "it lists no day")
    rows = []
    bad_rows: list[BadRow] = []
    for line, record in replies.records(listed, name, replies.decimal_mark(listed, _KEYS)):
        record.expect(*_KEYS)
        day = int(record.need("day", record.number))
        by_month: list[float | None] = [None] * len(_MONTHS)
        for month, key in zip(_MONTHS, _KEYS, strict=True):
            with setting_aside(BadRow("levels", line, day=_day(year, month, day), index_code=index_code), bad_rows):
                by_month[month - 1] = record.number(key)
        rows.append((line, day, by_month))
    return _levels(rows, name, "row", index_code, year, bad_rows)


def parse_table(table: tables.Table, options: ImportOptions) -> Parsed:
    sheet = table.sheet
    title = next(filter(None, map(_TITLE.fullmatch, table.titles)), None)
    year = int(title["year"]) if title else options.day.year if options.day else None
    try:
        index_code = codes.index_code(title["index"] if title else "")
    except ValueError:
        index_code = options.index_code or ""
    if not index_code or not year:
        raise InputError(sheet.name, "no title such as 'IBOV - 2024' says whose levels these are; give --index, "
                         "and --as-of with any day of the year")  # fmt: skip
    extremes = table.body[table.positions["day"]].map(fold).str.match("min|max")  # MÍNIMO, MÁXIMO
    grid = table.without(extremes).read(options)
    months = grid[list(GRID.needs)].to_numpy().tolist()
    return _levels(
        zip(grid["line"], map(int, grid["day"]), months, strict=True), sheet.name, sheet.unit, index_code, year, []
    )


def _levels(
    grid: Iterable[tuple[int, int, list[float | None]]],
    name: str,
    unit: str,
    index_code: str,
    year: int,
    bad_rows: list[BadRow],
) -> Parsed:
    rows: list[dict[str, Any]] = []
    days = set()
    for line, day, by_month in grid:
        days.add(day)
        for month, level in zip(_MONTHS, by_month, strict=True):
            if pd.isna(level):
                continue
            if dated := _day(year, month, day):
                rows.append({"date": dated, "level": level, "line": line})
            elif level:
                # A level on 31 February means that the grid is shifted, or is another year's.
                raise InputError(name, f"{year} has no day {day} in month {month}", f"{unit} {line}")
    if missing := set(range(1, 32)) - days:
        raise InputError(name, f"the grid is cut short: it has no row for day {min(missing)}")
    refuse_if_too_many(name, bad_rows, len(rows) + len(bad_rows), unit)
    rows.sort(key=lambda row: row["date"])
    return Parsed("levels", {"levels": datasets.from_rows("levels", rows, index_code=index_code)}, bad_rows=bad_rows)


def _day(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except (ValueError, OverflowError):
        return None
