"""The reducer's ledger: each change to a portfolio's value between a close and the next opening."""

from dataclasses import dataclass

import numpy as np

from carteira.indices.holdings import Cause, HoldingChange

# The security of an entry that is about the whole portfolio.
NO_SECURITY = -1


@dataclass(frozen=True)
class Flows:
    """R$ that events add to a portfolio before the opening of `row`. Arrays have one entry per event."""

    row: np.ndarray
    security: np.ndarray
    cause: np.ndarray  # values of Cause
    value: np.ndarray  # negative where value leaves

    @classmethod
    def of_changes(cls, changes: list[HoldingChange]) -> "Flows":
        return cls(
            row=np.array([change.event.row for change in changes], dtype=int),
            security=np.array([change.event.security for change in changes], dtype=int),
            cause=np.array([change.event.cause.value for change in changes], dtype=object),
            value=np.array([change.value for change in changes], dtype=float),
        )

    @classmethod
    def joined(cls, parts: list["Flows"]) -> "Flows":
        """In order of row, and within a day in the order of `parts`."""
        row = np.concatenate([part.row for part in parts])
        order = np.argsort(row, kind="stable")
        return cls(
            row=row[order],
            security=np.concatenate([part.security for part in parts])[order],
            cause=np.concatenate([part.cause for part in parts])[order],
            value=np.concatenate([part.value for part in parts])[order],
        )

    def daily_totals(self, first: int, last: int, cause: Cause | None = None) -> np.ndarray:
        """In R$, one for each row from `first` to `last`; of one cause, or of all."""
        value = self.value if cause is None else np.where(self.cause == cause, self.value, 0)
        return np.bincount(self.row - first, value, minlength=last - first + 1)


@dataclass(frozen=True)
class Ledger:
    """Arrays have one entry for each adjustment of the reducer, in order. Values are the whole portfolio's, in R$."""

    row: np.ndarray
    security: np.ndarray
    cause: np.ndarray  # values of Cause
    value_before: np.ndarray  # NaN for the rebalance, since that is the outgoing portfolio's
    value_after: np.ndarray


def build_ledger(flows: Flows, previous_close: np.ndarray, first: int) -> Ledger:
    """The rebalance, then each flow. `previous_close` has the value on the eve of each row from `first` on."""
    total_after = np.cumsum(flows.value)
    total_before = total_after - flows.value
    first_of_its_day = np.searchsorted(flows.row, flows.row)
    # The eve's close, plus the day's flows up to this one.
    value_after = previous_close[flows.row - first] + total_after - total_before[first_of_its_day]
    return Ledger(
        row=np.append(first, flows.row),
        security=np.append(NO_SECURITY, flows.security),
        cause=np.append(np.array([Cause.REBALANCE.value], dtype=object), flows.cause),
        value_before=np.append(np.nan, value_after - flows.value),
        value_after=np.append(previous_close[0], value_after),
    )
