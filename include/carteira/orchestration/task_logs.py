"""Repeats on our own log the pipeline's messages and errors in Airflow's task logs."""

import json
import logging
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)


class TaskLogs:
    def __init__(self, folder: Path) -> None:
        """What the logs hold already is not shown."""
        self._folder = folder
        self._bytes_read = {file: file.stat().st_size for file in self._files()}

    def show_new_lines(self) -> None:
        for file in self._files():
            if file not in self._bytes_read:
                _announce_task(file)
                self._bytes_read[file] = 0
            self._read_on(file)

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("dag_id=*/*/*/*.log"))

    def _read_on(self, file: Path) -> None:
        with file.open("rb") as lines:
            lines.seek(self._bytes_read[file])
            for line in lines:
                if line.endswith(b"\n"):  # else it is still being written
                    self._bytes_read[file] += len(line)
                    _repeat(json.loads(line))


def _announce_task(file: Path) -> None:
    dag_folder, _, task_folder, _ = file.parts[-4:]
    log.info("%s: %s", dag_folder.removeprefix("dag_id="), task_folder.removeprefix("task_id="))


def _repeat(entry: dict[str, Any]) -> None:
    if entry.get("logger", "").startswith("carteira"):
        log.info("  %s", entry["event"])
    errors = entry.get("error_detail")
    if errors:
        log.error("  %s: %s", errors[0]["exc_type"], errors[0]["exc_value"])
