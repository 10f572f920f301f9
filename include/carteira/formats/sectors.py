"""B3's workbook of sectors and listing segments (Classificação Setorial)."""

from collections.abc import Iterator
from datetime import date

from carteira.errors import InputError
from carteira.language import phrase
from carteira.reading import codes, datasets, dates, sheets
from carteira.reading.datasets import Row
from carteira.reading.finding import HEADINGS_WITHIN
from carteira.reading.grid import Sheet
from carteira.reading.parsed import Parsed
from carteira.reading.text import fold, tidy

Positions = dict[str, int]  # by column of the dataset

_GROUPS = ("sector", "subsector", "segment")
_COLUMNS_BY_HEADING = {
    "setor economico": "sector",
    "setor": "sector",
    "subsetor": "subsector",
    "segmento": "segment",
    "codigo": "issuer",
    "nome de pregao": "name",
    "nome": "name",
    "segmento de negociacao": "listing_segment",
    "segmento de listagem": "listing_segment",
}
_DATE_HEADINGS = ("data", "date", "as of")
_LISTING_SEGMENTS = {
    "novo mercado": "NM",
    "nivel 1": "N1",
    "nivel 2": "N2",
    "bovespa mais": "MA",
    "bovespa mais nivel 2": "M2",
}


def parse(content: bytes, name: str, as_of: date | None = None) -> Parsed:
    """Dated by the file's name, else by `as_of`, else by when the workbook was last saved."""
    for sheet in sheets.read(content, name):
        positions = find_columns(sheet)
        if positions:
            return parse_sheet(sheet, positions, dates.in_file_name(name) or as_of)
    raise InputError(name, phrase("no sheet has the headings SETOR, SUBSETOR, SEGMENTO and CÓDIGO"))


def find_columns(sheet: Sheet) -> Positions | None:
    """The newer layout has one row of headings. The older has two, and puts names in the segment's column."""
    if sheet.headings:
        return None
    top = [list(map(fold, row)) for _, row in sheet.top_rows(HEADINGS_WITHIN)]
    for start, first_row in enumerate(top):
        is_users_table = any(cell.startswith(_DATE_HEADINGS) for cell in first_row)
        if "subsetor" not in first_row or is_users_table:
            continue
        is_older_layout = "codigo" not in first_row
        positions = _positions_in(top[start : start + 2] if is_older_layout else [first_row])
        if positions.keys() >= {*_GROUPS, "issuer"}:
            if is_older_layout:
                positions.setdefault("name", positions["segment"])
            return positions
    return None


def _positions_in(heading_rows: list[list[str]]) -> Positions:
    positions: Positions = {}
    for row in heading_rows:
        for position, heading in enumerate(row):
            column = _COLUMNS_BY_HEADING.get(heading)
            if column == "segment" and positions.get("segment", position) != position:
                column = "listing_segment"  # a second SEGMENTO
            if column:
                positions.setdefault(column, position)
    return positions


def parse_sheet(sheet: Sheet, positions: Positions, as_of: date | None) -> Parsed:
    as_of = as_of or sheet.saved
    if not as_of:
        raise InputError(sheet.name, "neither it nor its name says which day it is of; give --as-of")
    by_issuer: dict[str, Row] = {}
    warnings = []
    for company in _companies(sheet, positions):
        line = company["line"]
        try:
            issuer = codes.issuer(company["issuer"])
        except ValueError as error:
            warnings.append(
                phrase(
                    "row {line}: {given!r} {error}, and is left out", line=line, given=company["issuer"], error=error
                )
            )
            continue
        if not company["sector"]:
            raise sheet.error(
                phrase("{issuer} is under no sector; the columns may not match their headings", issuer=issuer), line
            )
        if issuer in by_issuer:
            warnings.append(
                phrase("row {line}: {issuer} is listed again; its first row is kept", line=line, issuer=issuer)
            )
        else:
            by_issuer[issuer] = company | {"issuer": issuer}
    if not by_issuer:
        raise InputError(sheet.name, phrase("it lists no company"))
    frame = datasets.from_rows("sectors", list(by_issuer.values()), as_of=as_of)
    return Parsed("sectors", {"sectors": frame}, warnings=warnings)


def _companies(sheet: Sheet, positions: Positions) -> Iterator[Row]:
    """The rows with a code, each with its groups. A group is named on its first row only."""
    groups: dict[str, str | None] = dict.fromkeys(_GROUPS)
    for line, cells in _rows_below_headings(sheet, positions):
        for group in _GROUPS:
            holds_company_name = cells["issuer"] and positions[group] == positions.get("name")
            if cells[group] and not holds_company_name:
                groups[group] = cells[group]
        if cells["issuer"]:
            yield {
                "issuer": cells["issuer"],
                "name": cells.get("name"),
                "listing_segment": _listing_segment(cells.get("listing_segment")),
                "line": line,
                **groups,
            }


def _rows_below_headings(sheet: Sheet, positions: Positions) -> Iterator[tuple[int, dict[str, str | None]]]:
    """The headings may come again above each sector."""
    has_seen_headings = False
    for line, row in sheet.top_rows(len(sheet.cells)):
        cells = {column: tidy(row[position]) for column, position in positions.items()}
        if fold(cells["subsector"] or "") == "subsetor" or fold(cells["issuer"] or "") == "codigo":
            has_seen_headings = True
        elif has_seen_headings:
            yield line, cells


def _listing_segment(written: str | None) -> str | None:
    if not written:
        return None
    words = fold(written).removesuffix(" de governanca corporativa")
    return _LISTING_SEGMENTS.get(words, written.upper())
