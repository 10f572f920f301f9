"""Loads Great Expectations on first use, and only as much of it as judging a pandas frame needs."""

import importlib
import logging
import os
from functools import cache
from types import ModuleType
from typing import Any

from carteira.quality.import_shortcuts import deferring, lighter_field_copies, without_garbage_collection


@cache
def great_expectations() -> ModuleType:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    # Only its statistical expectations use scipy.stats and altair.
    with without_garbage_collection(), lighter_field_copies(), deferring("scipy.stats"), deferring("altair"):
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
