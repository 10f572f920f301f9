"""The columns by which a kind of table is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from carteira.reading.columns import Column
from carteira.reading.text import fold

_LINKING_WORDS = ("de", "do", "da")


def heading_key(heading: str) -> str:
    """'Preço de Fechamento (R$)' and 'preco_fechamento' are one heading."""
    words = fold(heading.replace("R$", "")).split()
    return "".join(word for word in words if word not in _LINKING_WORDS)


@dataclass(frozen=True, eq=False)
class Layout:
    title: str
    columns: dict[str, Column]
    needs: tuple[str, ...] = ()  # columns whose headings must be there although their cells may be blank
    unless: tuple[str, ...] = ()  # headings which show that the table is something else
    only_with: tuple[str, ...] = ()  # headings that are not read, of which the table must have one

    @cached_property
    def needed(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.required or name in self.needs]

    def column_under(self, key: str) -> str | None:
        """The name of the column that a heading with this key stands for."""
        return self._names_by_key.get(key)

    def columns_among(self, keys: Sequence[str]) -> set[str]:
        if any(heading_key(heading) in keys for heading in self.unless):
            return set()
        if self.only_with and not any(heading_key(heading) in keys for heading in self.only_with):
            return set()
        return {self._names_by_key[key] for key in keys if key in self._names_by_key}

    @cached_property
    def _names_by_key(self) -> dict[str, str]:
        names = {}
        for name, column in self.columns.items():
            for heading in column.headings:
                names[heading_key(heading)] = name
        own_names = {heading_key(name): name for name in self.columns}
        return names | own_names
