"""Stores the remarks of a schema script in DuckDB's catalogue, as the descriptions of tables, views and columns.

    CREATE TABLE name ( -- describes the table
        column TYPE -- describes the column
    );
    ALTER TABLE name ADD COLUMN column TYPE; -- describes the column
    CREATE VIEW name AS -- describes the view
    SELECT expression AS column -- describes the column
    FROM name;

A column of a view that has no remark takes the description of its namesake in the first table that the view mentions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile

import duckdb

from carteira.warehouse.statements import Token, split

# The words that may stand between a command and the name that it acts on.
_FILLERS = {"or", "replace", "column", "if", "not", "exists"}
_OPENERS = {"(", "[", "{"}
_CLOSERS = {")", "]", "}"}


@dataclass(frozen=True)
class _Definition:
    """The parts of `CREATE TABLE name body`, or of `ALTER TABLE name body`."""

    kind: str  # "table" or "view"
    name: str  # as written
    body: list[Token]  # starts with "(", AS or ADD


def run_and_describe(db: duckdb.DuckDBPyConnection, script: str) -> None:
    """Each statement is described as soon as it has run, so that a later one may rename, drop or `COMMENT ON` it."""
    for statement in split(script):
        db.execute(statement.sql)
        definition = _definition_in(statement.tokens)
        if definition:
            db.execute(";".join(_comment_statements(db, definition)))


def _definition_in(tokens: list[Token]) -> _Definition | None:
    if tokens[0].word not in ("create", "alter"):
        return None
    kind, *after_kind = _without_fillers(tokens[1:])
    if kind.word not in ("table", "view"):
        return None
    name, *body = _without_fillers(after_kind)
    if not body or body[0].word not in ("(", "as", "add"):
        return None
    return _Definition(kind.word, name.text, body)


def _comment_statements(db: duckdb.DuckDBPyConnection, definition: _Definition) -> Iterator[str]:
    opening, *rest = definition.body
    if opening.word == "add":
        by_column = _column_remark(_without_fillers(rest))
    elif opening.word == "(":
        by_column = _listed_column_remarks(rest)
    else:
        by_column = _inherited_descriptions(db, rest) | _selected_column_remarks(rest)
    if opening.remark and opening.word != "add":
        yield _comment_on(f"{definition.kind} {definition.name}", opening.remark)
    for column in db.sql(f"FROM {definition.name}").columns:
        description = by_column.get(column.lower())
        if description:
            yield _comment_on(f'COLUMN {definition.name}."{column}"', description)


def _column_remark(definition: list[Token]) -> dict[str, str]:
    """For `name TYPE ...`, on one line or on several."""
    remarks = [token.remark for token in definition if token.remark]
    return {definition[0].word: " ".join(remarks)} if remarks else {}


def _listed_column_remarks(tokens: list[Token]) -> dict[str, str]:
    """For `name TYPE, name TYPE)`. A comma inside brackets, as in a STRUCT, ends no column."""
    remarks: dict[str, str] = {}
    column: list[Token] = []
    depth = 0
    for token in tokens:
        column.append(token)
        if token.text in _OPENERS:
            depth += 1
        elif token.text in _CLOSERS:
            depth -= 1
        elif token.text == "," and depth == 0:
            remarks |= _column_remark(column)
            column = []
    return remarks | _column_remark(column)


def _selected_column_remarks(query: list[Token]) -> dict[str, str]:
    """A remark describes the last name before it."""
    remarks = {}
    last_name = ""
    for token in query:
        if token.text not in (",", ";"):
            last_name = token.word
        if token.remark:
            remarks[last_name] = token.remark
    return remarks


def _inherited_descriptions(db: duckdb.DuckDBPyConnection, query: list[Token]) -> dict[str, str]:
    described = db.execute("SELECT table_name, column_name, comment FROM duckdb_columns() WHERE comment IS NOT NULL")
    by_table: dict[str, dict[str, str]] = {}
    for table, column, description in described.fetchall():
        by_table.setdefault(table.lower(), {})[column.lower()] = description
    inherited: dict[str, str] = {}
    for token in reversed(query):  # so that the first table mentioned has the last word
        inherited |= by_table.get(token.word, {})
    return inherited


def _without_fillers(tokens: list[Token]) -> list[Token]:
    return list(dropwhile(lambda token: token.text.lower() in _FILLERS, tokens))


def _comment_on(target: str, description: str) -> str:
    quoted = description.replace("'", "''")
    return f"COMMENT ON {target} IS '{quoted}'"
