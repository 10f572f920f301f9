"""Lets several callers share a piece of work without knowing of each other."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

Result = TypeVar("Result")


@dataclass(eq=False)
class Memory:
    # Not an argument, so that a copy made by `dataclasses.replace` starts with none.
    _results: dict[Callable, Any] = field(default_factory=dict, init=False)

    def once(self, work: Callable[[Self], Result]) -> Result:
        """`work(self)`, computed on the first call only."""
        if work not in self._results:
            self._results[work] = work(self)
        return self._results[work]
