"""Free float from CVM's reference forms (Formulário de Referência): fre_cia_aberta_YYYY.zip."""

import re

import pandas as pd

from carteira.errors import InputError
from carteira.sources import codes, datasets, tables, zips
from carteira.sources.layouts import column
from carteira.sources.options import ImportOptions
from carteira.sources.parsed import Parsed

FORMS_FILE = re.compile(r"fre_cia_aberta_\d{4}\.csv$")
_FLOAT_FILE = re.compile(r"fre_cia_aberta_distribuicao_capital_\d{4}\.csv$")
_FORMS = tables.Layout(
    "CVM's index of forms",
    {"document": column("whole", "ID_DOC", required=True), "as_of": column("date", "DT_RECEB", required=True)},
)
_FLOAT = tables.Layout(
    "CVM's distribution of capital",
    {
        "document": column("whole", "ID_Documento", required=True),
        "cnpj": column(codes.cnpj, "CNPJ_Companhia", required=True),
        "common": column("count", "Quantidade_Acoes_Ordinarias_Circulacao"),
        "preferred": column("count", "Quantidade_Acoes_Preferenciais_Circulacao"),
    },
    needs=("common", "preferred"),
)


def parse(content: bytes, name: str) -> Parsed:
    """Each figure is dated by the day CVM received its form, which is when it became known."""
    if not zips.is_zip(content):
        raise InputError(name, "it is not a ZIP" if content else "it is empty")
    forms = _member(content, name, FORMS_FILE, _FORMS).drop(columns="line").drop_duplicates("document")
    rows = _member(content, name, _FLOAT_FILE, _FLOAT).merge(forms, on="document", how="left")
    usable = rows["as_of"].notna() & rows["cnpj"].notna() & rows[["common", "preferred"]].notna().any(axis=1)
    warnings = []
    if not usable.all():
        first = rows["line"][~usable].iloc[0]
        warnings.append(f"{(~usable).sum()} rows without a receipt date or figures are left out, from line {first}")
    latest = rows[usable].sort_values("document").drop_duplicates(["cnpj", "as_of"], keep="last").sort_values("line")
    return Parsed("cvm_fre", {"free_float": datasets.from_columns("free_float", latest, source="cvm")}, {}, warnings)


def _member(content: bytes, name: str, pattern: re.Pattern[str], layout: tables.Layout) -> pd.DataFrame:
    for member in zips.members(content, name):
        if pattern.search(member.filename):
            # CVM does not quote fields, so a quotation mark in a company's name is plain text.
            table = zips.read(content, member, name).replace(b'"', b"")
            return tables.read(table, f"{name}: {member.filename}", layout, ImportOptions(decimal="."))
    raise InputError(name, f"the ZIP lacks {layout.title}")
