"""B3's own portfolios, with their tickers resolved to securities."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.calendar import STAGES
from carteira.language import phrase
from carteira.market.identity import Identity
from carteira.market.panel import Panel
from carteira.market.prices import Prices

# Indices whose theoretical quantities are the free float itself. Ibovespa's are too, unless its liquidity cap binds.
FLOAT_WEIGHTED = ("IBRA", "IBXX", "IBXL", "SMLL", "MLCX", "IVBX", "IFIX", "IFIL", "BDRX")
FOLLOW_THE_FLOAT = ("IBOV", *FLOAT_WEIGHTED)
FUND_INDICES = ("IFIX", "IFIL")
# The basis of a snapshot that B3 gives as the one with which the period opened.
_OPENING = "period_start"


@dataclass(frozen=True, eq=False)
class Snapshot:
    index_code: str
    period: str
    stage: str
    date: date
    basis: str
    securities: np.ndarray
    quantity: np.ndarray  # NaN where B3's file has none
    weight: np.ndarray  # fractions, likewise
    unknown: tuple[str, ...]  # members without a single quote

    @cached_property
    def has_quantities(self) -> bool:
        return bool((self.quantity > 0).any())

    @cached_property
    def has_weights(self) -> bool:
        return bool((self.weight > 0).any())

    def quantities_on(self, row: int, panel: Panel, prices: Prices) -> np.ndarray:
        """The members' quantities after the share events between the snapshot's date and `row`.

        Where the snapshot has only weights, the quantities are right up to a common scale.
        """
        dated = max(panel.row(self.date), 0)
        quantity = self.quantity if self.has_quantities else self.weight / prices.price[dated, self.securities]
        return prices.carry(quantity, dated, row, self.securities)

    def describe(self) -> str:
        what = phrase("portfolio") if self.stage == "final" else self.stage
        return phrase(
            "B3's {index} {what} of {period}, dated {day}",
            index=self.index_code,
            what=what,
            period=self.period,
            day=self.date,
        )


class OfficialPortfolios:
    def __init__(self, snapshots: list[Snapshot]) -> None:
        self.snapshots = sorted(snapshots, key=_order)
        self._by_period: dict[tuple[str, str], list[Snapshot]] = defaultdict(list)
        for snapshot in self.snapshots:
            self._by_period[snapshot.index_code, snapshot.period].append(snapshot)

    @classmethod
    def resolve(cls, rows: pd.DataFrame, identity: Identity) -> "OfficialPortfolios":
        securities = identity.of_tickers(rows.ticker, rows.date)
        tickers = rows.ticker.to_numpy(object)
        quantity = rows.quantity.to_numpy(float)
        weight = rows.weight_pct.to_numpy(float) / 100
        snapshots = []
        groups = rows.groupby(["index_code", "period", "stage", "date", "basis"]).indices
        for (index_code, period, stage, day, basis), members in groups.items():
            is_known = securities[members] >= 0
            known = members[is_known]
            snapshot = Snapshot(
                index_code=index_code,
                period=period,
                stage=stage,
                date=pd.Timestamp(day).date(),
                basis=basis,
                securities=securities[known],
                quantity=quantity[known],
                weight=weight[known],
                unknown=tuple(sorted(tickers[members[~is_known]])),
            )
            snapshots.append(snapshot)
        return cls(_without_undated_twins(snapshots))

    def known_on(self, day: date, period_in_force: str) -> "OfficialPortfolios":
        """Without anything of later periods or days: what a forecast made on `day` may use."""
        return OfficialPortfolios([s for s in self.snapshots if s.period <= period_in_force and s.date <= day])

    def out_by(self, day: date, period_in_force: str) -> "OfficialPortfolios":
        """What `known_on` gives, and the previews of the next period that were out by `day`."""
        dated_by_then = [snapshot for snapshot in self.snapshots if snapshot.date <= day]
        return OfficialPortfolios([s for s in dated_by_then if s.period <= period_in_force or s.stage != "final"])

    def holds(self, index_code: str, period: str) -> bool:
        return (index_code, period) in self._by_period

    def latest_stage(self, period: str) -> str | None:
        """How far B3's publications of a period have got, in any index: it publishes them all together."""
        stages = {snapshot.stage for snapshot in self.snapshots if snapshot.period == period}
        return max(stages, key=STAGES.index, default=None)

    def in_force(self, index_code: str, period: str) -> list[Snapshot]:
        """The period's snapshots, oldest first, without its previews."""
        return [s for s in self._by_period.get((index_code, period), []) if s.stage == "final"]

    def for_stage(self, index_code: str, period: str, stage: str) -> Snapshot | None:
        """The snapshot nearest to a stage: its own preview, else a later one, else the earliest portfolio in force."""
        snapshots = self._by_period.get((index_code, period), [])
        # A forecast asks too, with a stage of its own, but it knows no snapshot of its period.
        if not snapshots:
            return None
        # The final portfolio keeps the third preview's cut-off, so that preview is the nearest to it.
        nearest = "preview3" if stage == "final" else stage
        for wanted in STAGES[STAGES.index(nearest) :]:
            for snapshot in snapshots:
                if snapshot.stage == wanted:
                    return snapshot
        return None


def _order(snapshot: Snapshot) -> tuple[date, str, bool, str, str]:
    """By date. Of one index's snapshots of a day, those with quantities come first."""
    return snapshot.date, snapshot.index_code, not snapshot.has_quantities, snapshot.basis, snapshot.stage


def _without_undated_twins(snapshots: list[Snapshot]) -> list[Snapshot]:
    """B3 gives the opening portfolio no date. Where a dated one equals it, that date is the safer to go by."""
    dated = {_content(snapshot) for snapshot in snapshots if snapshot.basis != _OPENING}
    return [snapshot for snapshot in snapshots if snapshot.basis != _OPENING or _content(snapshot) not in dated]


def _content(snapshot: Snapshot) -> tuple[str, str, str, bytes]:
    return snapshot.index_code, snapshot.period, snapshot.stage, np.sort(snapshot.quantity).tobytes()
