"""Declares a column by its headings, and the columns that B3's files and users' tables share."""

from collections.abc import Callable
from typing import Any

from carteira.reading import codes
from carteira.reading.columns import Column


def column(kind: str | Callable[[str], Any], headings: str = "", required: bool = False) -> Column:
    return Column(kind, tuple(filter(None, headings.split(", "))), required)


TICKER = column(codes.ticker, "symbol, code, código, código de negociação, ativo, papel, codneg", required=True)
QUANTITY = column("count", "quantidade, qtde, qtd, quantidade teórica, qtde teórica, theoretical quantity")
WEIGHT = column("percent", "weight, peso, part, participação")
