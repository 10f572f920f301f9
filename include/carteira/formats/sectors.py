"""B3's workbook of sectors and listing segments (Classificação Setorial)."""

from datetime import date
from typing import Any

from carteira.errors import InputError
from carteira.reading import codes, datasets, dates, sheets
from carteira.reading.parsed import Parsed
from carteira.reading.sheets import Sheet
from carteira.reading.text import fold, tidy

_GROUPS = ("sector", "subsector", "segment")
_HEADINGS = {
    "setor economico": "sector", "setor": "sector", "subsetor": "subsector", "segmento": "segment",
    "codigo": "issuer", "nome de pregao": "name", "nome": "name", "segmento de negociacao": "listing_segment",
    "segmento de listagem": "listing_segment",
}  # fmt: skip
_LISTING_SEGMENTS = {
    "novo mercado": "NM", "nivel 1": "N1", "nivel 2": "N2", "bovespa mais": "MA", "bovespa mais nivel 2": "M2",
}  # fmt: skip


def parse(content: bytes, name: str, as_of: date | None = None) -> Parsed:
    """Dated by the file's name, else by `as_of`, else by when the workbook was last saved."""
    for sheet in sheets.read(content, name):
        if columns := find_columns(sheet):
            return parse_sheet(sheet, columns, dates.in_file_name(name) or as_of)
    raise InputError(name, "no sheet has the headings SETOR, SUBSETOR, SEGMENTO and CÓDIGO")


def find_columns(sheet: Sheet) -> dict[str, int] | None:
    """Positions by heading. The headings take one or two rows, and a second SEGMENTO is the listing segment."""
    top = [] if sheet.headings else [list(map(fold, row)) for row in sheet.cells.head(30).to_numpy().tolist()]
    for start, first in enumerate(top):
        if "subsetor" not in first or any(cell.startswith(("data", "date", "as of")) for cell in first):
            continue  # with a column of dates it is a user's table
        columns: dict[str, int] = {}
        for row in top[start : start + (1 if "codigo" in first else 2)]:
            for position, heading in enumerate(row):
                if column := _HEADINGS.get(heading):
                    repeated = column == "segment" and columns.get(column, position) != position
                    columns.setdefault("listing_segment" if repeated else column, position)
        if {*_GROUPS, "issuer"} <= columns.keys():
            return columns if "codigo" in first else {"name": columns["segment"]} | columns
    return None


def parse_sheet(sheet: Sheet, columns: dict[str, int], as_of: date | None) -> Parsed:
    if not (as_of := as_of or sheet.saved):
        raise InputError(sheet.name, "neither it nor its name says which day it is of; give --as-of")
    rows: dict[str, dict[str, Any]] = {}
    group: dict[str, str | None] = dict.fromkeys(_GROUPS)
    warnings, started = [], False
    for line, row in zip(sheet.cells.index, sheet.cells.to_numpy().tolist(), strict=True):
        cells = {column: tidy(row[position]) for column, position in columns.items()}
        is_heading = fold(cells["subsector"] or "") == "subsetor" or fold(cells["issuer"] or "") == "codigo"
        started |= is_heading
        if is_heading or not started:
            continue
        # A group is named on its first row only. In the older layout, companies' names share the segment's column.
        for column in _GROUPS:
            if cells[column] and not (cells["issuer"] and columns[column] == columns.get("name")):
                group[column] = cells[column]
        if not cells["issuer"]:
            continue
        try:
            issuer = codes.issuer(cells["issuer"])
        except ValueError as error:
            warnings.append(f"row {line}: {cells['issuer']!r} {error}, and is left out")
            continue
        if not group["sector"]:
            raise sheet.error(f"{issuer} is under no sector; the columns may not match their headings", line)
        listing = _listing_segment(cells.get("listing_segment"))
        entry = {"issuer": issuer, "name": cells.get("name"), "listing_segment": listing, "line": line, **group}
        if rows.setdefault(issuer, entry) is not entry:
            warnings.append(f"row {line}: {issuer} is listed again; its first row is kept")
    if not rows:
        raise InputError(sheet.name, "it lists no company")
    return Parsed("sectors", {"sectors": datasets.from_rows("sectors", list(rows.values()), as_of=as_of)}, {}, warnings)


def _listing_segment(written: str | None) -> str | None:
    if not written:
        return None
    words = fold(written).removesuffix(" de governanca corporativa")
    return _LISTING_SEGMENTS.get(words, written.upper())
