"""The SQL that carries out a merge rule, for many batches in one pass. It works through four temporary relations:

- `offered`: the batches' rows, each with its batch_id. It is a view, since a copy of a year of quotes is costly;
- `claims`: for each batch, the keys (and days) whose earlier rows it replaces;
- `replaced`: the stored rows that some batch claims;
- `surviving`: the offered rows that no later batch claims.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import pandas as pd
import pyarrow as pa

from carteira.feeds.merge_rules import AddIfChanged, MergeRule, Replace, ReplaceRecent, UpdateFields
from carteira.warehouse.store import Warehouse


@dataclass(frozen=True)
class Change:
    """A real difference in a table, or in one index's part of it."""

    index_code: str | None
    since: date | str  # the earliest day, or the earliest period in a table that has periods
    batch_ids: list[int]


class TableMerge:
    def __init__(self, warehouse: Warehouse, table: str, rule: MergeRule) -> None:
        self._warehouse = warehouse
        self._table = table
        self._rule = rule
        relation = warehouse.db.table(table)
        self._columns: list[str] = relation.columns
        self._types = dict(zip(relation.columns, relation.types, strict=True))

    def run(self, rows: pd.DataFrame, origin: str) -> list[Change]:
        """`rows` carry their `batch_id`."""
        rule = self._rule
        self._offer(rows, origin)
        if isinstance(rule, UpdateFields):
            self._fill_in_known_fields(rule)
        if isinstance(rule, AddIfChanged):
            self._drop_repeated_snapshots(rule)
        self._list_claims()
        self._list_replaced_rows()
        new_rows = self._list_surviving_rows()
        changes = self._find_changes(new_rows)
        if changes or isinstance(rule, UpdateFields):
            come_as_given = new_rows == "offered" and isinstance(rule, Replace)
            self._write(new_rows, is_in_order=come_as_given and rows[rule.dated_by].is_monotonic_increasing)
        self._clean_up()
        return changes

    def _offer(self, rows: pd.DataFrame, origin: str) -> None:
        self._warehouse.db.register("batch_rows", pa.Table.from_pandas(rows, preserve_index=False, nthreads=1))
        values = {column: _quoted(column) if column in rows else "NULL" for column in self._columns}
        values["origin"] = f"'{origin}'"
        typed = [f"{values[column]}::{sql_type} AS {_quoted(column)}" for column, sql_type in self._types.items()]
        self._warehouse.execute(
            f"CREATE OR REPLACE TEMP VIEW offered AS SELECT {', '.join(typed)}, batch_id FROM batch_rows"
        )

    def _offer_instead(self, query: str) -> None:
        self._create("reworked", query)
        self._warehouse.execute("CREATE OR REPLACE TEMP VIEW offered AS FROM reworked")

    def _fill_in_known_fields(self, rule: UpdateFields) -> None:
        """Leaves one row for each key. `arg_max` passes over nulls, and the stored row counts as the oldest."""
        keys = _listed(rule.keys)
        seen_on = _quoted(rule.dated_by)
        self._offer_instead(
            f"""SELECT {keys}, max({seen_on}) AS {seen_on}, arg_max(COLUMNS(* EXCLUDE ({keys}, {seen_on})), batch_id)
            FROM (FROM offered UNION ALL SELECT *, 0 FROM {self._table} SEMI JOIN offered USING ({keys}))
            GROUP BY {keys}"""
        )

    def _drop_repeated_snapshots(self, rule: AddIfChanged) -> None:
        snapshot = (*rule.keys, "batch_id")
        self._offer_instead(f"""
            WITH known AS (
                FROM offered
                UNION ALL
                SELECT stored.*, 0 FROM {self._table} stored
                SEMI JOIN offered ON {same_values(rule.series, "stored", "offered")}
            ), snapshots AS (
                SELECT {_listed(snapshot)}, list_sort(list(row({_listed(rule.content)})::VARCHAR)) AS content
                FROM known GROUP BY {_listed(snapshot)}
            ), repeated AS (
                FROM snapshots
                QUALIFY content = lag(content) OVER (
                    PARTITION BY {_listed(rule.series)} ORDER BY {_quoted(rule.dated_by)}, batch_id
                )
            )
            FROM offered ANTI JOIN repeated ON {same_values(snapshot, "offered", "repeated")}
        """)

    def _list_claims(self) -> None:
        rule = self._rule
        key_and_batch = _listed([*rule.keys, "batch_id"])
        if isinstance(rule, ReplaceRecent):
            query = f"""SELECT DISTINCT {key_and_batch},
                    {_quoted(rule.dated_by)} AS own_day, {_first_day_replaced(rule)} AS first_day_replaced
                FROM offered WINDOW same_key_and_batch AS (PARTITION BY {key_and_batch})"""
        else:
            query = f"SELECT DISTINCT {key_and_batch} FROM offered"
        self._create("claims", query)

    def _is_claimed(self, row: str) -> str:
        """The condition that joins `claims` to the rows of the relation `row` that they replace."""
        condition = same_values(self._rule.keys, row, "claims")
        if isinstance(self._rule, ReplaceRecent):
            day = f"{row}.{_quoted(self._rule.dated_by)}"
            condition += f" AND ({day} >= claims.first_day_replaced OR {day} = claims.own_day)"
        return condition

    def _list_replaced_rows(self) -> None:
        self._create(
            "replaced",
            f"""SELECT stored.*, stored.rowid AS stored_rowid
            FROM {self._table} stored SEMI JOIN claims ON {self._is_claimed("stored")}""",
        )

    def _list_surviving_rows(self) -> str:
        """Returns the name of the relation that has them, which is `offered` itself if no two batches overlap."""
        is_overridden = f"{self._is_claimed('offered')} AND claims.batch_id > offered.batch_id"
        any_key_is_shared = f"""SELECT true FROM claims
            GROUP BY {_listed(self._rule.keys)} HAVING min(batch_id) < max(batch_id) LIMIT 1"""
        if not self._warehouse.value(any_key_is_shared):
            return "offered"
        self._create("surviving", f"SELECT offered.* FROM offered ANTI JOIN claims ON {is_overridden}")
        return "surviving"

    def _find_changes(self, new_rows: str) -> list[Change]:
        rule = self._rule
        compared = self._columns
        dated_by = "period" if "period" in self._columns else rule.dated_by
        since = f"min(differing.{_quoted(dated_by)})"
        if isinstance(rule, UpdateFields):
            compared = [column for column in self._columns if column != rule.dated_by]
            since = f"(SELECT min({_quoted(rule.dated_by)}) FROM offered)"

        old = f"SELECT {_listed(compared)} FROM replaced"
        new = f"SELECT {_listed(compared)} FROM {new_rows}"
        differing = new
        if self._warehouse.value("SELECT count(*) FROM replaced"):
            differing = f"({old} EXCEPT ALL {new}) UNION ALL ({new} EXCEPT ALL {old})"
        index_code = "differing.index_code" if "index_code" in self._columns else "NULL::VARCHAR"
        rows = self._warehouse.records(f"""
            SELECT {index_code} AS index_code, {since} AS since, list(DISTINCT claimed.batch_id) AS batch_ids
            FROM ({differing}) differing
            JOIN (SELECT DISTINCT {_listed(rule.keys)}, batch_id FROM claims) claimed
                ON {same_values(rule.keys, "differing", "claimed")}
            GROUP BY 1 ORDER BY 1
        """)
        return [Change(**row) for row in rows]

    def _write(self, new_rows: str, is_in_order: bool) -> None:
        """Rows are stored in order of date, which lets a query skip the blocks of other days."""
        order = "" if is_in_order else f"ORDER BY {_quoted(self._rule.dated_by)}"
        self._warehouse.execute(f"DELETE FROM {self._table} WHERE rowid IN (SELECT stored_rowid FROM replaced)")
        self._warehouse.execute(
            f"INSERT INTO {self._table} BY NAME SELECT * EXCLUDE (batch_id) FROM {new_rows} {order}"
        )

    def _clean_up(self) -> None:
        self._warehouse.execute("DROP VIEW temp.offered")
        self._warehouse.db.unregister("batch_rows")
        for table in ("reworked", "claims", "replaced", "surviving"):
            self._warehouse.execute(f"DROP TABLE IF EXISTS temp.{table}")

    def _create(self, name: str, query: str) -> None:
        self._warehouse.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {query}")


def _first_day_replaced(rule: ReplaceRecent) -> str:
    day = _quoted(rule.dated_by)
    first = f"min({day}) OVER same_key_and_batch"
    if rule.longest_span_days is not None:
        first = f"greatest({first}, max({day}) OVER same_key_and_batch - {rule.longest_span_days})"
    return f"{first} - {rule.days_before}"


def same_values(columns: Iterable[str], left: str, right: str) -> str:
    """The condition that two relations' rows agree on `columns`, where null equals null."""
    return " AND ".join(f"{left}.{name} IS NOT DISTINCT FROM {right}.{name}" for name in map(_quoted, columns))


def _listed(columns: Iterable[str]) -> str:
    return ", ".join(map(_quoted, columns))


def _quoted(column: str) -> str:
    return f'"{column}"'
