"""Columns that change what the others mean: a currency, a unit, a side. A table is refused before one is ignored."""

import re
from dataclasses import dataclass

from carteira.errors import InputError
from carteira.reading.layout import heading_key
from carteira.reading.table import Table
from carteira.reading.text import fold, shown


@dataclass(frozen=True)
class Qualifier:
    headings: tuple[str, ...]
    harmless: tuple[str, ...]  # folded values that say what we assume anyway
    remedy: str
    in_heading: str | None = None  # a pattern that gives it away in any other heading, once folded
    harmful_anywhere: tuple[str, ...] = ()  # values, in lower case, that give it away under any heading

    def is_under(self, heading: str) -> bool:
        if heading_key(heading) in map(heading_key, self.headings):
            return True
        return bool(self.in_heading and re.search(self.in_heading, fold(heading)))


_REAIS = ("brl", "r", "real", "reais", "brazilian real", "real brasileiro")
CURRENCY = Qualifier(("ccy", "divisa", "modref"), _REAIS, "give amounts in R$", in_heading=r"\b(currency|moeda)\b")
_ONE = ("1", "1 0", "1 00", "unidade", "unit", "un")
_A_SHARE = ("acao", "acoes", "por acao", "r acao", "share", "shares", "per share", "cota", "cotas")
UNIT = Qualifier(
    ("unit", "unidade", "unidade de medida", "scale", "escala", "multiplier", "multiplicador", "unidade ou mil"),
    (*_REAIS, *_ONE, *_A_SHARE, "pontos", "points"),
    "give figures for one share, in whole units, and remove the column",
)
_PER_THOUSAND = r"\b(por|per|lotes?|lots?|ou|or) (de |of )?(mil|thousand|1 ?000)\b"
# Beside a price or a payment. A lot of 100 is the usual size of a trade, in which nothing is quoted.
QUOTING = Qualifier(
    ("factor", "fator", "lot", "lote", "per", "por", "por ações", "units"),
    (*_ONE, *_A_SHARE, "100", "padrao"),
    "if it is the number of shares that a figure is for, name it 'per shares'; if not, remove it",
    in_heading=rf"{_PER_THOUSAND}|\b(lot size|tamanho do lote|fator de preco|(price|quot\w+) factor)\b",
)
SIDE = Qualifier(
    ("side", "lado", "c/v", "compra/venda", "buy/sell", "long/short", "d/c", "entrada/saída", "sentido"),
    ("long", "comprado", "comprada", "c", "l"),
    "every row would count as owned",
    harmful_anywhere=("short", "vendido", "vendida"),
)
ADJUSTMENT = Qualifier(
    ("adjusted", "is adjusted", "ajustado", "ajustada", "ajuste", "adjustment", "fator de ajuste", "adj factor"),
    ("0", "false", "falso", "no", "n", "nao", "none", "raw", "unadjusted"),
    "give the figures of the day, not adjusted ones",
)
_BLANKS = ("", "nan", "na", "n a", "null")
_IN_REAIS = ("amount", "value", "price", "cum_price", "close")
_FACTORS = ("amount_per", "price_factor")
# Headings are matched without their signs.
_OTHER_UNIT_SIGNS = "%€£"


def refuse_unread(table: Table, *qualifiers: Qualifier) -> None:
    for qualifier in qualifiers:
        for position in table.unread_positions:
            _refuse_harmful_values(table, position, qualifier)


def _refuse_harmful_values(table: Table, position: int, qualifier: Qualifier) -> None:
    heading = table.headings[position]
    is_its_column = qualifier.is_under(heading)
    if not is_its_column and not qualifier.harmful_anywhere:
        return
    cells = table.body[position]
    if not is_its_column:
        cells = cells[cells.astype(str).str.lower().isin(qualifier.harmful_anywhere)]
    for line, value in cells.drop_duplicates().items():
        if value != heading and fold(str(value)) not in (*_BLANKS, *qualifier.harmless):
            cause = f"{shown(heading)} is {shown(value)}, which changes what the other columns mean"
            raise table.sheet.error(f"{cause}; {qualifier.remedy}", line)


def refuse_other_stated_units(table: Table) -> None:
    """A heading or a title may say that prices and payments are not R$ for one share."""
    headings = [table.headings[position] for name, position in table.positions.items() if name in _IN_REAIS]
    for heading in headings:
        if any(sign in heading for sign in _OTHER_UNIT_SIGNS):
            raise table.sheet.error(f"{shown(heading)} is not in R$; give R$ for one share", table.line)
    has_factor = any(name in table.positions for name in _FACTORS)
    if headings and not has_factor and re.search(_PER_THOUSAND, fold(" ".join(table.titles))):
        cause = "it says that figures may be for a thousand shares; add a column 'per shares', with 1 or 1000"
        raise InputError(table.sheet.name, cause, "title")
