"""A composition's candidates as the rows of `candidate_revisions` and `forecasts`.

A backfill writes millions of checks, so the nested columns are put together from whole arrays.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from carteira.indices.composition import Composition
from carteira.language import phrase

Columns: TypeAlias = dict[str, np.ndarray]
_TEXT_COLUMNS = ("clause", "reason", "test", "measure", "name")


class _Texts:
    """Numbers each distinct text, since Arrow repeats a text by its number far faster than it reads Python's."""

    def __init__(self) -> None:
        self._numbers: dict[str | None, int] = {}

    def number(self, texts: Iterable[str | None]) -> np.ndarray:
        return np.array([self._numbers.setdefault(text, len(self._numbers)) for text in texts], dtype=np.int32)

    def look_up(self, numbers: np.ndarray) -> pa.Array:
        return pa.array(list(self._numbers), pa.string()).take(numbers)


def candidate_rows(compositions: list[Composition], **keys: Sequence[object]) -> pa.Table:
    """`keys` adds columns, with one value per composition."""
    keys["index_code"] = [composition.index_code for composition in compositions]
    keys["period"] = [composition.period for composition in compositions]
    sizes = [np.count_nonzero(composition.candidates) for composition in compositions]
    owners = np.repeat(np.arange(len(compositions)), sizes)
    columns = {name: pa.array(values).take(owners) for name, values in keys.items()}

    texts = _Texts()
    columns |= _joined([_plain_columns(composition, texts) for composition in compositions], texts)

    metrics = _joined([_metrics(composition, texts) for composition in compositions], texts)
    columns["metrics"] = pa.MapArray.from_arrays(_offsets(metrics["count"]), metrics["name"], metrics["value"])

    checks = _joined([_checks(composition, texts) for composition in compositions], texts)
    offsets = _offsets(checks.pop("count"))
    columns["checks"] = pa.ListArray.from_arrays(offsets, pa.StructArray.from_arrays(checks.values(), list(checks)))
    return pa.table(columns)


def _plain_columns(composition: Composition, texts: _Texts) -> Columns:
    candidates = np.flatnonzero(composition.candidates)
    criteria = composition.criteria
    deciding = composition.deciding_criteria()[candidates]
    included = composition.included[candidates]
    rank = composition.rank[candidates]
    passes = texts.number(phrase("passes: must {test}", test=criterion.test) for criterion in criteria)
    fails = texts.number(phrase("fails: must {test}", test=criterion.test) for criterion in criteria)
    return {
        "ticker": composition.cutoff.tickers[candidates],
        "included": included,
        "by_own_rule": composition.by_own_rule[candidates],
        "incumbent": composition.incumbent[candidates],
        "rank": np.where(rank > 0, rank, np.nan),
        "clause": texts.number(criterion.clause for criterion in criteria)[deciding],
        "reason": np.where(included, passes[deciding], fails[deciding]),
        "weight": composition.weight[candidates],
        "quantity": composition.quantity[candidates],
        "close": composition.cutoff.close[candidates],
    }


def _metrics(composition: Composition, texts: _Texts) -> Columns:
    """The known metrics, one candidate after another. `count` says how many each candidate has."""
    values = _by_candidate(composition, list(composition.metrics.values()), float)
    known = np.isfinite(values)
    _, positions = np.nonzero(known)
    return {"count": known.sum(axis=1), "name": texts.number(composition.metrics)[positions], "value": values[known]}


def _checks(composition: Composition, texts: _Texts) -> Columns:
    """The criteria faced, one candidate after another. `count` says how many each candidate faced."""
    criteria = composition.criteria
    faced = _by_candidate(composition, [criterion.faced for criterion in criteria], bool)
    _, positions = np.nonzero(faced)
    return {
        "count": faced.sum(axis=1),
        "clause": texts.number(criterion.clause for criterion in criteria)[positions],
        "test": texts.number(criterion.test for criterion in criteria)[positions],
        "measure": texts.number(criterion.measure for criterion in criteria)[positions],
        "value": _by_candidate(composition, [criterion.value for criterion in criteria], float)[faced],
        "threshold": _by_candidate(composition, [criterion.threshold for criterion in criteria], float)[faced],
        "margin": _by_candidate(composition, [criterion.margin for criterion in criteria], float)[faced],
        "passed": _by_candidate(composition, [criterion.passed for criterion in criteria], bool)[faced],
    }


def _by_candidate(composition: Composition, columns: Sequence[np.ndarray | float | None], kind: type) -> np.ndarray:
    """A matrix with a row per candidate. Each of `columns` has a value per security, or one value for all."""
    matrix: np.ndarray = np.empty((len(columns), len(composition.candidates)), dtype=kind)
    for position, values in enumerate(columns):
        matrix[position] = values
    return matrix.T[composition.candidates]


def _joined(parts: list[Columns], texts: _Texts) -> dict[str, pa.Array]:
    joined = {}
    for name in parts[0]:
        values = np.concatenate([part[name] for part in parts])
        if name in _TEXT_COLUMNS:
            joined[name] = texts.look_up(values)
        else:
            joined[name] = pa.array(values, from_pandas=True)  # NaN becomes NULL
    return joined


def _offsets(counts: pa.Array) -> pa.Array:
    return pa.array(np.append(0, np.cumsum(counts)), pa.int32())
