"""yfinance's table with several rows of headings, and a column for each field of each ticker."""

import re
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from carteira.reading.grid import Sheet
from carteira.reading.layout import Layout, heading_key
from carteira.reading.table import Table
from carteira.user_files.price_series import YAHOO

_ROWS_SEARCHED = 30
_DATE_LABELS = ("date", "datetime")
_SYMBOL = re.compile(r"\^\w+|\w+\.SA", re.IGNORECASE)


@dataclass(frozen=True)
class _Headings:
    fields: list[str]
    symbols: list[str]
    date_position: int
    last_line: int


def long_table(sheet: Sheet) -> Table | None:
    """The same prices with a row for each day and ticker, or None if the sheet is something else."""
    headings = None if sheet.headings else _find_headings(sheet)
    return _stacked(sheet, headings) if headings else None


def _find_headings(sheet: Sheet) -> _Headings | None:
    """The dates are labelled in a third row, or after `reset_index` in the first."""
    top = sheet.top_rows(_ROWS_SEARCHED)
    for number, ((_, upper), (line, lower)) in enumerate(pairwise(top)):
        for fields, symbols in (upper, lower), (lower, upper):  # the second is with group_by="ticker"
            if "close" not in map(heading_key, fields) or not any(map(_SYMBOL.fullmatch, symbols)):
                continue
            for last_line, row in top[number + 2 : number + 3]:
                position = _date_position(row)
                if position is not None and "close" not in map(heading_key, row):
                    return _Headings(fields, symbols, position, last_line)
            position = _date_position(upper)
            if position is not None and not lower[position]:
                return _Headings(fields, symbols, position, line)
    return None


def _date_position(row: list[str]) -> int | None:
    return next((position for position, cell in enumerate(row) if heading_key(cell) in _DATE_LABELS), None)


def _stacked(sheet: Sheet, headings: _Headings) -> Table:
    line = headings.last_line
    labels = [field or symbol for field, symbol in zip(headings.fields, headings.symbols, strict=True)]
    labels[headings.date_position] = "Date"
    wide = Table(sheet, Layout(YAHOO.title, {}), line, labels, sheet.cells.loc[line + 1 :], titles=[])
    body = wide.data_rows()

    blocks = []
    for symbol, positions in sorted(_positions_by_symbol(sheet, headings).items()):
        columns = {field: body[position] for field, position in positions.items()}
        blocks.append(pd.DataFrame(columns).assign(Date=body[headings.date_position], Ticker=symbol))
    long = pd.concat(blocks).fillna("")
    long_headings = long.columns.tolist()
    cells = long.set_axis(range(len(long_headings)), axis=1)
    long_sheet = Sheet(sheet.name, cells, sheet.unit, long_headings, sheet.separator, tab=sheet.tab)
    return Table(long_sheet, YAHOO, line, long_headings, cells, [], wide.warnings, wide.lines_left_out)


def _positions_by_symbol(sheet: Sheet, headings: _Headings) -> dict[str, dict[str, int]]:
    """A column that is neither a price nor of a ticker goes with every ticker, so that it is accounted for."""
    by_symbol: dict[str, dict[str, int]] = {}
    shared = {}
    symbol = ""
    field = ""
    for position, (own_field, own_symbol) in enumerate(zip(headings.fields, headings.symbols, strict=True)):
        if position == headings.date_position or not (own_field or own_symbol):
            continue
        # In a workbook, equal headings side by side are merged into the first.
        symbol = own_symbol or symbol
        field = own_field or field
        if not _SYMBOL.fullmatch(symbol) and not YAHOO.column_under(heading_key(field)):
            shared[field] = position
        elif field in by_symbol.setdefault(symbol, {}):
            raise sheet.error(f"{symbol} has two columns of {field}", headings.last_line)
        else:
            by_symbol[symbol][field] = position
    return {symbol: shared | positions for symbol, positions in by_symbol.items()}
