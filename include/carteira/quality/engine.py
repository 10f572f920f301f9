"""Runs expectations through Great Expectations: in the worker where there is one, and else in this process."""

import threading
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from carteira.errors import CarteiraError
from carteira.quality import library, worker
from carteira.quality.expectations import Expectation

_RESULT_FORMAT = {"result_format": "COMPLETE", "partial_unexpected_count": 0, "return_unexpected_index_query": False}
_library_lock = threading.Lock()


def preload() -> None:
    """Import Great Expectations, unless the worker does. Call it on a thread while waiting for something else."""
    if not worker.is_running():
        with _library_lock:
            library.batch_definition()


def failing_rows(name: str, expectations: Sequence[Expectation], rows: pd.DataFrame) -> list[np.ndarray]:
    """For each expectation, the positions of the rows that break it."""
    # Great Expectations hashes the frame that it is given, so it gets only the columns that are judged.
    columns: set[str] = set()
    for expectation in expectations:
        columns.update(expectation.columns)
    return worker.call(_judge, name, expectations, rows[sorted(columns)])


def _judge(name: str, expectations: Sequence[Expectation], rows: pd.DataFrame) -> list[np.ndarray]:
    with _library_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        batch = library.batch_definition().get_batch({"dataframe": rows})
        outcome = batch.validate(_suite(name, expectations), result_format=_RESULT_FORMAT)
    # The results come in an order of the library's own.
    by_number = {result.expectation_config.meta["number"]: result for result in outcome.results}
    return [_failing_positions(expectation, by_number[number]) for number, expectation in enumerate(expectations)]


def _suite(name: str, expectations: Sequence[Expectation]) -> Any:
    members = []
    for number, expectation in enumerate(expectations):
        expectation_class = library.expectation_class(expectation.class_name)
        members.append(expectation_class(**expectation.arguments, meta={"number": number}))
    return library.great_expectations().ExpectationSuite(name, members)


def _failing_positions(expectation: Expectation, result: Any) -> np.ndarray:
    """An expectation that could not run, or whose rows are not all listed, must never count as met."""
    positions = result.result.get("unexpected_index_list") or []
    all_are_listed = result.result.get("unexpected_count") == len(positions)
    verdict_agrees = result.success == (not positions)
    if not (all_are_listed and verdict_agrees):
        raise CarteiraError(f"Great Expectations could not check that {expectation.words}: {result.exception_info}")
    return np.array(positions, dtype=int)
