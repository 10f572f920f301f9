"""What a table's column holds, and the headings under which it may come."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from carteira.reading import codes

# Gives the value that a cell's text stands for, or raises ValueError with the end of a sentence about that text.
TextReader = Callable[[str], Any]


class CellType(Enum):
    DATE = auto()
    NUMBER = auto()  # may start with R$
    PERCENT = auto()  # may end with %
    COUNT = auto()  # a large number, so that 1.234 may well be a thousand and more
    WHOLE = auto()  # a count without a fraction


@dataclass(frozen=True)
class Column:
    holds: CellType | TextReader
    headings: Sequence[str] = ()  # beside the column's own name
    required: bool = False
    preferred: Sequence[str] = ()  # those of `headings` that win when a table has several

    def also_headed(self, *headings: str) -> "Column":
        return replace(self, headings=[*self.headings, *headings])

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.holds, CellType) and self.holds is not CellType.DATE


# The columns that B3's files and users' tables share.
TICKER = Column(
    codes.ticker, ["symbol", "code", "código", "código de negociação", "ativo", "papel", "codneg"], required=True
)
QUANTITY = Column(
    CellType.COUNT, ["quantidade", "qtde", "qtd", "quantidade teórica", "qtde teórica", "theoretical quantity"]
)
WEIGHT = Column(CellType.PERCENT, ["weight", "peso", "part", "participação"])
