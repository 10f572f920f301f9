"""Brings a warehouse to the current format. Each folder schema/vN holds the SQL that leads from N - 1 to N."""

import hashlib
import re
from pathlib import Path

import duckdb

from carteira.errors import CarteiraError

SCHEMA = Path(__file__).with_name("schema")
_RELATION = re.compile(r"^CREATE (?:OR REPLACE )?(TABLE|VIEW) (\w+) (?:\(|AS) -- (.+?)\n(.*?);$", re.M | re.S)
_TABLE_COLUMN = re.compile(r"^    (\w+) .*? -- (.+)$", re.M)
_ADDED_COLUMN = re.compile(r"^ALTER TABLE (\w+) ADD COLUMN (?:IF NOT EXISTS )?(\w+) .*?; -- (.+)$", re.M)
_VIEW_COLUMN = re.compile(r" AS (\w+),? -- (.+)$", re.M)


def current_version(schema: Path = SCHEMA) -> int:
    return max(int(folder.name[1:]) for folder in schema.glob("v[0-9]*"))


def stored_state(db: duckdb.DuckDBPyConnection) -> dict[str, str]:
    if not db.sql("FROM duckdb_tables() WHERE table_name = 'state'").fetchall():
        return {}
    return dict(db.sql("SELECT key, value FROM state").fetchall())


def check_version(db: duckdb.DuckDBPyConnection, file: Path, schema: Path = SCHEMA) -> int:
    version = int(stored_state(db).get("format_version", 0))
    if version > current_version(schema):
        raise CarteiraError(
            f"{file} has format {version}, from a newer release; this one reads up to format "
            f"{current_version(schema)}. Upgrade carteira. Nothing was changed."
        )
    return version


def migrate(db: duckdb.DuckDBPyConnection, file: Path, schema: Path = SCHEMA) -> None:
    """Apply what is pending in one transaction, so that a failure leaves the old format whole."""
    stored, wanted = check_version(db, file, schema), current_version(schema)
    views = (schema / "views.sql").read_text(encoding="utf-8")
    views_checksum = hashlib.sha256(views.encode()).hexdigest()
    if stored == wanted and stored_state(db).get("views_checksum") == views_checksum:
        return
    db.begin()
    try:
        for version in range(stored + 1, wanted + 1):
            for script in sorted((schema / f"v{version}").glob("*.sql")):
                _run_with_comments(db, script.read_text(encoding="utf-8"))
        _run_with_comments(db, views)
        stamps = [("format_version", str(wanted)), ("views_checksum", views_checksum)]
        db.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", stamps)
    except BaseException:
        db.rollback()
        raise
    db.commit()


def _run_with_comments(db: duckdb.DuckDBPyConnection, script: str) -> None:
    """Run a script, and store its trailing `--` remarks as the catalogue's comments."""
    db.execute(script)
    for kind, name, remark, body in _RELATION.findall(script):
        comments = dict(_TABLE_COLUMN.findall(body)) if kind == "TABLE" else _view_comments(db, name, body)
        targets = {f"{kind} {name}": remark} | {f'COLUMN {name}."{key}"': text for key, text in comments.items()}
        db.execute(";".join(f"COMMENT ON {target} IS $remark${text}$remark$" for target, text in targets.items()))
    for table, column, remark in _ADDED_COLUMN.findall(script):
        db.execute(f'COMMENT ON COLUMN {table}."{column}" IS $remark${remark}$remark$')


def _view_comments(db: duckdb.DuckDBPyConnection, view: str, body: str) -> dict[str, str]:
    known = db.sql("SELECT table_name, column_name, comment FROM duckdb_columns() WHERE comment IS NOT NULL").fetchall()
    mentioned = list(dict.fromkeys(re.findall(r"\w+", body)))
    sources = sorted((row for row in known if row[0] in mentioned), key=lambda row: -mentioned.index(row[0]))
    comments = {column: comment for _, column, comment in sources} | dict(_VIEW_COLUMN.findall(body))
    return {column: comments[column] for column in db.sql(f"FROM {view}").columns if column in comments}
