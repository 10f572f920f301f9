"""Measures the time and memory of a command, in a process of its own, so that start-up counts."""

import json
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from benchmarks import stopwatch

_ERROR_CHARACTERS_SHOWN = 2000


@dataclass(frozen=True)
class Cost:
    seconds: float  # by the wall clock
    work_seconds: float  # the same without start-up, where the command says
    cpu_seconds: float  # of all its processes
    megabytes: float  # the peak of its largest process, as the system reports it
    total_megabytes: float  # the peak of all its processes together, sampled

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def measure(arguments: Sequence[object], env: dict[str, str] | None = None) -> Cost:
    # -P: the modules beside the stopwatch must not hide those of the standard library.
    timed = [sys.executable, "-P", stopwatch.__file__, *map(str, arguments)]
    run = subprocess.run(timed, env=env, capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(run.stderr[-_ERROR_CHARACTERS_SHOWN:])
    return Cost(**json.loads(run.stdout))


def median(costs: Sequence[Cost]) -> Cost:
    """Of each figure on its own."""
    return Cost(*np.median([astuple(cost) for cost in costs], axis=0))
