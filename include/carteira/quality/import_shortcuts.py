"""Ways to import Great Expectations faster. Each lasts for one block, and none changes what the library does."""

import copy
import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def deferring(name: str) -> Iterator[None]:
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


@contextmanager
def lighter_field_copies() -> Iterator[None]:
    """Pydantic 1 deep-copies each model's inherited fields, annotations and all, which is a quarter of the import."""
    from pydantic.v1.fields import ModelField

    ModelField.__deepcopy__ = _copy_of_field  # type: ignore[attr-defined]
    try:
        yield
    finally:
        del ModelField.__deepcopy__  # type: ignore[attr-defined]


def _copy_of_field(field: Any, memo: dict[int, Any]) -> Any:
    """Copies the parts that a subclass changes in place, and shares the others."""
    copied = copy.copy(field)
    copied.field_info = copy.copy(field.field_info)
    copied.field_info.extra = dict(field.field_info.extra)
    copied.class_validators = dict(field.class_validators)
    copied.sub_fields = copy.deepcopy(field.sub_fields, memo)
    copied.key_field = copy.deepcopy(field.key_field, memo)
    return copied
