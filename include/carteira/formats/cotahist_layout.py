"""Where each field stands in a COTAHIST record, after B3's layout."""

from dataclasses import dataclass

import numpy as np

from carteira.language import phrase

WIDTH = 245
CASH_MARKET = 10  # standard lots


@dataclass(frozen=True)
class Field:
    """Positions count from 1 and include both ends, as in B3's layout."""

    first: int
    last: int

    @property
    def width(self) -> int:
        return self.last - self.first + 1

    @property
    def span(self) -> slice:
        return slice(self.first - 1, self.last)

    @property
    def place_values(self) -> np.ndarray:
        """100, 10 and 1 for a field of three digits."""
        return 10 ** np.arange(self.width - 1, -1, -1)

    def __str__(self) -> str:
        return phrase("positions {first} to {last}", first=self.first, last=self.last)


MARKET = Field(25, 27)
DIGITS_BEFORE_ISIN = Field(203, 230)  # expiry, price factor and strike in points
TRAILER_COUNT = Field(32, 42)
NUMBERS = {
    "date": Field(3, 10),
    "bdi": Field(11, 12),
    "open": Field(57, 69),
    "high": Field(70, 82),
    "low": Field(83, 95),
    "average": Field(96, 108),
    "close": Field(109, 121),
    "trades": Field(148, 152),
    "quantity": Field(153, 170),
    "volume": Field(171, 188),
    "price_factor": Field(211, 217),
    "distribution": Field(243, 245),
}
TEXTS = {
    "ticker": Field(13, 24),
    "name": Field(28, 39),
    "specification": Field(40, 49),
    "currency": Field(53, 56),
    "isin": Field(231, 242),
}

# The parts of the specification (ESPECI), as in "ON  ED  NM".
SHARE_CLASS = slice(0, 4)
EX_MARK = slice(4, 8)
SEGMENT = slice(8, 10)
