"""A sheet in which a layout's headings were found, and its typed rows."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from carteira.errors import InputError
from carteira.language import phrase
from carteira.reading.conversion import Converter
from carteira.reading.grid import Sheet
from carteira.reading.layout import Layout, heading_key
from carteira.reading.options import NO_OPTIONS, ImportOptions
from carteira.reading.text import shown

_FOOTER = r"(?i)(sub)?total( geral)?:?$|(fonte|source) ?:|#\s"
# A total fills its label and a figure, so with so few needed columns it leaves none of them blank.
_COLUMNS_THAT_A_TOTAL_FILLS = 2


@dataclass
class Table:
    sheet: Sheet
    layout: Layout
    line: int  # of the headings
    headings: list[str]
    body: pd.DataFrame
    titles: list[str]  # the rows above the headings
    warnings: list[str] = field(default_factory=list)
    lines_left_out: list[int] = field(default_factory=list)
    unused: set[str] = field(default_factory=set)  # columns of the layout that turned out to be of no use

    @cached_property
    def positions(self) -> dict[str, int]:
        """Where each of the layout's columns is, for those that the table has."""
        candidates: dict[str, list[int]] = {}
        for position, heading in enumerate(self.headings):
            name = self.layout.column_under(heading_key(heading))
            if name:
                candidates.setdefault(name, []).append(position)
        return {name: self._only_position(name, candidates[name]) for name in sorted(candidates)}

    @property
    def unread_positions(self) -> list[int]:
        return [position for position in self._headed_positions if position not in self.positions.values()]

    @property
    def ignored_headings(self) -> list[str]:
        unused = [position for name, position in self.positions.items() if name in self.unused]
        return [self.headings[position] for position in sorted([*self.unread_positions, *unused])]

    def leave_unused(self, *columns: str) -> None:
        self.unused.update(columns)

    def leave_out(self, lines: list[int], description: str) -> None:
        """Take note of rows that the caller drops."""
        if not lines:
            return
        self.lines_left_out.extend(lines)
        place = f"{self.sheet.unit} {lines[0]}"
        if len(lines) == 1:
            self.warnings.append(phrase("{place}, {description}, is left out", place=place, description=description))
        else:
            several = phrase("{rows:,} rows {description} are left out, from {place}")
            self.warnings.append(several.format(rows=len(lines), description=description, place=place))

    def without(self, rows: pd.Series) -> "Table":
        return replace(self, body=self.body[~rows])

    def read(self, options: ImportOptions = NO_OPTIONS) -> pd.DataFrame:
        """The layout's columns that the table has, typed, and `line`."""
        body = self.data_rows()
        if body.empty:
            raise InputError(self.sheet.name, f"it has the headings of {self.layout.title} but no rows")
        cells = {name: body[position] for name, position in self.positions.items()}
        unread = [] if options.is_first_edition else [body[position] for position in self.unread_positions]
        arrays = Converter(self.sheet, options, unread).convert(cells, self.layout.columns)
        return pd.DataFrame(arrays | {"line": body.index.to_numpy()}, copy=False)

    @property
    def _headed_positions(self) -> list[int]:
        return [position for position, heading in enumerate(self.headings) if heading]

    def _only_position(self, name: str, candidates: list[int]) -> int:
        """A column's own name outranks its other headings."""
        named = [position for position in candidates if heading_key(self.headings[position]) == heading_key(name)]
        preferred_keys = [heading_key(heading) for heading in self.layout.columns[name].preferred]
        preferred = [position for position in candidates if heading_key(self.headings[position]) in preferred_keys]
        best = named or preferred or candidates
        if len(best) > 1:
            both = " and ".join(shown(self.headings[position]) for position in best[:2])
            raise self.sheet.error(f"{both} could both be the {name} column; remove or rename one", self.line)
        return best[0]

    def data_rows(self) -> pd.DataFrame:
        """The body without repeated headings, totals and notes, and known to line up with the headings."""
        if self.sheet.headings:
            return self.body
        repeats_headings = (self.body == self.headings).all(axis=1)
        body = self._without_footers(self.body[~repeats_headings])
        self._refuse_cut_last_line(body)
        if self.sheet.separator:
            self._refuse_spilled_fields(body)
        return body

    def _without_footers(self, body: pd.DataFrame) -> pd.DataFrame:
        is_footer = body[self._headed_positions[0]].str.match(_FOOTER)
        needed = body[[self.positions[name] for name in self.layout.needed]]
        if len(self.layout.needed) > _COLUMNS_THAT_A_TOTAL_FILLS:
            is_footer &= (needed == "").any(axis=1)
        if not is_footer.any():
            return body
        place = f"{self.sheet.unit} {is_footer.idxmax()}"
        self.warnings.append(phrase("{place} is a total or a note, and is left out", place=place))
        self.lines_left_out.extend(body.index[is_footer].tolist())
        return body[~is_footer]

    def _refuse_cut_last_line(self, body: pd.DataFrame) -> None:
        if self.sheet.unended_line not in body.index:
            return
        narrowest_before = min(self.sheet.widths[line] for line in [self.line, *body.index[:-1]])
        if self.sheet.widths[self.sheet.unended_line] < narrowest_before:
            raise self.sheet.error(phrase("the file is cut short in its last line"), body.index[-1])

    def _refuse_spilled_fields(self, body: pd.DataFrame) -> None:
        """An unquoted decimal comma moves every later field one column to the right."""
        width = self._headed_positions[-1] + 1
        is_spilled = (body.iloc[:, width:] != "").any(axis=1)
        if self.sheet.separator == ",":  # the field pushed past the headings may be a blank one
            widths = pd.Series(self.sheet.widths).reindex(body.index)
            is_spilled |= widths > max(width, widths.min())
        if is_spilled.any():
            cause = f"it has more fields than there are headings; quote any value with a '{self.sheet.separator}' in it"
            raise self.sheet.error(cause, is_spilled.idxmax())
