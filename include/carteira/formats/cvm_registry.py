"""Each company's shares and units, from CVM's registration forms (Formulário Cadastral): fca_cia_aberta_YYYY.zip."""

import re

import pandas as pd

from carteira.formats.cvm_tables import FILING, YearlyFile, last_filing_of_each_day
from carteira.formats.units import read_make_up
from carteira.language import phrase
from carteira.reading import datasets
from carteira.reading.columns import CellType, Column
from carteira.reading.datasets import Row
from carteira.reading.layout import Layout
from carteira.reading.parsed import Parsed
from carteira.reading.text import fold, shown

FORMS_FILE = re.compile(r"fca_cia_aberta_\d{4}\.csv$")
_SECURITIES_FILE = re.compile(r"fca_cia_aberta_valor_mobiliario_\d{4}\.csv$")
_KINDS = {"acoes ordinarias": "ON", "acoes preferenciais": "PN", "units": "UNT"}
# Companies type the code themselves, and some write 000000 or NÃO HÁ.
_TICKER = re.compile(r"[A-Z][A-Z0-9]{3}([3-8]|11)B?")


def _kind(text: str) -> str | None:
    return _KINDS.get(fold(text))


def _ticker(text: str) -> str | None:
    code = text.strip().upper()
    return code if _TICKER.fullmatch(code) else None


_SECURITIES = Layout(
    "CVM's table of securities",
    FILING
    | {
        "kind": Column(_kind, ["Valor_Mobiliario"]),
        "ticker": Column(_ticker, ["Codigo_Negociacao"]),
        "make_up": Column(str.strip, ["Composicao_BDR_Unit"]),
        "last_date": Column(CellType.DATE, ["Data_Fim_Negociacao"]),
    },
    needs=("kind", "ticker", "make_up"),
)


def parse(content: bytes, name: str) -> Parsed:
    """Shares and units only: the form also lists debentures and the like."""
    file = YearlyFile(content, name, FORMS_FILE)
    rows = file.section(_SECURITIES_FILE, _SECURITIES)
    rows = last_filing_of_each_day(rows.dropna(subset=["cnpj", "as_of", "kind"]))
    securities = []
    warnings = list(file.warnings)
    for row in datasets.to_rows(rows):
        make_up = _make_up(row, warnings)
        if row["ticker"] or make_up:
            securities.append(row | make_up)
    frame = datasets.from_rows("registered_securities", securities)
    return Parsed("cvm_fca", {"registered_securities": frame}, warnings=warnings)


def _make_up(row: Row, warnings: list[str]) -> Row:
    if row["kind"] != "UNT" or not row["make_up"]:
        return {}
    make_up = read_make_up(row["make_up"])
    if make_up:
        return {"unit_common": make_up.common, "unit_preferred": make_up.preferred, "unit_class": make_up.share_class}
    if pd.isna(row["last_date"]):
        warnings.append(
            phrase(
                "line {line}: the unit's make-up {given!s} is not understood",
                line=row["line"],
                given=shown(row["make_up"]),
            )
        )
    return {}
