"""yfinance's table with three rows of headings, and a column for each field of each ticker."""

import pandas as pd

from carteira.reading.grid import Sheet
from carteira.reading.layout import Layout, heading_key
from carteira.reading.table import Table
from carteira.user_files.price_series import YAHOO

_ROWS_SEARCHED = 30
_DATE_LABELS = ("date", "datetime")


def long_table(sheet: Sheet) -> Table | None:
    """The same prices with a row for each day and ticker, or None if the sheet is something else."""
    top = sheet.top_rows(_ROWS_SEARCHED)
    for (_, upper), (_, lower), (line, third) in zip(top, top[1:], top[2:], strict=False):
        labels = [heading_key(str(cell)) for cell in third]
        filled = [label for label in labels if label]
        if len(filled) != 1 or filled[0] not in _DATE_LABELS:
            continue
        for fields, symbols in (upper, lower), (lower, upper):  # the second is with group_by="ticker"
            if "close" in map(heading_key, fields):
                return _stacked(sheet, line, labels.index(filled[0]), fields, symbols)
    return None


def _stacked(sheet: Sheet, line: int, date_position: int, fields: list[str], symbols: list[str]) -> Table:
    headings = [*fields]
    headings[date_position] = "Date"
    wide = Table(sheet, Layout(YAHOO.title, {}), line, headings, sheet.cells.loc[line + 1 :], titles=[])
    body = wide.data_rows()

    columns_by_symbol: dict[str, dict[str, pd.Series]] = {}
    symbol = ""
    field = ""
    for position in range(date_position + 1, len(fields)):
        if not fields[position] and not symbols[position]:
            continue
        # In a workbook, equal headings side by side are merged into the first.
        symbol = symbols[position] or symbol
        field = fields[position] or field
        columns = columns_by_symbol.setdefault(symbol, {"Date": body[date_position]})
        if field in columns:
            raise sheet.error(f"{symbol} has two columns of {field}", line)
        columns[field] = body[position]

    blocks = [pd.DataFrame(columns).assign(Ticker=symbol) for symbol, columns in columns_by_symbol.items()]
    long = pd.concat(blocks).fillna("")
    long_headings = long.columns.tolist()
    cells = long.set_axis(range(len(long_headings)), axis=1)
    long_sheet = Sheet(sheet.name, cells, sheet.unit, headings=long_headings, separator=sheet.separator)
    return Table(long_sheet, YAHOO, line, long_headings, cells, [], wide.warnings, wide.lines_left_out)
