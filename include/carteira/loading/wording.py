"""Lists in messages."""

from collections.abc import Iterable

_NAMES_SHOWN = 4


def some_of(names: Iterable[str]) -> str:
    """As in "PETR, VALE, ABEV, ITUB and 12 more"."""
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(distinct[:_NAMES_SHOWN])
    others = len(distinct) - _NAMES_SHOWN
    return f"{shown} and {others:,} more" if others > 0 else shown
