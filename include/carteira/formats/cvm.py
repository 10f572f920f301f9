"""Free float from CVM's reference forms (Formulário de Referência): fre_cia_aberta_YYYY.zip."""

import re

import pandas as pd

from carteira.errors import InputError
from carteira.formats.cvm_tables import FILING, YearlyFile, last_filing_of_each_day
from carteira.language import counted_phrase, phrase
from carteira.reading import datasets
from carteira.reading.columns import CellType, Column
from carteira.reading.layout import Layout
from carteira.reading.parsed import Parsed

FORMS_FILE = re.compile(r"fre_cia_aberta_\d{4}\.csv$")
_FLOAT_FILE = re.compile(r"fre_cia_aberta_distribuicao_capital_\d{4}\.csv$")
_CLASSES_FILE = re.compile(r"fre_cia_aberta_distribuicao_capital_classe_acao_\d{4}\.csv$")
_FLOAT = Layout(
    "CVM's distribution of capital",
    FILING
    | {
        "common": Column(CellType.COUNT, ["Quantidade_Acoes_Ordinarias_Circulacao"]),
        "preferred": Column(CellType.COUNT, ["Quantidade_Acoes_Preferenciais_Circulacao"]),
    },
    needs=("common", "preferred"),
)
_CLASSES = Layout(
    "CVM's table of preferred classes",
    FILING
    | {
        "share_class": Column(str.upper, ["Sigla_Classe_Acoes_Preferenciais"]),
        "quantity": Column(CellType.COUNT, ["Quantidade_Acoes_Preferenciais_Circulacao"]),
    },
    needs=("share_class", "quantity"),
)


def parse(content: bytes, name: str) -> Parsed:
    file = YearlyFile(content, name, FORMS_FILE)
    rows = file.section(_FLOAT_FILE, _FLOAT)
    has_figures = rows["common"].notna() | rows["preferred"].notna()
    usable = rows["as_of"].notna() & rows["cnpj"].notna() & has_figures
    forms = last_filing_of_each_day(rows[usable]).drop_duplicates(["cnpj", "as_of"], keep="last")
    parsed = Parsed("cvm_fre", {"free_float": datasets.from_columns("free_float", forms, source="cvm")})
    if not usable.all():
        first = rows["line"][~usable].iloc[0]
        count = (~usable).sum()
        parsed.warnings.append(
            counted_phrase(
                "{count} rows without a receipt date or figures are left out, from line {line}", count=count, line=first
            )
        )
    if file.has(_CLASSES_FILE):
        try:
            parsed.frames["class_floats"] = _class_floats(file, forms)
        except InputError as error:  # the totals are worth having without it
            parsed.warnings.append(phrase("the table of preferred classes is left out: {error}", error=error))
    parsed.warnings += file.warnings
    return parsed


def _class_floats(file: YearlyFile, forms: pd.DataFrame) -> pd.DataFrame:
    rows = file.section(_CLASSES_FILE, _CLASSES)
    rows = rows[rows["document"].isin(forms["document"])]
    # Companies with one preferred class, or none, fill the table with a PNA of zero.
    is_preferred = rows["share_class"].astype("str").str.startswith("PN")
    stated = rows[is_preferred & (rows["quantity"] > 0)]
    distinct = stated.drop_duplicates(["document", "share_class"], keep="last")
    return datasets.from_columns("class_floats", distinct)
