"""What CVM's yearly ZIPs have in common: an index of the filings, and one table for each section of the form."""

import re

import pandas as pd

from carteira.errors import InputError
from carteira.language import phrase
from carteira.reading import codes, zips
from carteira.reading.bad_rows import too_many
from carteira.reading.columns import CellType, Column
from carteira.reading.finding import read_table
from carteira.reading.layout import Layout
from carteira.reading.options import ImportOptions

# The columns with which each section's rows name their filing.
FILING = {
    "document": Column(CellType.WHOLE, ["ID_Documento"], required=True),
    "cnpj": Column(codes.cnpj, ["CNPJ_Companhia"], required=True),
}
_INDEX = Layout(
    "CVM's index of forms",
    {
        "document": Column(CellType.WHOLE, ["ID_DOC"], required=True),
        "as_of": Column(CellType.DATE, ["DT_RECEB"], required=True),
    },
)


class YearlyFile:
    def __init__(self, content: bytes, name: str, index_file: re.Pattern[str]) -> None:
        if not zips.is_zip(content):
            raise InputError(name, phrase("it is not a ZIP") if content else phrase("it is empty"))
        self.warnings: list[str] = []
        self._content = content
        self._name = name
        self._members = zips.members(content, name)
        index = self._table(index_file, _INDEX)
        self._receipts = index[["document", "as_of"]].drop_duplicates("document")

    def has(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(member.filename) for member in self._members)

    def section(self, pattern: re.Pattern[str], layout: Layout) -> pd.DataFrame:
        """A section's rows, with `as_of`: the day CVM received their filing, which is when they became known."""
        return self._table(pattern, layout).merge(self._receipts, on="document", how="left")

    def _table(self, pattern: re.Pattern[str], layout: Layout) -> pd.DataFrame:
        member = next((member for member in self._members if pattern.search(member.filename)), None)
        if member is None:
            raise InputError(self._name, f"the ZIP lacks {layout.title}")
        # CVM does not quote fields, so a quotation mark in a company's name is plain text.
        table = zips.read(self._content, member, self._name).replace(b'"', b"")
        columns = [*layout.columns, "line"]
        if len(table.strip().splitlines()) == 1:  # only the headings, as before a year's first filing
            return pd.DataFrame(columns=columns)
        return self._readable_rows(table, f"{self._name}: {member.filename}", layout).reindex(columns=columns)

    def _readable_rows(self, table: bytes, name: str, layout: Layout) -> pd.DataFrame:
        """One company's mistake must not cost the others' forms. Its earlier form then stays in force."""
        lines = table.splitlines(keepends=True)
        errors: list[InputError] = []
        while not too_many(len(errors), len(lines) - 1):
            try:
                rows = read_table(b"".join(lines), name, layout, ImportOptions(decimal="."))
            except InputError as error:
                errors.append(error)
                line = _data_line_of(error)
                if line is None:
                    break
                lines[line - 1] = b"\r\n"  # blanked, so that the other lines keep their numbers
            else:
                self.warnings += [phrase("{error}; the row is left out", error=error) for error in errors]
                return rows
        raise errors[0]


def _data_line_of(error: InputError) -> int | None:
    """None for an error in the headings, or in the file as a whole."""
    place = re.fullmatch(r"line (\d+)", error.place or "")
    return int(place[1]) if place and int(place[1]) > 1 else None


def last_filing_of_each_day(rows: pd.DataFrame) -> pd.DataFrame:
    """A company that files twice on a day means the second."""
    last_document = rows.groupby(["cnpj", "as_of"])["document"].transform("max")
    return rows[rows["document"] == last_document]
