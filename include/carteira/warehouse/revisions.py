"""Emitted compositions. One that changes gains a revision; none is ever overwritten."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from carteira.indices.composition import Composition
from carteira.indices.tracking import Opening
from carteira.language import phrase
from carteira.market.market import Market
from carteira.warehouse import retractions
from carteira.warehouse.background import BackgroundWriter
from carteira.warehouse.candidates import candidate_rows
from carteira.warehouse.differences import NO_DIFFERENCE, Difference, Outline, compare
from carteira.warehouse.published import RETRACTED
from carteira.warehouse.store import Warehouse, now

# Weights are rounded in the digest, so that floating-point noise makes no revision.
_DIGEST_DECIMALS = 10
_WITHOUT_THE_IMPORT = Difference(phrase("the same portfolio, worked out without a withdrawn import"), is_minor=True)
_LATEST = """
    SELECT index_code, period, stage, revision, cutoff_date, start_date, complete, digest FROM composition_revisions
    QUALIFY revision = max(revision) OVER (PARTITION BY index_code, period, stage)"""
_WEIGHTS = """
    SELECT ticker, weight FROM candidate_revisions
    WHERE included AND index_code = ? AND period = ? AND stage = ? AND revision = ?"""


class _Key(NamedTuple):
    index_code: str
    period: str
    stage: str


@dataclass(frozen=True)
class _Stored:
    """What is needed of a revision to tell whether, and how, a later one differs."""

    index_code: str
    period: str
    stage: str
    revision: int
    cutoff_date: date
    start_date: date
    complete: bool
    digest: str

    @property
    def key(self) -> _Key:
        return _Key(self.index_code, self.period, self.stage)


@dataclass(frozen=True)
class Revision(_Stored):
    """A row of `composition_revisions`."""

    inputs: list[dict[str, str]]
    notes: list[str]
    checksums: list[dict[str, str]]
    cause: str
    difference: str
    minor: bool
    emitted_at: datetime
    quotes_through: date
    b3_stage_stored: str


class _Queued(NamedTuple):
    revision: Revision
    composition: Composition
    start_tickers: np.ndarray


class Revisions:
    def __init__(self, warehouse: Warehouse, market: Market) -> None:
        self._warehouse = warehouse
        self._market = market
        stored = [_Stored(**row) for row in warehouse.records(_LATEST)]
        self._latest = {one.key: one for one in stored}
        self._made_with_withdrawn = retractions.made_with_withdrawn_imports(warehouse)
        self._queue: list[_Queued] = []
        self._writer = BackgroundWriter()

    @contextmanager
    def emitting(self) -> Iterator[None]:
        """Emit and flush inside this block, and use the warehouse only through this object until it ends."""
        with self._writer:
            yield

    def has_final(self, index_code: str, period: str) -> bool:
        return self._is_current(_Key(index_code, period, "final"))

    def retract(self, index_code: str, period: str, stage: str, need: str) -> None:
        """End a composition that can no longer be computed, if it is from before an import was withdrawn."""
        key = _Key(index_code, period, stage)
        if not self._is_current(key):
            return
        self._writer.wait()
        if retractions.retract(self._warehouse, *key, need):
            last = self._latest[key]
            self._latest[key] = replace(last, revision=last.revision + 1, digest=RETRACTED)

    def emit(
        self, composition: Composition, checksums: dict[str, str], find_cause: Callable[[], str]
    ) -> Revision | None:
        """Queue a revision until the next `flush`, unless the result is the one already stored."""
        key = _Key(composition.index_code, composition.period, composition.stage)
        start_tickers = _start_tickers(composition)
        digest = _digest(composition, start_tickers)
        previous = self._latest.get(key)
        if previous is None:
            difference = NO_DIFFERENCE
        elif previous.digest != digest:
            difference = self._difference(previous, composition)
        elif self._made_with_withdrawn.get(key, checksums) != checksums:
            difference = _WITHOUT_THE_IMPORT  # its ranks, measures and incumbents may still be the import's
        else:
            return None
        revision = Revision(
            index_code=key.index_code,
            period=key.period,
            stage=key.stage,
            revision=previous.revision + 1 if previous else 1,
            cutoff_date=composition.cutoff.day,
            start_date=composition.start_date,
            complete=composition.complete,
            digest=digest,
            inputs=[asdict(source) for source in composition.inputs],
            notes=composition.notes,
            checksums=[{"name": name, "checksum": checksum} for name, checksum in checksums.items()],
            cause=find_cause() if previous else phrase("first emission"),
            difference=difference.text,
            minor=difference.is_minor,
            emitted_at=now(),
            quotes_through=self._market.last_day,
            b3_stage_stored=self._market.official.latest_stage(composition.period) or "none",
        )
        self._latest[key] = revision
        self._queue.append(_Queued(revision, composition, start_tickers))
        return revision

    def flush(self) -> None:
        """Start storing what is queued."""
        queue = self._queue
        self._queue = []
        if queue:
            self._writer.start(lambda: self._store(queue))

    def openings(self, since: date) -> dict[str, dict[str, Opening]]:
        """By index and period, the final portfolios that start from `since` on."""
        rows = self._read("FROM opening_portfolios WHERE start_date >= ? ORDER BY ALL", since)
        rows["security"] = self._market.identity.of_tickers(rows.ticker, rows.start_date)
        rows = rows[rows.security >= 0]
        securities = rows.security.to_numpy()
        quantities = rows.quantity.to_numpy(float)
        openings: dict[str, dict[str, Opening]] = {}
        for (index_code, period), positions in rows.groupby(["index_code", "period"]).indices.items():
            of_index = openings.setdefault(index_code, {})
            of_index[period] = Opening(securities[positions], quantities[positions])
        return openings

    def _is_current(self, key: _Key) -> bool:
        return key in self._latest and self._latest[key].digest != RETRACTED

    def _store(self, queue: list[_Queued]) -> None:
        rows = [vars(queued.revision) for queued in queue]
        self._warehouse.insert("composition_revisions", self._warehouse.shaped_for("composition_revisions", rows))
        self._warehouse.insert("candidate_revisions", _candidate_revisions(queue))

    def _read(self, sql: str, *parameters: object) -> pd.DataFrame:
        self._writer.wait()
        return self._warehouse.frame(sql, *parameters)

    def _difference(self, previous: _Stored, composition: Composition) -> Difference:
        if previous.digest == RETRACTED:
            return Difference(phrase("computed again, after it was withdrawn"), is_minor=False)
        stored = self._read(_WEIGHTS, *previous.key, previous.revision)
        old_weights = stored.set_index("ticker").weight
        new_weights = pd.Series(composition.weight, composition.cutoff.tickers)[composition.included]
        old = Outline(old_weights, previous.complete, previous.cutoff_date, previous.start_date)
        new = Outline(new_weights, composition.complete, composition.cutoff.day, composition.start_date)
        return compare(old, new)


class EmittedFinals:
    """Gives the members of the final portfolios that are already stored, reading each period once."""

    def __init__(self, revisions: Revisions, enabled_codes: list[str]) -> None:
        self._revisions = revisions
        self._enabled_codes = enabled_codes
        self._openings_since: dict[str, dict[str, dict[str, Opening]]] = {}

    def members(self, index_code: str, period: str) -> np.ndarray | None:
        # An index that is switched off may have gone stale.
        if index_code not in self._enabled_codes or not self._revisions.has_final(index_code, period):
            return None
        if period not in self._openings_since:
            self._openings_since[period] = self._revisions.openings(date.fromisoformat(f"{period}-01"))
        opening = self._openings_since[period].get(index_code, {}).get(period)
        return opening.securities if opening else None


def _candidate_revisions(queue: list[_Queued]) -> pa.Table:
    rows = candidate_rows(
        [queued.composition for queued in queue],
        stage=[queued.revision.stage for queued in queue],
        revision=[queued.revision.revision for queued in queue],
    )
    start_tickers = np.concatenate([queued.start_tickers[queued.composition.candidates] for queued in queue])
    return rows.append_column("start_ticker", pa.array(start_tickers, pa.string()))


def _start_tickers(composition: Composition) -> np.ndarray:
    """By security: for a final portfolio's members the ticker on its first day, and None for all the rest."""
    market = composition.cutoff.market
    tickers = np.full(market.count, None)
    if composition.stage == "final":
        first_row = market.panel.row(composition.start_date)
        tickers[composition.included] = market.tickers(first_row)[composition.included]
    return tickers


def _digest(composition: Composition, start_tickers: np.ndarray) -> str:
    """Stored digests are compared with it, so a change in what goes in would revise every composition."""
    tickers = composition.cutoff.tickers
    members = np.flatnonzero(composition.included)
    members = members[np.argsort(tickers[members])]
    facts = (
        composition.cutoff.day,
        composition.start_date,
        composition.complete,
        [(source.name, str(source.basis)) for source in composition.inputs],
        tickers[members].tolist(),
        start_tickers[members].tolist(),
        np.round(composition.weight[members], _DIGEST_DECIMALS).tolist(),
        composition.quantity[members].tolist(),
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()
