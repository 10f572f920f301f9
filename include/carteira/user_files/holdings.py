"""A fund's positions: a table with a ticker and a quantity, B3's Posição export, or an ETF's basket."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from carteira.errors import InputError
from carteira.reading import finding, sheets
from carteira.reading.columns import TICKER, CellType, Column
from carteira.reading.grid import Sheet
from carteira.reading.layout import Layout, heading_key
from carteira.reading.options import NO_OPTIONS, ImportOptions
from carteira.reading.table import Table
from carteira.reading.text import fold, shown
from carteira.user_files import qualifiers

_QUANTITY_HEADINGS = (
    *("shares", "quantidade", "qtde", "qtd", "posição", "qty", "quant.", "quantidade total", "qtde. total"),
    *("cotas", "quantidade de cotas", "quantidade de ações", "shares held", "quantidade teórica", "qtde. teórica"),
)
_LAYOUT = Layout(
    "a table of holdings",
    {
        "ticker": TICKER.also_headed("cód.", "código do ativo", "issuer ticker"),
        "quantity": Column(
            CellType.WHOLE, _QUANTITY_HEADINGS, required=True, preferred=("quantidade", "shares", "qtde", "qtd")
        ),
    },
)
# Headings are matched as keys, and cells once folded.
_TRADE_HEADING = re.compile(
    r"datanegocio|tipomovimentacao|movimentacao|entradasaida|tradedate|quantidade(compra|venda)"
)
_TRADE_SIDE = re.compile(r"compra|venda|buy|sell|bought|sold")
# A column that has both words of a pair may have others too, such as a bonus.
_OPPOSITE_SIDES = ({"compra", "venda"}, {"c", "v"}, {"buy", "sell"}, {"bought", "sold"}, {"credito", "debito"})
_SIDE_LETTERS = {"b", "s"}
_NEUTRAL_RATINGS = {"neutro", "neutra", "manter", "neutral", "hold"}
_DATE_HEADING = re.compile(r"dat[ae](base|referencia|posicao|pregao)?|pregao|dia|(position|reference|asof)date|asof")
_CASH_TICKER = re.compile(r"brl|usd|eur|cash|caixa|brl cash|usd cash|margin \w+")
_CASH_CLASS = re.compile(
    r"(cash|caixa|dinheiro) (and or|e ou|and|e) derivat\w+|futur[eo]s|money market|cash collateral.*"
)
_POSITION_EXPORT = {"produto", "instituicao"}
# The export's sheets that list something other than shares, units, BDRs and funds' quotas, although they have codes.
_OTHER_ASSETS = re.compile(
    r"renda fixa|tesouro|emprestimo|opc(ao|oes)|termo|futuro|derivativo|\bcoe\b|provento|garantia"
)


@dataclass(frozen=True)
class Holdings:
    quantities: dict[str, int]  # by ticker
    warnings: list[str]
    is_b3s_export: bool  # so its tickers are real, even those of which we have no quotes


def parse(content: bytes, name: str, options: ImportOptions = NO_OPTIONS) -> Holdings:
    """Repeated rows add up, and odd lots (PETR4F) count with their share."""
    file_sheets = finding.named_by_tab(sheets.read(content, name, options.encoding))
    tables = _tables(file_sheets, name)
    quantities: dict[str, int] = {}
    warnings = []
    for table in tables:
        rows = _positions(table, options)
        for ticker, quantity in zip(rows["ticker"], rows["quantity"], strict=True):
            quantities[ticker] = quantities.get(ticker, 0) + int(quantity)
        warnings += [f"{table.sheet.name}: {warning}" for warning in table.warnings]

    tabs_read = {table.sheet.tab for table in tables}
    for sheet in file_sheets:
        if sheet.tab not in tabs_read and not sheet.cells.empty:
            warnings.append(
                f"{name}: the sheet {shown(sheet.tab)} is left out, so what it lists does not count as held"
            )
    ignored = dict.fromkeys(heading for table in tables for heading in table.ignored_headings)
    if ignored:
        warnings.append(f"{name}: these columns are ignored: {', '.join(map(shown, ignored))}")
    return Holdings(quantities, warnings, _is_b3s_export(tables))


def _tables(file_sheets: Sequence[Sheet], name: str) -> list[Table]:
    """Only in B3's export are several sheets known to be parts of one portfolio."""
    found = [finding.table_in(sheet, [_LAYOUT]) for sheet in file_sheets]
    tables = [table for table in found if table]
    if not tables:
        for sheet in file_sheets:
            for line, row in finding.possible_headings(sheet):
                _refuse_trade_headings(sheet, line, row)
        raise finding.not_recognised(file_sheets, [_LAYOUT], name)
    if not _is_b3s_export(tables):
        return [finding.only_one(tables, name)]
    listed = [table for table in tables if not _OTHER_ASSETS.search(fold(table.sheet.tab))]
    listed = [table for table in listed if not table.body.empty]
    if not listed:
        raise InputError(name, "none of its sheets lists shares, BDRs or funds")
    return listed


def _is_b3s_export(tables: Sequence[Table]) -> bool:
    return all(_POSITION_EXPORT.issubset(map(heading_key, table.headings)) for table in tables)


def _positions(table: Table, options: ImportOptions) -> pd.DataFrame:
    _refuse_trades(table)
    qualifiers.refuse_unread(table, qualifiers.UNIT, qualifiers.SIDE)
    table = _without_cash(_without_notes(table))
    rows = table.read(options)
    is_short = rows["quantity"] < 0
    if is_short.any():
        raise table.sheet.error("the quantity is negative", rows["line"][is_short].iloc[0])
    rows["ticker"] = rows["ticker"].str.replace(r"(\d)F$", r"\1", regex=True)
    _refuse_several_days(table, rows)
    return rows


def _refuse_trade_headings(sheet: Sheet, line: int, headings: list[str]) -> None:
    for heading in headings:
        if _TRADE_HEADING.fullmatch(heading_key(heading)):
            raise _list_of_trades(sheet, line, heading)


def _refuse_trades(table: Table) -> None:
    _refuse_trade_headings(table.sheet, table.line, table.headings)
    for position in table.unread_positions:
        values = {fold(str(value)).removesuffix(" a vista") for value in table.body[position].unique()} - {""}
        is_recommendation = re.search("recom|rating", fold(table.headings[position])) or values & _NEUTRAL_RATINGS
        if _are_sides(values) and not is_recommendation:
            raise _list_of_trades(table.sheet, table.line, table.headings[position])


def _are_sides(values: set[str]) -> bool:
    if values == _SIDE_LETTERS or any(pair <= values for pair in _OPPOSITE_SIDES):
        return True
    return bool(values) and all(map(_TRADE_SIDE.fullmatch, values))


def _list_of_trades(sheet: Sheet, line: int, heading: str) -> InputError:
    cause = f"it is a list of trades, not of holdings: it has the column {shown(heading)}"
    return sheet.error(f"{cause}. In B3's Área do Investidor, export Posição", line)


def _refuse_several_days(table: Table, rows: pd.DataFrame) -> None:
    """The positions of two days must not add up."""
    for position in table.unread_positions:
        if not _DATE_HEADING.fullmatch(heading_key(table.headings[position])):
            continue
        days = table.body[position].loc[rows["line"]].to_numpy()
        day_counts = rows.assign(day=days).groupby("ticker")["day"].transform("nunique")
        if (day_counts > 1).any():
            row = rows[day_counts > 1].iloc[-1]
            cause = f"{row['ticker']} is listed on several dates, as in a list of trades; give one day's holdings"
            raise table.sheet.error(cause, row["line"])


def _without_notes(table: Table) -> Table:
    """B3 puts each sheet's total under its last column, and a basket ends in a paragraph."""
    if table.sheet.headings:
        return table
    tickers = table.body[table.positions["ticker"]]
    quantities = table.body[table.positions["quantity"]]
    is_prose = tickers.str.contains(r"\S \S+ \S")
    is_note = (quantities == "") & ((tickers == "") | is_prose)
    table.leave_out(table.body.index[is_note].tolist(), "with a total or a note")
    return table.without(is_note)


def _without_cash(table: Table) -> Table:
    folded = table.body.astype(str).fillna("").map(fold).astype("str")
    tickers = folded[table.positions["ticker"]]
    is_cash = tickers.str.fullmatch(_CASH_TICKER.pattern)
    for position in table.unread_positions:
        is_cash |= folded[position].str.fullmatch(_CASH_CLASS.pattern)
    for line, ticker in table.body[table.positions["ticker"]][is_cash].items():
        what = f"{table.sheet.unit} {line}, {shown(ticker)},"
        table.warnings.append(f"{what} is cash or a derivative, and is left out; count cash in --aum")
    return table.without(is_cash)
