"""Lists inside English sentences."""

from collections.abc import Iterable, Sequence

from carteira.language.phrases import phrase

# How many items a sentence names before it counts the rest.
FEW = 4
SEVERAL = 8


def some_of(items: Iterable[object], most: int = SEVERAL, *, have_commas: bool = False) -> str:
    """As in "PETR, VALE, ABEV, ITUB and 12 more". Items that have commas themselves are parted by semicolons."""
    names = [str(item) for item in items]
    shown = ("; " if have_commas else ", ").join(names[:most])
    others = len(names) - most
    if others <= 0:
        return shown
    if have_commas:
        return phrase("{items}; {others:,} more", items=shown, others=others)
    return phrase("{items} and {others:,} more", items=shown, others=others)


def any_of(items: Sequence[str]) -> str:
    """As in "NM or N1 or N2"."""
    if len(items) <= 1:
        return "".join(items)
    return phrase("{first} or {others}", first=items[0], others=any_of(items[1:]))


def all_of(items: Sequence[str]) -> str:
    """As in "DIVIDENDO and RENDIMENTO"."""
    if len(items) <= 1:
        return "".join(items)
    return phrase("{first} and {others}", first=items[0], others=all_of(items[1:]))
