"""The tasks that emit an asset's event when, and only when, the published file has changed it.

Each asset keeps in Airflow's state store what its last event was about.
"""

import logging
from typing import Any

from airflow.sdk import Asset, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException
from duckdb import DuckDBPyConnection

from carteira.home import Home
from carteira.orchestration import assets, links
from carteira.orchestration.links import linked_task
from carteira.reports.editions import CompositionEdition, TableEdition, current_compositions, table_edition
from carteira.reports.emitted import csv_file
from carteira.results.folder import is_synthetic
from carteira.results.rows import scalar
from carteira.warehouse.published import open_published

log = logging.getLogger(__name__)

TABLES = {"quotes": assets.QUOTES, "metrics": assets.METRICS}
_ANNOUNCED = "announced"
_PERIOD_IN_FORCE = "SELECT max(period) FROM rebalance_calendar WHERE start_date <= ?"


def announcers() -> list[Any]:
    """One task for each asset."""
    of_tables = [
        _announce_table.override(task_id=_task_id(table), outlets=[asset])(table) for table, asset in TABLES.items()
    ]
    of_indices = [
        _announce_composition.override(task_id=_task_id(code), outlets=[asset])(code)
        for code, asset in assets.COMPOSITIONS.items()
    ]
    return of_tables + of_indices


def _task_id(table_or_index: str) -> str:
    return f"announce_{table_or_index}"


@task.branch(inlets=[*TABLES.values(), *assets.COMPOSITIONS.values()])
def find_changes() -> list[str]:
    """Compare the published file with each asset's last event. Only the tasks of those that differ are run."""
    home = Home.from_environment()
    if not home.published.exists():
        log.info("Nothing is published yet")
        return []
    with open_published(home) as db:
        changed = [table for table in TABLES if _table_has_changed(db, table)]
        changed += [code for code in assets.COMPOSITIONS if _unannounced(code, current_compositions(db, code))]
    log.info("Changed: %s", ", ".join(changed) or "nothing")
    return [_task_id(name) for name in changed]


def _table_has_changed(db: DuckDBPyConnection, table: str) -> bool:
    edition = table_edition(db, table)
    return edition is not None and edition.checksum not in _announced(TABLES[table])


def _unannounced(index_code: str, current: list[CompositionEdition]) -> list[CompositionEdition]:
    announced = _announced(assets.COMPOSITIONS[index_code])
    return [edition for edition in current if edition.key not in announced]


@linked_task(links.OVERVIEW)
def _announce_table(table: str) -> None:
    """Emit the table's asset, with its last day and the published file."""
    home = Home.from_environment()
    with open_published(home) as db:
        edition = table_edition(db, table)
        if edition is None:
            raise AirflowSkipException(f"The table {table} is empty now")
        metadata = _table_metadata(db, table, edition) | {"file": str(home.published)}
    _emit(TABLES[table], metadata, keys=[edition.checksum])


def _table_metadata(db: DuckDBPyConnection, table: str, edition: TableEdition) -> dict[str, Any]:
    return {
        "table": table,
        "last_day": edition.last_day.isoformat(),
        "period": scalar(db, _PERIOD_IN_FORCE, edition.last_day),
        "rows": edition.rows,
        "checksum": edition.checksum,
        "synthetic": is_synthetic(db),
    }


@linked_task(links.INDICES)
def _announce_composition(index_code: str) -> None:
    """Emit the index's asset, with the period, stage, revision and file of its new composition."""
    home = Home.from_environment()
    with open_published(home) as db:
        current = current_compositions(db, index_code)
        synthetic = is_synthetic(db)
    if not current:
        raise AirflowSkipException(f"{index_code} has no composition now")
    # With nothing new, somebody has cleared the task to have the event again.
    newest, *older = _unannounced(index_code, current) or current[:1]
    metadata = _composition_metadata(home, newest) | {
        "synthetic": synthetic,
        "also_changed": [_composition_metadata(home, edition) for edition in older],
    }
    links.link_to_composition(index_code, newest.period, newest.stage, newest.revision)
    _emit(assets.COMPOSITIONS[index_code], metadata, keys=[edition.key for edition in current])


def _composition_metadata(home: Home, edition: CompositionEdition) -> dict[str, Any]:
    file = csv_file(home.compositions, edition.index_code, edition.period, edition.stage, edition.revision)
    return {
        "index_code": edition.index_code,
        "period": edition.period,
        "stage": edition.stage,
        "revision": edition.revision,
        "file": str(file),
        "complete": edition.complete,
        "cutoff_date": edition.cutoff_date.isoformat(),
        "start_date": edition.start_date.isoformat(),
    }


def _announced(asset: Asset) -> list[str]:
    keys = get_current_context()["asset_state_store"][asset].get(_ANNOUNCED)
    return [str(key) for key in keys] if isinstance(keys, list) else []


def _emit(asset: Asset, metadata: dict[str, Any], keys: list[str]) -> None:
    """Airflow records the event as the task succeeds."""
    context = get_current_context()
    context["outlet_events"][asset].extra = metadata
    context["asset_state_store"][asset].set(_ANNOUNCED, list(keys))
    log.info("%s: %s", asset.name, metadata)
