"""Runs rules through Great Expectations, which is slow to import and so is loaded on first use."""

import gc
import importlib
import logging
import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from carteira.errors import CarteiraError
from carteira.quality import worker
from carteira.quality.rules import Rule

_lock = threading.Lock()
_RESULT_FORMAT = {"result_format": "COMPLETE", "partial_unexpected_count": 0, "return_unexpected_index_query": False}


def preload() -> None:
    """Import Great Expectations. Call it on a thread while waiting for something else."""
    if not worker.is_started():
        with _lock:
            _batch_definition()


@contextmanager
def _cheaper_import() -> Iterator[None]:
    """Saves a third of the import: no garbage collection, and scipy.stats, which no rule needs, waits until used."""
    import scipy

    deferred = ModuleType("scipy.stats")
    vars(deferred)["__getattr__"] = lambda name: getattr(importlib.import_module("scipy.stats"), name)
    vars(scipy).setdefault("stats", deferred)
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
        if vars(scipy).get("stats") is deferred:
            del scipy.stats


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with _cheaper_import():
        import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    return (
        context.data_sources.add_pandas("carteira")
        .add_dataframe_asset("rows")
        .add_batch_definition_whole_dataframe("all")
    )


def failing_rows(name: str, rules: Sequence[Rule], rows: pd.DataFrame) -> list[np.ndarray]:
    """For each rule, the positions of the rows that break it."""
    # Great Expectations hashes the frame that it is given, so it gets only the columns that the rules name.
    judged = rows[sorted({column for rule in rules for column in rule.columns})]
    if worker.is_started():
        return worker.failing_rows(name, rules, judged)
    with _lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        definition = _batch_definition()
        import great_expectations as gx

        expectations = [
            getattr(gx.expectations, rule.expectation)(**rule.arguments, meta={"rule": number})
            for number, rule in enumerate(rules)
        ]
        batch = definition.get_batch({"dataframe": judged})
        outcome = batch.validate(gx.ExpectationSuite(name, expectations), result_format=_RESULT_FORMAT)
    results = {result.expectation_config.meta["rule"]: result for result in outcome.results}
    failing = []
    for number, rule in enumerate(rules):
        result = results[number]
        positions = result.result.get("unexpected_index_list") or []
        # A rule that could not run, or whose rows are not all listed, must never count as passed.
        if result.result.get("unexpected_count") != len(positions) or result.success == bool(positions):
            raise CarteiraError(f"Great Expectations could not check that {rule.words}: {result.exception_info}")
        failing.append(np.array(positions, dtype=int))
    return failing
