"""A free float for each security, with where it came from."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from carteira.indices.holdings import shares_per_unit
from carteira.language import phrase
from carteira.market.market import Market

# In place of a row: a figure that is a guess, or a float that B3 has never fixed.
NEVER = -1


class FloatSource(IntEnum):
    """From the worst to the best."""

    TURNOVER = 0
    CVM = 1
    B3_EARLIER_PERIOD = 2
    B3_EARLIER_PREVIEW = 3
    B3_THIS_PERIOD = 4
    USER = 5

    def describe(self, count: int) -> str:
        """Says that so many free floats came from this source."""
        return _DESCRIPTIONS[self].format(assets=count)


_DESCRIPTIONS = {
    FloatSource.TURNOVER: phrase("{assets} estimated from turnover"),
    FloatSource.CVM: phrase("{assets} from CVM's reference form"),
    FloatSource.B3_EARLIER_PERIOD: phrase("{assets} from B3's quantities of earlier periods"),
    FloatSource.B3_EARLIER_PREVIEW: phrase("{assets} from B3's earlier previews"),
    FloatSource.B3_THIS_PERIOD: phrase("{assets} from B3's quantities for this period in other indices"),
    FloatSource.USER: phrase("{assets} from the user's file"),
}


@dataclass(frozen=True)
class FloatReading:
    """What one source says of some securities. Arrays have one entry for each of them."""

    source: FloatSource
    securities: np.ndarray
    shares: np.ndarray  # in the shares of the cut-off; NaN where it says nothing usable
    counted_on: np.ndarray  # the row on which the figure held


@dataclass
class FreeFloat:
    """Arrays have one entry per security."""

    shares: np.ndarray  # in the shares of the cut-off
    source: np.ndarray  # values of FloatSource
    counted_on: np.ndarray  # the row on which the figure held
    fixed_on: np.ndarray  # the cut-off on which B3 last read the company's form
    doubtful_form: np.ndarray  # where CVM's form is too far from B3's quantity to be used

    @classmethod
    def guessed_as(cls, shares: np.ndarray) -> "FreeFloat":
        return cls(
            shares=shares.copy(),
            source=np.full(len(shares), FloatSource.TURNOVER),
            counted_on=np.full(len(shares), NEVER),
            fixed_on=np.full(len(shares), NEVER),
            doubtful_form=np.zeros(len(shares), dtype=bool),
        )

    def copy(self) -> "FreeFloat":
        return replace(self, **{name: values.copy() for name, values in vars(self).items()})

    @property
    def is_guess(self) -> np.ndarray:
        return self.source == FloatSource.TURNOVER

    def known(self, securities: np.ndarray) -> np.ndarray:
        """Their shares; NaN for a guess."""
        return np.where(self.is_guess[securities], np.nan, self.shares[securities])

    def overwrite(self, reading: FloatReading) -> None:
        usable = reading.shares > 0
        securities = reading.securities[usable]
        self.shares[securities] = reading.shares[usable]
        self.source[securities] = reading.source
        self.counted_on[securities] = reading.counted_on[usable]


def carried(
    market: Market, securities: np.ndarray | int, shares: np.ndarray, counted_on: np.ndarray | int, row: int
) -> np.ndarray:
    """Shares that were each counted on a row of its own, after the splits, bonuses and subscriptions up to `row`."""
    return shares * shares_per_unit(market, row, securities) / shares_per_unit(market, counted_on, securities)


def typical(ratios: np.ndarray) -> float:
    """The median of those that are positive numbers; 1 if none is."""
    usable = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.median(usable)) if len(usable) else 1.0
