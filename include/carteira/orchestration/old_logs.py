"""Deletes and rotates Airflow's log files.

`dag_pattern` is a DAG's id, or `*` for all. The functions that delete return how many runs or files went.
"""

import gzip
import shutil
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeAlias

RunCheck: TypeAlias = Callable[[str, str], bool]  # given a DAG's id and a run's
_DAY_FOLDERS = "????-??-??"


def delete_task_logs(logs: Path, dag_pattern: str, before: datetime, is_unfinished: RunCheck) -> int:
    """Whole runs go, but never the last of a DAG."""
    deleted = 0
    for dag in logs.glob(f"dag_id={dag_pattern}"):
        dag_id = dag.name.removeprefix("dag_id=")
        last_written = {run: _last_written(run) for run in dag.glob("run_id=*")}
        oldest_first = sorted(last_written, key=lambda run: last_written[run])
        for run in oldest_first[:-1]:
            if last_written[run] < before and not is_unfinished(dag_id, run.name.removeprefix("run_id=")):
                shutil.rmtree(run)
                deleted += 1
    return deleted


def delete_parsing_logs(parsing_logs: Path, dag_pattern: str, before: datetime) -> int:
    """The DAG processor writes DAY/BUNDLE/FILE.py.log."""
    deleted = 0
    for day in list(parsing_logs.glob(_DAY_FOLDERS)):
        deleted_of_day = _delete_older(day.rglob(f"{dag_pattern}.py.log"), before)
        if deleted_of_day and not any(path.is_file() for path in day.rglob("*")):
            shutil.rmtree(day)
        deleted += deleted_of_day
    return deleted


def rotate_component_logs(logs: Path) -> None:
    """Move the lines of NAME.log to NAME.TIME.log.gz.

    The file is emptied rather than renamed, since its component keeps it open, and always writes at its end.
    """
    for file in logs.glob("*.log"):
        if not file.stat().st_size:
            continue
        rotated = file.with_suffix(f".{datetime.now(UTC):%Y%m%dT%H%M%S}.log.gz")
        with file.open("r+b") as lines:
            with gzip.open(rotated, "ab") as packed:
                shutil.copyfileobj(lines, packed)
            lines.truncate(0)


def delete_rotated_logs(logs: Path, before: datetime) -> int:
    return _delete_older(logs.glob("*.log.gz"), before)


def _delete_older(files: Iterable[Path], before: datetime) -> int:
    old = [file for file in files if _modified(file) < before]
    for file in old:
        file.unlink()
    return len(old)


def _last_written(run: Path) -> datetime:
    """A task that is cleared writes into its old run's folder."""
    return max((_modified(file) for file in run.rglob("*.log")), default=_modified(run))


def _modified(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime, UTC)
