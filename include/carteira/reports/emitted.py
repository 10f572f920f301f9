"""The CSV and JSON file of each revision of each composition."""

import csv
import io
import json
from collections import defaultdict
from pathlib import Path

import duckdb

from carteira.reports.lookup import is_synthetic
from carteira.warehouse.published import records

_KEY = ("index_code", "period", "stage", "revision")
_MEMBER = ("ticker", "weight", "quantity", "close", "rank", "clause", "reason", "start_ticker")
_CSV = (*_KEY, "cutoff_date", "ticker", "weight", "quantity", "start_ticker", "complete", "synthetic")


def emit_missing_files(db: duckdb.DuckDBPyConnection, folder: Path) -> int:
    """Write the files that are not there yet, as INDEX/PERIOD/STAGE.rN.csv and .json. None is ever rewritten."""
    held = {"/".join(file.parts[-3:]) for file in folder.glob("*/*/*") if file.stat().st_size}
    keys = db.sql(f"SELECT {', '.join(_KEY)} FROM composition_revisions").fetchall()
    missing = {key for key in keys if not {f"{_stem(key)}.csv", f"{_stem(key)}.json"} <= held}
    synthetic = is_synthetic(db)
    for period in sorted({key[1] for key in missing}):
        members = defaultdict(list)
        sql = f"""SELECT {", ".join(_KEY + _MEMBER)} FROM candidate_revisions
            WHERE included AND period = ? ORDER BY weight DESC, ticker"""
        for row in db.execute(sql, [period]).fetchall():
            members[row[: len(_KEY)]].append(dict(zip(_MEMBER, row[len(_KEY) :], strict=True)))
        for revision in records(db, "FROM composition_revisions WHERE period = ?", period):
            if (key := tuple(revision[name] for name in _KEY)) in missing:
                _write_pair(folder / _stem(key), revision | {"synthetic": synthetic}, members[key])
    return len(missing)


def _stem(key: tuple) -> str:
    return "{}/{}/{}.r{}".format(*key)


def _write_pair(stem: Path, revision: dict, members: list[dict]) -> None:
    table = io.StringIO()
    writer = csv.DictWriter(table, _CSV, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(revision | member for member in members)
    document = json.dumps(revision | {"members": members}, ensure_ascii=False, default=str)
    stem.parent.mkdir(parents=True, exist_ok=True)
    # Renamed into place, but not synced: a backfill writes thousands, and one left empty by a power cut is redone.
    scratch = stem.with_name(".part")
    for suffix, text in (("csv", table.getvalue()), ("json", document)):
        scratch.write_text(text, encoding="utf-8")
        scratch.replace(f"{stem}.{suffix}")
