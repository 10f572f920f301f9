"""Repeats on our own log the pipeline's messages and errors in Airflow's task logs."""

import json
import logging
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)

# A run that was interrupted goes on in its old folder. Older runs are not looked into, as there may be thousands.
_RECENT = timedelta(days=2)


class TaskLogs:
    """Housekeeping may delete any file or folder at any time."""

    def __init__(self, folder: Path) -> None:
        """What the logs hold already is not shown."""
        self._folder = folder
        self._old_runs = {run for run in self._runs() if _is_old(run)}
        self._bytes_read: dict[Path, int] = {}
        for file in self._files():
            with suppress(FileNotFoundError):
                self._bytes_read[file] = file.stat().st_size

    def show_new_lines(self) -> None:
        for file in self._files():
            if file not in self._bytes_read:
                _announce_task(file.relative_to(self._folder))
                self._bytes_read[file] = 0
            with suppress(FileNotFoundError):
                self._read_on(file)

    def _runs(self) -> list[Path]:
        return _matches(self._folder, "dag_id=*/run_id=*")

    def _files(self) -> list[Path]:
        recent_runs = [run for run in self._runs() if run not in self._old_runs]
        return sorted(file for run in recent_runs for file in _matches(run, "task_id=*/**/*.log"))

    def _read_on(self, file: Path) -> None:
        with file.open("rb") as lines:
            lines.seek(self._bytes_read[file])
            for line in lines:
                if line.endswith(b"\n"):  # else it is still being written
                    self._bytes_read[file] += len(line)
                    with suppress(json.JSONDecodeError):  # a task that was killed may leave half a line
                        _repeat(json.loads(line))


def _matches(folder: Path, pattern: str) -> list[Path]:
    found: list[Path] = []
    with suppress(FileNotFoundError):
        found.extend(folder.glob(pattern))
    return found


def _is_old(run: Path) -> bool:
    try:
        return time.time() - run.stat().st_mtime > _RECENT.total_seconds()
    except FileNotFoundError:
        return True


def _announce_task(file: Path) -> None:
    dag_folder, _, task_folder = file.parts[:3]
    log.info("%s: %s", dag_folder.removeprefix("dag_id="), task_folder.removeprefix("task_id="))


def _repeat(entry: dict[str, Any]) -> None:
    if entry.get("logger", "").startswith("carteira"):
        log.info("  %s", entry["event"])
    errors = entry.get("error_detail")
    if errors:
        log.error("  %s: %s", errors[0]["exc_type"], errors[0]["exc_value"])
