"""The trading days between an evening and the next cut-off, with the random draws that fill them."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from statistics import NormalDist

import numpy as np

from carteira.forecasting import assumptions
from carteira.market.market import Market
from carteira.metrics.memory import Memory
from carteira.metrics.span import Span


@dataclass(eq=False)
class Horizon(Memory):
    """Draws have one row for each scenario and one column for each security of `tonight`."""

    tonight: Span  # one day: the last whose data is known
    cutoff_day: date  # for a metric that is taken before the cut-off, that earlier day
    seed: int
    _normal_draws: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    @property
    def market(self) -> Market:
        return self.tonight.market

    @property
    def day(self) -> date:
        return self.tonight.days[0].item()

    @cached_property
    def days_left(self) -> int:
        """After tonight, up to and including the cut-off."""
        return max(len(self.market.schedule.days.between(self.day, self.cutoff_day)) - 1, 0)

    @property
    def shape(self) -> tuple[int, int]:
        return assumptions.SCENARIOS, len(self.tonight.securities)

    def now(self, function: Callable[[Span], np.ndarray]) -> np.ndarray:
        """A metric's value tonight."""
        return self.tonight.once(function)[0]

    def random(self, purpose: str) -> np.random.Generator:
        """Evenings with the same seed and the same securities have the same draws, so only news moves a probability."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def normal(self, purpose: str) -> np.ndarray:
        """Standard normal draws. Each security gets the same evenly spread values, in an order of its own."""
        if purpose not in self._normal_draws:
            scenarios, securities = self.shape
            evenly_spread = np.tile(_normal_quantiles(scenarios), (securities, 1))
            self._normal_draws[purpose] = self.random(purpose).permuted(evenly_spread, axis=1).T
        return self._normal_draws[purpose]

    def happens(self, purpose: str, chance: np.ndarray | float) -> np.ndarray:
        return self.random(purpose).random(self.shape) < chance


@cache
def _normal_quantiles(count: int) -> np.ndarray:
    return np.array([NormalDist().inv_cdf((place + 0.5) / count) for place in range(count)])


def fading_weights(days: int, half_life_days: float) -> np.ndarray:
    """One weight for each of the last `days` days, the oldest first. The last is 1."""
    age = np.arange(days)[::-1]
    return 0.5 ** (age / half_life_days)
