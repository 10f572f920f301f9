"""Columns that change what the others mean: a currency, a unit, a side. A table is refused before one is ignored."""

from dataclasses import dataclass

from carteira.reading.layout import heading_key
from carteira.reading.table import Table
from carteira.reading.text import fold, shown


@dataclass(frozen=True)
class Qualifier:
    headings: tuple[str, ...]
    harmless: tuple[str, ...]  # folded values that say what we assume anyway
    remedy: str


_REAIS = ("brl", "r", "real", "reais", "brazilian real", "real brasileiro")
CURRENCY = Qualifier(("currency", "moeda", "ccy", "divisa", "modref"), _REAIS, "give amounts in R$")
_ONE = ("1", "1 0", "1 00", "unidade", "unit", "un")
_A_SHARE = ("acao", "acoes", "por acao", "r acao", "share", "shares", "per share", "cota", "cotas")
UNIT = Qualifier(
    ("unit", "unidade", "unidade de medida", "scale", "escala", "multiplier", "multiplicador", "unidade ou mil"),
    (*_REAIS, *_ONE, *_A_SHARE, "pontos", "points"),
    "give figures for one share, in whole units, and remove the column",
)
# Beside a price or a payment. A lot of 100 is the usual size of a trade, in which nothing is quoted.
QUOTING = Qualifier(
    ("factor", "fator", "lot", "lote", "per", "por", "por ações", "units"),
    (*_ONE, *_A_SHARE, "100", "padrao"),
    "if it is the number of shares that a figure is for, name it 'per shares'; if not, remove it",
)
SIDE = Qualifier(
    ("side", "lado", "c/v", "compra/venda", "buy/sell", "long/short", "d/c", "entrada/saída", "sentido"),
    ("long", "comprado", "comprada", "c", "l"),
    "every row would count as owned",
)
ADJUSTMENT = Qualifier(
    ("adjusted", "is adjusted", "ajustado", "ajustada", "ajuste", "adjustment", "fator de ajuste", "adj factor"),
    ("0", "false", "falso", "no", "n", "nao", "none", "raw", "unadjusted"),
    "give the figures of the day, not adjusted ones",
)
_BLANKS = ("", "nan", "na", "n a", "null")


def refuse_unread(table: Table, *qualifiers: Qualifier) -> None:
    for qualifier in qualifiers:
        keys = {heading_key(heading) for heading in qualifier.headings}
        for position in table.unread_positions:
            if heading_key(table.headings[position]) in keys:
                _refuse_harmful_values(table, position, qualifier)


def _refuse_harmful_values(table: Table, position: int, qualifier: Qualifier) -> None:
    heading = table.headings[position]
    for line, value in table.body[position].drop_duplicates().items():
        if value != heading and fold(str(value)) not in (*_BLANKS, *qualifier.harmless):
            cause = f"{shown(heading)} is {shown(value)}, which changes what the other columns mean"
            raise table.sheet.error(f"{cause}; {qualifier.remedy}", line)
