"""One evening's forecast of one index."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from carteira.forecasting.simulation import Scenarios
from carteira.forecasting.tipping_points import TippingPoint
from carteira.indices.composition import Composition

WEIGHT_RANGE = (0.1, 0.9)


@dataclass(frozen=True)
class Chances:
    """Arrays have one entry per security. They are NaN for an index whose members come from a private list."""

    probability: np.ndarray  # of being in B3's final portfolio
    weight_low: np.ndarray  # if it is a member, its weight is within these in 8 of 10 scenarios
    weight_high: np.ndarray
    expected_weight: np.ndarray  # the mean over all scenarios, with 0 where it is out, at the evening's closes

    @classmethod
    def unknown(cls, count: int) -> "Chances":
        return cls(*np.full((4, count), np.nan))

    @classmethod
    def of(cls, scenarios: Scenarios, count: int) -> "Chances":
        securities = scenarios.securities
        members = scenarios.members
        probability = np.zeros(count)
        expected_weight = np.zeros(count)
        probability[securities] = members.mean(axis=0)
        # Flows set this against holdings at tonight's closes. A move of prices changes both alike, and is no trade.
        expected_weight[securities] = scenarios.weights_tonight.mean(axis=0)

        weight_range = np.full((2, count), np.nan)
        times_in = members.sum(axis=0)
        columns = np.flatnonzero(times_in)
        # Sorted, a column has its zeros first, and then its weights as a member.
        ordered = np.sort(scenarios.weights[:, columns], axis=0)
        first_as_member = len(ordered) - times_in[columns]
        for end, quantile in enumerate(WEIGHT_RANGE):
            rows = first_as_member + (quantile * times_in[columns]).astype(int)
            weight_range[end, securities[columns]] = ordered[rows, np.arange(len(columns))]
        return cls(probability, weight_range[0], weight_range[1], expected_weight)

    def widened_to(self, weight: np.ndarray) -> "Chances":
        """With ranges that reach the weights of the expected portfolio, which a cap can put outside them."""
        has_a_range = ~np.isnan(self.weight_low)
        weight = np.where(has_a_range, weight, np.nan)
        return replace(self, weight_low=np.fmin(self.weight_low, weight), weight_high=np.fmax(self.weight_high, weight))


@dataclass(frozen=True)
class Forecast:
    portfolio: Composition  # if every asset does as expected, with the evening's tickers and closes
    cutoff_date: date  # the third preview's
    chances: Chances
    tipping_points: dict[int, TippingPoint]  # by security; none from the cut-off on

    def members_table(self) -> pd.DataFrame:
        """The portfolio's table, with each member's probability and range of weight."""
        members = np.flatnonzero(self.portfolio.included)
        chances = pd.DataFrame(
            {
                "ticker": self.portfolio.cutoff.tickers[members],
                "probability": self.chances.probability[members],
                "weight_low": self.chances.weight_low[members],
                "weight_high": self.chances.weight_high[members],
            }
        )
        table = self.portfolio.members_table().merge(chances, on="ticker", how="left")
        # `cutoff_date` is the day of the data and of the weights, as in every table of members.
        return table.assign(real_cutoff_date=pd.Timestamp(self.cutoff_date))
