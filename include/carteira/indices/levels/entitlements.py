"""What going ex does to the value of a holding: distributions take value out, and a subscription puts it in.

B3's ex-theoretical price is Pex = (Pc + S x Z - D - J - Rend - Vet) / (1 + B + S), and a holder of one share then has
1 + B + S of them. So the holding's value changes by the terms beside Pc, and a split or a bonus changes nothing.
"""

import numpy as np

from carteira.indices.holdings import Cause, HoldingEvent, Rescaling
from carteira.indices.levels.ledger import Flows
from carteira.indices.levels.positions import Positions
from carteira.market.prices import Prices


class Entitlements:
    """Arrays have one entry per ex-day and security of the whole market, in order of row."""

    def __init__(self, prices: Prices) -> None:
        terms = prices.adjustments
        self._row = terms.row.to_numpy()
        self._security = terms.security.to_numpy()
        self._income = terms.income.to_numpy()
        # In R$ per share with the right.
        self._value_added = {
            Cause.CASH: -self._income,  # D, J and Rend, net of tax
            Cause.CAPITAL_RETURN: -terms.capital.to_numpy(),
            Cause.HANDOUT: -terms.handout.to_numpy(),  # Vet
            Cause.SUBSCRIPTION: (terms.offered * terms.offer_price).to_numpy(),  # S x Z
        }
        self._value_once_ex = (terms.ex * (terms.shares_after + terms.offered)).to_numpy()

    def flows(self, positions: Positions) -> list[Flows]:
        """One for each cause."""
        entries = self._between(positions.first, positions.last)
        entries = entries[positions.has(self._security[entries])]
        rows = self._row[entries]
        securities = self._security[entries]
        shares = positions.entitled_shares(rows, securities)

        flows = []
        for cause, per_share in self._value_added.items():
            value = shares * per_share[entries]
            moved = value != 0
            causes = np.full(moved.sum(), cause.value, dtype=object)
            flows.append(Flows(rows[moved], securities[moved], causes, value[moved]))
        return flows

    def reinvestments(self, first: int, last: int) -> list[HoldingEvent]:
        """For an index that spends each dividend on the asset that paid it, at its ex-theoretical price."""
        entries = self._between(first, last)
        events: list[HoldingEvent] = []
        for entry in entries[self._income[entries] > 0]:
            factor = 1 + self._income[entry] / self._value_once_ex[entry]
            events.append(Rescaling(self._row[entry], self._security[entry], Cause.REINVESTMENT, factor))
        return events

    def _between(self, first: int, last: int) -> np.ndarray:
        start, stop = np.searchsorted(self._row, [first, last + 1])
        return np.arange(start, stop)
