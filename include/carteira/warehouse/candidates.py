"""A composition's candidates as the rows of `candidate_revisions` and `forecasts`."""

import numpy as np
import pyarrow as pa

from carteira.indices.composition import Composition


def candidate_rows(compositions: list[Composition], **keys: list) -> pa.Table:
    """`keys` adds columns, with one value per composition."""
    parts = [_Part(composition) for composition in compositions]
    owner = pa.array(np.repeat(np.arange(len(parts)), [len(part.columns["ticker"]) for part in parts]))
    keys |= {"index_code": [c.index_code for c in compositions], "period": [c.period for c in compositions]}
    columns = {name: pa.array(values).take(owner) for name, values in keys.items()}
    columns |= _joined([part.columns for part in parts])
    metrics, checks = _joined([part.metrics for part in parts]), _joined([part.checks for part in parts])
    columns["metrics"] = pa.MapArray.from_arrays(
        _offsets([p.metric_counts for p in parts]), metrics["key"], metrics["value"]
    )
    columns["checks"] = pa.ListArray.from_arrays(
        _offsets([part.check_counts for part in parts]), pa.StructArray.from_arrays(list(checks.values()), list(checks))
    )
    return pa.table(columns)


class _Part:
    def __init__(self, composition: Composition) -> None:
        chosen, checks = np.flatnonzero(composition.candidates), composition.checks
        included, deciding = composition.included[chosen], composition.deciding_checks()[chosen]
        clauses = _texts([check.clause for check in checks])
        reasons = _texts([f"{verdict}: must {check.test}" for check in checks for verdict in ("fails", "passes")])
        self.columns = {
            "ticker": composition.cutoff.tickers[chosen],
            "included": included,
            "by_own_rule": composition.by_own_rule[chosen],
            "incumbent": composition.incumbent[chosen],
            "rank": np.where(composition.rank > 0, composition.rank, np.nan)[chosen],
            "clause": clauses[deciding],
            "reason": reasons[2 * deciding + included],
            "weight": composition.weight[chosen],
            "quantity": composition.quantity[chosen],
            "close": composition.cutoff.close[chosen],
        }

        values = (
            np.array(list(composition.metrics.values()), dtype=float).reshape(-1, len(composition.included)).T[chosen]
        )
        asset, metric = np.nonzero(np.isfinite(values))
        self.metrics = {"key": _texts(list(composition.metrics))[metric], "value": values[asset, metric]}
        self.metric_counts = np.bincount(asset, minlength=len(chosen))

        def matrix(name: str, kind: type) -> np.ndarray:
            table: np.ndarray = np.empty((len(checks), len(composition.included)), dtype=kind)
            for row, check in zip(table, checks, strict=True):
                row[:] = getattr(check, name)
            return table.T[chosen]

        asset, position = np.nonzero(matrix("faced", bool))
        self.check_counts = np.bincount(asset, minlength=len(chosen))
        self.checks = {
            "clause": clauses[position],
            "test": _texts([check.test for check in checks])[position],
            "measure": _texts([check.measure for check in checks])[position],
            **{name: matrix(name, float)[asset, position] for name in ("value", "threshold", "margin")},
            "passed": matrix("passed", bool)[asset, position],
        }


def _texts(texts: list) -> np.ndarray:
    return np.array(texts, dtype=object)


def _joined(parts: list[dict[str, np.ndarray]]) -> dict[str, pa.Array]:
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {
        name: pa.array(v, pa.string() if v.dtype == object else None, from_pandas=True) for name, v in joined.items()
    }


def _offsets(counts: list[np.ndarray]) -> pa.Array:
    return pa.array(np.cumsum(np.concatenate([[0], *counts])), pa.int32())
