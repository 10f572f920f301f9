"""Runs rules through Great Expectations, which is slow to import and so is loaded on first use."""

import logging
import os
import threading
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from carteira.errors import CarteiraError
from carteira.quality.rules import Rule

_lock = threading.Lock()
_RESULT_FORMAT = {"result_format": "COMPLETE", "partial_unexpected_count": 0, "return_unexpected_index_query": False}


def preload() -> None:
    """Import Great Expectations. Call it on a thread while waiting for something else."""
    with _lock:
        _batch_definition()


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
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
