"""Loads Great Expectations on first use, and only as much of it as judging a pandas frame needs."""

import gc
import importlib
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any


@cache
def great_expectations() -> ModuleType:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    # Only its statistical expectations use these two, and they are slow to import.
    with _without_garbage_collection(), _deferring("scipy.stats"), _deferring("altair"):
        return importlib.import_module("great_expectations")


@cache
def batch_definition() -> Any:
    """What turns a frame into a batch that can be validated."""
    context = great_expectations().get_context(mode="ephemeral")
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("carteira").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


@cache
def expectation_class(name: str) -> type:
    """The library's class of that name, as a subclass that builds its `configuration` once.

    The library builds it again for every argument that it looks up, which takes a third of a small batch's time.
    """
    original = getattr(great_expectations().expectations, name)
    from great_expectations.compatibility.pydantic import PrivateAttr

    def configuration(self: Any) -> Any:
        if self._configuration is None:
            self._configuration = original.configuration.fget(self)
        return self._configuration

    members = {"__module__": __name__, "_configuration": PrivateAttr(None), "configuration": property(configuration)}
    return type(original)(f"{name}ConfiguredOnce", (original,), members)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def _deferring(name: str) -> Iterator[None]:
    """Whoever imports that module in the block gets a stand-in, which imports the real one when first used."""
    if name in sys.modules:
        yield
        return
    stand_in = ModuleType(name)

    def withdraw() -> None:
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]

    def real_attribute(attribute: str) -> Any:
        if attribute.startswith("__"):  # tools such as `inspect` ask every module for these
            raise AttributeError(attribute)
        withdraw()
        return getattr(importlib.import_module(name), attribute)

    vars(stand_in)["__getattr__"] = real_attribute
    sys.modules[name] = stand_in
    try:
        yield
    finally:
        withdraw()
