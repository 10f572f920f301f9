"""Emitted compositions. One that changes gains a revision; none is ever overwritten."""

import hashlib
from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from carteira.indices.composition import Composition
from carteira.market.market import Market
from carteira.warehouse.candidates import candidate_rows
from carteira.warehouse.store import Warehouse, now

# A revision that moves no name and less of the weight than this is no news.
_MINOR_SHARE = 1e-5


class Revisions:
    def __init__(self, warehouse: Warehouse, market: Market) -> None:
        self._warehouse, self._market = warehouse, market
        held = warehouse.records("SELECT * EXCLUDE (inputs, notes, checksums) FROM latest_revisions")
        self._latest = {(row["index_code"], row["period"], row["stage"]): row for row in held}
        self._waiting: list[tuple[Composition, dict]] = []

    def holds(self, index_code: str, period: str, stage: str) -> bool:
        return (index_code, period, stage) in self._latest

    def emit(self, composition: Composition, cause: str, checksums: dict[str, str]) -> dict | None:
        """Queue a revision and return its row, unless the result is the one already held."""
        key, digest = (composition.index_code, composition.period, composition.stage), _digest(composition)
        before = self._latest.get(key)
        if before and before["digest"] == digest:
            return None
        row = dict(zip(("index_code", "period", "stage"), key, strict=True)) | {
            "revision": before["revision"] + 1 if before else 1,
            "cutoff_date": composition.cutoff.day,
            "start_date": composition.start_date,
            "complete": composition.complete,
            "inputs": [asdict(source) for source in composition.inputs],
            "notes": composition.notes,
            "cause": cause if before else "first emission",
            "checksums": [{"name": name, "checksum": checksum} for name, checksum in checksums.items()],
            "digest": digest,
            "emitted_at": now(),
            "quotes_through": self._market.last_day,
            "b3_stage_stored": self._market.official.latest_stage(composition.period) or "none",
        }
        row |= self._change(composition, before) if before else {"difference": "", "minor": False}
        self._latest[key] = row
        self._waiting.append((composition, row))
        return row

    def flush(self) -> None:
        if not self._waiting:
            return
        compositions, rows = map(list, zip(*self._waiting, strict=True))
        self._waiting = []
        self._warehouse.insert("composition_revisions", self._warehouse.shaped_for("composition_revisions", rows))
        candidates = candidate_rows(compositions, **{key: [row[key] for row in rows] for key in ("stage", "revision")})
        opening = np.concatenate([_start_tickers(composition)[composition.candidates] for composition in compositions])
        self._warehouse.insert(
            "candidate_revisions", candidates.append_column("start_ticker", pa.array(opening, pa.string()))
        )

    def opening_portfolios(self, since: date) -> dict[tuple[str, str], tuple[np.ndarray, np.ndarray]]:
        """Securities and quantities by index and period, for portfolios that start from `since` on."""
        rows = self._warehouse.frame("FROM opening_portfolios WHERE start_date >= ? ORDER BY ALL", since)
        rows["security"] = self._market.identity.of_tickers(rows.ticker, rows.start_date)
        rows = rows[rows.security >= 0]
        securities, quantities = rows.security.to_numpy(), rows.quantity.to_numpy(float)
        return {
            key: (securities[at], quantities[at]) for key, at in rows.groupby(["index_code", "period"]).indices.items()
        }

    def _stored_weights(self, revision: dict) -> pd.Series:
        sql = "SELECT ticker, weight FROM candidate_revisions WHERE included AND "
        sql += "index_code = ? AND period = ? AND stage = ? AND revision = ?"
        key = (revision[name] for name in ("index_code", "period", "stage", "revision"))
        return self._warehouse.frame(sql, *key).set_index("ticker").weight

    def _change(self, composition: Composition, before: dict) -> dict:
        """The columns that say how a revision differs from the one before."""
        old = self._stored_weights(before)
        new = pd.Series(composition.weight, composition.cutoff.tickers)[composition.included]
        joined = new.index.difference(old.index)
        left = old.index.difference(new.index)
        moved = new.sub(old, fill_value=0).abs()
        active_share = moved.sum() / 2
        dates = (composition.cutoff.day, composition.start_date)

        parts = []
        if len(joined):
            parts.append(f"in: {', '.join(joined)}")
        if len(left):
            parts.append(f"out: {', '.join(left)}")
        if before["complete"] != composition.complete:
            parts.append("now complete" if composition.complete else "now incomplete")
        if (before["cutoff_date"], before["start_date"]) != dates:
            parts.append("now cut off on {} and starting on {}".format(*dates))
        minor = not parts and active_share < _MINOR_SHARE
        if moved.max() > 1e-9:
            parts.append(f"{active_share:.4%} of the weight moved, most in {moved.idxmax()}")
        unchanged = "the same members and weights; quantities or the basis of an input changed"
        return {"difference": "; ".join(parts) or unchanged, "minor": bool(minor)}


def _start_tickers(composition: Composition) -> np.ndarray:
    market = composition.cutoff.market
    if composition.stage != "final":
        return np.full(market.count, None)
    return np.where(composition.included, market.tickers(market.panel.row(composition.start_date)), np.array(None))


def _digest(composition: Composition) -> str:
    members = np.flatnonzero(composition.included)
    members = members[np.argsort(composition.cutoff.tickers[members])]
    facts = (
        composition.cutoff.day,
        composition.start_date,
        composition.complete,
        [(source.name, str(source.basis)) for source in composition.inputs],
        composition.cutoff.tickers[members].tolist(),
        _start_tickers(composition)[members].tolist(),
        np.round(composition.weight[members], 10).tolist(),
        composition.quantity[members].tolist(),
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()
