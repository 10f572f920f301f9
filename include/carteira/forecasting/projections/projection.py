"""A metric at the cut-off, as a function of the one thing that drives it until then."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np


class DriverKind(StrEnum):
    """The drivers that a trader can watch. Each is over the days between tonight and the cut-off."""

    DAILY_VOLUME = "daily_volume"  # the mean, in R$ a day
    DIVIDEND = "dividend"  # the sum, in R$ per share
    VOLATILITY = "volatility"  # a fraction a year
    PRICE = "price"  # the mean, in R$ per share
    BETA = "beta"
    PRESENCE = "presence"  # the share of days with a trade


@dataclass(frozen=True)
class Driver:
    kind: DriverKind
    expected: np.ndarray  # one value per security
    simulate: Callable[[], np.ndarray]  # one row for each scenario
    least: np.ndarray | float = 0.0  # what is already certain


@dataclass(frozen=True)
class Projection:
    driver: Driver
    # Takes values of the driver, with one column per security, and gives the metric. It never falls as they rise.
    given: Callable[[np.ndarray], np.ndarray]

    def expected(self) -> np.ndarray:
        return self.given(self.driver.expected[None, :])[0]

    def simulated(self) -> np.ndarray:
        return self.given(self.driver.simulate())
