"""Tickers, index codes and event labels. Each reader returns the standard spelling or raises ValueError.

Codes reach file names and addresses, so their patterns are strict.
"""

import re
from collections.abc import Callable
from typing import Any

from carteira.language import phrase
from carteira.reading.text import fold

TICKER = re.compile(r"(?=.*[0-9])(?=.*[A-Z])[A-Z0-9]{4,12}")
INDEX_CODE = re.compile(r"[A-Z][A-Z0-9_]{1,15}")
B3_INDEX_CODE_LENGTH = 4
ISSUER = re.compile(r"[A-Z0-9]{4}")
ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{10}")

CASH_KINDS = ("DIVIDENDO", "JRS CAP PROPRIO", "RENDIMENTO", "REST CAP DIN", "AMORTIZACAO", "AMORTIZACAO RF")
OFFER_KINDS = ("SUBSCRICAO", "PRIORIDADE SUBS", "SUBS C RENUNC")
SHARE_KINDS = ("DESDOBRAMENTO", "GRUPAMENTO", "BONIFICACAO", *OFFER_KINDS)

_INDEX_CODES_BY_NAME = {
    "IBOVESPA": "IBOV",
    "IBRX": "IBXX",
    "IBRX100": "IBXX",
    "IBRX50": "IBXL",
    "IEE": "IEEX",
    "IGC": "IGCX",
    "IGCNM": "IGNM",
    "ISE": "ISEE",
    "IVBX2": "IVBX",
    "IFIXL": "IFIL",
    "IAGRO": "AGFS",
    "SMALLCAP": "SMLL",
}
_KINDS_BY_OTHER_NAME = {
    "dividendos": "DIVIDENDO",
    "dividend": "DIVIDENDO",
    "dividends": "DIVIDENDO",
    "jcp": "JRS CAP PROPRIO",
    "jscp": "JRS CAP PROPRIO",
    "juros sobre capital proprio": "JRS CAP PROPRIO",
    "juros sobre o capital proprio": "JRS CAP PROPRIO",
    "rendimentos": "RENDIMENTO",
    "desdobro": "DESDOBRAMENTO",
    "split": "DESDOBRAMENTO",
    "agrupamento": "GRUPAMENTO",
    "reverse split": "GRUPAMENTO",
    "bonus": "BONIFICACAO",
    "subscription": "SUBSCRICAO",
    "spin off": "CISAO",
    "spinoff": "CISAO",
}
_CNPJ_LENGTH = 14


def _checked(code: str, pattern: re.Pattern[str], what: str) -> str:
    if not pattern.fullmatch(code):
        raise ValueError(phrase("is not {what}", what=what))
    return code


def ticker(text: str) -> str:
    return _checked(text.strip().upper().removesuffix(".SA"), TICKER, phrase("a ticker such as PETR4"))


def index_code(text: str) -> str:
    code = text.strip().upper()
    as_name = re.sub("[ -]", "", code)
    return _checked(_INDEX_CODES_BY_NAME.get(as_name, code), INDEX_CODE, phrase("an index code such as IBOV"))


def issuer(text: str) -> str:
    return _checked(text.strip().upper(), ISSUER, phrase("a four-character issuer code such as PETR"))


def isin(text: str) -> str:
    return _checked(text.strip().upper(), ISIN, phrase("an ISIN"))


def cnpj(text: str) -> str | None:
    """Fourteen characters, with the leading zeros that B3 drops. None for B3's '0'."""
    bare = re.sub(r"[^0-9A-Z]", "", text.upper())
    return bare.zfill(_CNPJ_LENGTH) if bare.strip("0") else None


def kind(text: str) -> str:
    """An event's label as B3 spells it. One that we do not know is kept, in capitals without accents."""
    label = fold(text)
    if not label:
        raise ValueError(phrase("is not an event label"))
    return _KINDS_BY_OTHER_NAME.get(label, label.upper())


def one_of(*values: Any, **other_names: Any) -> Callable[[str], Any]:
    """A reader of a few fixed values, whatever their case, accents and spaces."""

    def key(text: str) -> str:
        return fold(text).replace(" ", "") or text

    names = {str(value): value for value in values} | other_names
    known = {key(name): value for name, value in names.items()}

    def read(text: str) -> Any:
        if key(text) not in known:
            raise ValueError(f"is not one of {', '.join(str(value).lower() for value in values)}")
        return known[key(text)]

    return read
