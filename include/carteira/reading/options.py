"""What a user can say about a file that the file itself leaves open."""

import codecs
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from carteira.errors import CarteiraError
from carteira.reading import codes, dates, numerals

# An archived file is always read by the rules under which it was imported, so that a rebuild gives the same rows.
# The first edition knew no vendors' layouts, and took no notice of the columns that it did not read.
FIRST_EDITION = 1
CURRENT_EDITION = 2


@dataclass(frozen=True)
class ImportOptions:
    """All plain values, so that they can be archived beside the file."""

    index_code: str | None = None  # --index
    as_of: str | None = None  # --as-of, as YYYY-MM-DD
    decimal: str | None = None  # --decimal: "point" or "comma", kept as the mark itself
    date_order: str | None = None  # --date-order: "dmy" or "mdy"
    encoding: str | None = None  # --encoding
    ticker: str | None = None  # --ticker
    edition: int = CURRENT_EDITION

    def __post_init__(self) -> None:
        self._tidy("index_code", "--index", codes.index_code, "an index code such as IBOV")
        self._tidy("as_of", "--as-of", _iso_date, "a date such as 2024-09-02")
        self._tidy("decimal", "--decimal", codes.one_of(*numerals.MARKS, point=".", comma=","), "point or comma")
        self._tidy("date_order", "--date-order", codes.one_of(*dates.ORDERS), "dmy or mdy")
        self._tidy("encoding", "--encoding", _text_encoding, "an encoding such as cp850")
        self._tidy("ticker", "--ticker", codes.ticker, "a ticker such as PETR4")

    def _tidy(self, field: str, flag: str, reader: Callable[[str], str], expected: str) -> None:
        given = getattr(self, field)
        if given is None:
            return
        try:
            object.__setattr__(self, field, reader(str(given)))
        except (ValueError, LookupError):
            raise CarteiraError(f"{flag} takes {expected}, not {given!r}") from None

    @property
    def is_first_edition(self) -> bool:
        return self.edition == FIRST_EDITION

    @property
    def day(self) -> date | None:
        return date.fromisoformat(self.as_of) if self.as_of else None


def _iso_date(text: str) -> str:
    return date.fromisoformat(text).isoformat()


def _text_encoding(name: str) -> str:
    "a".encode(name)  # refuses codecs that are not for text, such as zlib
    return codecs.lookup(name).name


NO_OPTIONS = ImportOptions()
