"""The generic table reader: finds a layout's headings in a sheet and returns typed rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from carteira.errors import InputError
from carteira.reading import sheets
from carteira.reading.columns import Column, Typer
from carteira.reading.options import NO_OPTIONS, ImportOptions
from carteira.reading.sheets import Sheet
from carteira.reading.text import fold, shown

_HEADER_WITHIN = 30  # rows that are not blank
_FOOTER = r"(?i)(sub)?total( geral)?:?$|(fonte|source) ?:|#\s"


@dataclass(frozen=True, eq=False)
class Layout:
    title: str
    columns: dict[str, Column]
    needs: tuple[str, ...] = ()  # headings that must be there although their cells may be blank
    unless: tuple[str, ...] = ()  # headings which show that the table is something else

    @cached_property
    def needed(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.required or name in self.needs]

    @cached_property
    def by_heading(self) -> dict[str, tuple[str, int]]:
        """Each heading's column and rank. A column's own name outranks its other headings."""
        others = {_key(heading): (name, 1) for name, column in self.columns.items() for heading in column.headings}
        return others | {_key(name): (name, 0) for name in self.columns}

    def columns_among(self, keys: list[str]) -> set[str]:
        if any(_key(heading) in keys for heading in self.unless):
            return set()
        return {self.by_heading[key][0] for key in keys if key in self.by_heading}


@dataclass
class Table:
    """A sheet in which a layout's headings were found."""

    sheet: Sheet
    layout: Layout
    line: int  # of the headings
    headings: list[str]
    body: pd.DataFrame
    titles: list[str]  # the rows above the headings
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def positions(self) -> dict[str, int]:
        known = [(self.layout.by_heading.get(_key(heading)), at) for at, heading in enumerate(self.headings)]
        best: dict[str, tuple[int, int]] = {}
        for (name, rank), at in sorted((match, at) for match, at in known if match):
            if best.setdefault(name, (rank, at))[0] == rank and best[name][1] != at:
                both = f"{shown(self.headings[best[name][1]])} and {shown(self.headings[at])}"
                raise self.sheet.error(f"{both} could both be the {name} column; remove or rename one", self.line)
        return {name: at for name, (_, at) in best.items()}

    def without(self, rows: pd.Series) -> "Table":
        return replace(self, body=self.body[~rows])

    def read(self, options: ImportOptions = NO_OPTIONS) -> pd.DataFrame:
        """The layout's columns that the table has, typed, and `line`."""
        body = self.body if self.sheet.headings else self._data_rows()
        if body.empty:
            raise InputError(self.sheet.name, f"it has the headings of {self.layout.title} but no rows")
        typed = Typer(self.sheet, options).typed({n: body[at] for n, at in self.positions.items()}, self.layout.columns)
        return pd.DataFrame(typed | {"line": body.index.to_numpy()}, copy=False)

    def _data_rows(self) -> pd.DataFrame:
        """The body without repeated headings, totals and notes, and known to line up with the headings."""
        body = self.body[~(self.body == self.headings).all(axis=1)]
        first = body[min(at for at, heading in enumerate(self.headings) if heading)]
        needed = body[[self.positions[name] for name in self.layout.needed]]
        if (footer := first.str.match(_FOOTER) & ((needed == "").any(axis=1) | (needed.shape[1] <= 2))).any():
            self.warnings.append(f"{self.sheet.unit} {footer.idxmax()} is a total or a note, and is left out")
            body = body[~footer]
        last = self.sheet.open_line
        if last in body.index and self.sheet.widths[last] < min(
            self.sheet.widths[n] for n in [self.line, *body.index[:-1]]
        ):
            raise self.sheet.error("the file is cut short in its last line", body.index[-1])
        if self.sheet.separator:
            self._refuse_spilled_fields(body)
        return body

    def _refuse_spilled_fields(self, body: pd.DataFrame) -> None:
        """An unquoted decimal comma moves every later field one column to the right."""
        width = max(at for at, heading in enumerate(self.headings) if heading) + 1
        spilled = list(body.index[(body.iloc[:, width:] != "").any(axis=1)][:1])
        if self.sheet.separator == ",":  # the field pushed past the headings may be a blank one
            widths = pd.Series(self.sheet.widths).reindex(body.index)
            spilled += list(body.index[widths > max(width, widths.min())][:1])
        if spilled:
            cause = f"it has more fields than there are headings; quote any value with a '{self.sheet.separator}' in it"
            raise self.sheet.error(cause, min(spilled))


def _key(heading: str) -> str:
    """'Preço de Fechamento (R$)' and 'preco_fechamento' are one heading."""
    return "".join(word for word in fold(heading.replace("R$", "")).split() if word not in ("de", "do", "da"))


def _heading_rows(sheet: Sheet) -> list[tuple[int, list[str]]]:
    if sheet.headings:
        return [(0, sheet.headings)]
    top = sheet.cells.head(_HEADER_WITHIN)
    return list(zip(top.index.tolist(), top.to_numpy().tolist(), strict=True))


def find(sheet: Sheet, layouts: Sequence[Layout]) -> Table | None:
    """The first row with all that a layout needs. The layout that explains most headings wins, then the earlier."""
    titles: list[str] = []
    for line, row in _heading_rows(sheet):
        keys = [_key(cell) for cell in row]
        if fitting := [layout for layout in layouts if layout.columns_among(keys) >= set(layout.needed)]:
            layout = max(fitting, key=lambda layout: len(layout.columns_among(keys)))
            return Table(sheet, layout, line, row, sheet.cells.loc[line + 1 :], titles)
        titles.append(" ".join(filter(None, row)))
    return None


def find_one(found: Sequence[Sheet], layouts: Sequence[Layout], name: str) -> Table:
    tables = [table for sheet in found if (table := find(sheet, layouts))]
    if len(tables) > 1:
        raise InputError(name, f"{len(tables)} of its sheets hold a table; save each as a file of its own")
    if tables:
        return tables[0]
    near = [
        (len(has), -len(missing), line, layout.title, missing)
        for sheet in found
        for line, row in _heading_rows(sheet)
        for layout in layouts
        if (has := layout.columns_among([_key(cell) for cell in row]))
        and (missing := [column for column in layout.needed if column not in has])
        and (len(has) > len(missing) or len(layouts) == 1)
    ]
    if not near:
        expected = f"the headings {', '.join(layouts[0].needed)}" if len(layouts) == 1 else "headings that we know"
        raise InputError(name, f"its format is not recognised: no row has {expected} (see docs/importing.md)")
    *_, line, title, missing = max(near, key=lambda candidate: candidate[:2])
    cause = f"its format is not recognised: the nearest is {title}, which also needs the column {', '.join(missing)}"
    raise InputError(name, cause, f"{found[0].unit} {line}" if line else None)


def read(content: bytes, name: str, layout: Layout, options: ImportOptions = NO_OPTIONS) -> pd.DataFrame:
    """A CSV, xlsx or Parquet file that must have `layout`."""
    return find_one(sheets.read(content, name, options.encoding), [layout], name).read(options)
