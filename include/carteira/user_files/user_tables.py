"""Finds what a file's sheets hold, parses it, and accounts for every column and sheet that is not read."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from carteira.calendar import Schedule
from carteira.formats import levels, memberships, portfolio_workbooks
from carteira.language import phrase
from carteira.reading import finding
from carteira.reading.grid import Sheet
from carteira.reading.layout import heading_key
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.table import Table
from carteira.reading.text import shown
from carteira.user_files import evidence, file_names, per_share, plain_tables, price_series, qualifiers, yfinance_sheets
from carteira.user_files.layouts import EX_DATE, LAYOUTS, WITHOUT_TICKER

_LAYOUTS = [
    portfolio_workbooks.LAYOUT,
    memberships.LAYOUT,
    levels.LAYOUT,
    price_series.INVESTING,
    *LAYOUTS.values(),
    WITHOUT_TICKER["cash_events"],
]
# B3's own layouts have these, and nobody expects them to be loaded.
_B3S_DESCRIPTIONS = ("acao", "tipo", "stock", "type")
_EX_DATE_KEYS = {heading_key(heading) for heading in ("ex_date", *EX_DATE.headings)}


def parse(sheets: Sequence[Sheet], name: str, schedule: Schedule, as_of: date, options: ImportOptions) -> Parsed:
    tables = _tables(sheets, name, options)
    for table in tables:
        qualifiers.refuse_unread(table, qualifiers.CURRENCY, qualifiers.UNIT, qualifiers.SIDE, qualifiers.ADJUSTMENT)
        if "close" in table.positions or "amount" in table.positions:
            qualifiers.refuse_unread(table, qualifiers.QUOTING)
        qualifiers.refuse_other_stated_units(table)
        if table.layout is WITHOUT_TICKER["cash_events"]:
            per_share.refuse_unread_classes(table)
    if all(table.layout is portfolio_workbooks.LAYOUT for table in tables):
        parsed = portfolio_workbooks.parse_tables(tables, schedule, as_of, options)
    else:
        parsed = _parse_table(finding.only_one(tables, name), schedule, options)

    parsed.doubts += evidence.doubts_on_days(parsed, tables[0].sheet, as_of)
    parsed.left_out = sum(len(table.lines_left_out) for table in tables)
    parsed.ignored_columns = _ignored_columns(tables)
    if parsed.ignored_columns:
        columns = ", ".join(map(shown, parsed.ignored_columns))
        parsed.warnings.append(phrase("these columns are ignored: {quoted!s}", quoted=columns))
    tabs_read = {table.sheet.tab for table in tables}
    for sheet in sheets:
        if sheet.tab not in tabs_read and not sheet.cells.empty:
            parsed.warnings.append(
                phrase("the sheet {quoted!s} has no table that we know, and is left out", quoted=shown(sheet.tab))
            )
    return parsed


def _tables(sheets: Sequence[Sheet], name: str, options: ImportOptions) -> list[Table]:
    tables = []
    for sheet in finding.named_by_tab(sheets):
        table = yfinance_sheets.long_table(sheet) or finding.table_in(sheet, _LAYOUTS)
        if table:
            tables.append(_as_meant(table, options))
    if not tables:
        for sheet in sheets:
            _refuse_other_meanings(sheet)
        raise finding.not_recognised(sheets, _LAYOUTS, name)
    return tables


def _as_meant(table: Table, options: ImportOptions) -> Table:
    """A date and a close may be a vendor's, a share's or an index's."""
    if table.layout is LAYOUTS["portfolios"]:
        _refuse_other_meanings(table.sheet)  # a date and a ticker are enough for a list of members
    if table.layout not in (LAYOUTS["quotes"], LAYOUTS["levels"]):
        return table
    if price_series.is_yahoos(table):
        return replace(table, layout=price_series.YAHOO)
    if table.layout is LAYOUTS["quotes"] or "index_code" in table.positions or options.index_code:
        return table
    has_close = "close" in WITHOUT_TICKER["quotes"].columns_among([heading_key(cell) for cell in table.headings])
    if has_close and (options.ticker or file_names.ticker_in(table.sheet.name)):
        return replace(table, layout=WITHOUT_TICKER["quotes"])
    return table


def _refuse_other_meanings(sheet: Sheet) -> None:
    """For headings that are near ours, and that a user might be tempted to rename."""
    for line, row in finding.possible_headings(sheet):
        keys = [heading_key(cell) for cell in row]
        if not _EX_DATE_KEYS.isdisjoint(keys) and "last_cum_date" not in LAYOUTS["cash_events"].columns_among(keys):
            cause = "it has ex-dates, and a table of cash events or share events needs the column last_cum_date"
            raise sheet.error(f"{cause}: the trading day before (data com). Do not just rename it", line)
        prices = price_series.YAHOO.columns_among(keys)
        if "adj_close" in prices and "close" not in prices:
            raise sheet.error("it has only adjusted closes; download it again with the closes as traded", line)
        if "date" in keys and "dividends" in keys and "close" not in prices:
            cause = "Yahoo's dividends have ex-dates, no kind, and amounts restated for later splits"
            raise sheet.error(f"{cause}; import B3's dividend table instead", line)


def _parse_table(table: Table, schedule: Schedule, options: ImportOptions) -> Parsed:
    match table.layout:
        case memberships.LAYOUT:
            return memberships.parse_table(table, schedule, options)
        case levels.LAYOUT:
            return levels.parse_table(table, options)
        case price_series.YAHOO | price_series.INVESTING:
            return price_series.parse_table(table, options)
    return plain_tables.parse_table(table, schedule, options)


def _ignored_columns(tables: Sequence[Table]) -> list[str]:
    headings = []
    for table in tables:
        if table.layout is memberships.LAYOUT:  # its cells are not under their headings
            continue
        expected = _B3S_DESCRIPTIONS if table.layout is portfolio_workbooks.LAYOUT else ()
        headings += [heading for heading in table.ignored_headings if heading_key(heading) not in expected]
    return list(dict.fromkeys(headings))
