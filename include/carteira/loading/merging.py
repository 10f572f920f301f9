"""How new rows meet those already in a raw table. Many batches merge in one pass, as if one after the other."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.context import Context
from carteira.warehouse.store import Warehouse


@dataclass(frozen=True)
class Rule:
    """A batch replaces the earlier rows that share `keys` with one of its own."""

    keys: str
    dated_by: str
    # SQL over the batch's rows of one key: it replaces only its own days and those from this one on.
    reaches_back_to: str | None = None
    # For snapshots: the columns that name a series, and those whose change makes a new snapshot worth keeping.
    series: str | None = None
    content: str | None = None


# B3 lists the latest event of each kind, so older ones stay. One just before a listed one was misdated.
_LISTED_EVENTS = Rule("source, issuer, isin, kind", "last_cum_date", "min(last_cum_date) OVER keyed - 14")
# The supplement spans about a year; an older row in it is a late payment and says nothing of the days since.
_RECENT_CASH = Rule(
    "source, issuer", "last_cum_date", "greatest(min(last_cum_date) OVER keyed, max(last_cum_date) OVER keyed - 365)"
)
_USERS_EVENTS = Rule("source, ticker, last_cum_date, kind", "last_cum_date")
# CVM's file holds only each company's latest filing, so those of other days must stay.
_FILING = Rule("cnpj, as_of", "as_of")
_SNAPSHOT = "origin, index_code, period, stage, basis"

# By dataset and the rows' source, or their origin where the table has no source.
RULES = {
    ("quotes", "feed"): Rule("origin, date", "date"),
    ("quotes", "user"): Rule("origin, date, ticker", "date"),
    ("cash_events", "history"): Rule("source, issuer", "last_cum_date"),
    ("cash_events", "supplement"): _RECENT_CASH,
    ("cash_events", "fund"): _RECENT_CASH,
    ("cash_events", "user"): _USERS_EVENTS,
    ("share_events", "supplement"): _LISTED_EVENTS,
    ("share_events", "user"): _USERS_EVENTS,
    ("handouts", "supplement"): _LISTED_EVENTS,
    ("handouts", "user"): _USERS_EVENTS,
    ("ticker_changes", "user"): Rule("old_ticker, new_ticker", "first_date"),
    ("portfolios", "feed"): Rule(f"{_SNAPSHOT}, date", "date", series=_SNAPSHOT, content="ticker, quantity"),
    ("portfolios", "user"): Rule(f"{_SNAPSHOT}, date", "date"),
    ("levels", "feed"): Rule("origin, index_code, date", "date"),
    ("levels", "user"): Rule("origin, index_code, date", "date"),
    ("companies", "feed"): Rule("issuer", "as_of"),
    ("companies", "user"): Rule("issuer", "as_of"),
    ("share_counts", "feed"): Rule(
        "origin, issuer, as_of", "as_of", series="origin, issuer", content="common, preferred"
    ),
    ("share_counts", "user"): Rule("origin, issuer, as_of", "as_of"),
    ("free_float", "cvm"): Rule("source, cnpj, as_of", "as_of"),
    ("free_float", "user"): Rule("source, ticker, as_of", "as_of"),
    ("class_floats", "feed"): _FILING,
    ("class_floats", "user"): _FILING,
    ("registered_securities", "feed"): _FILING,
    ("registered_securities", "user"): _FILING,
    ("sectors", "feed"): Rule(
        "origin, as_of", "as_of", series="origin", content="issuer, name, sector, subsector, segment, listing_segment"
    ),
    ("sectors", "user"): Rule("origin, as_of", "as_of"),
    ("eligibility", "user"): Rule("index_code, period", "period"),
}


def merge(context: Context, dataset: str, origin: str, rows: pd.DataFrame, cause: Callable[[list[int]], str]) -> None:
    """Merge `rows`, which carry their `batch_id`, and record what really changed. Call it in a transaction."""
    warehouse, table = context.warehouse, f"raw_{dataset}"
    columns = warehouse.db.table(table).columns
    if "origin" in columns:
        rows = rows.assign(origin=origin)
    for source, part in rows.groupby("source") if "source" in rows else [(origin, rows)]:
        rule = RULES[dataset, str(source)]
        warehouse.execute(
            f"CREATE OR REPLACE TEMP TABLE offered AS SELECT *, 0::BIGINT AS batch_id FROM {table} LIMIT 0"
        )
        warehouse.insert("offered", part.drop(columns="line"))
        if dataset == "companies":
            _complete_companies(warehouse)
        if rule.series:
            _drop_repeated_snapshots(warehouse, table, rule)
        for index_code, since, batch_ids in _apply(warehouse, table, columns, rule):
            day = since if isinstance(since, date) else context.schedule.start(since)
            warehouse.record_change(table, day, cause(batch_ids), index_code)
    for scratch in ("offered", "claims", "held", "wanted"):
        warehouse.execute(f"DROP TABLE IF EXISTS temp.{scratch}")


def unseen_positions(warehouse: Warehouse, dataset: str, rows: pd.DataFrame) -> np.ndarray:
    """The positions of those of `rows` that the raw table does not hold."""
    if rows.empty:
        return np.array([], int)
    warehouse.db.register("candidate_rows", rows.assign(position=range(len(rows))))
    same = _matching(", ".join(rows.columns.drop("line")), "c", "r")
    unseen = warehouse.frame(f"SELECT position FROM candidate_rows c ANTI JOIN raw_{dataset} r ON {same} ORDER BY 1")
    warehouse.db.unregister("candidate_rows")
    return unseen["position"].to_numpy()


def _apply(
    warehouse: Warehouse, table: str, columns: list[str], rule: Rule
) -> list[tuple[str | None, date | str, list[int]]]:
    """Write `offered` into the table. Returns each index's earliest day or period changed, and by which batches."""
    same_key = _matching(rule.keys, "r", "c")
    claimed, reach = same_key, ""
    if rule.reaches_back_to:
        claimed += f" AND (r.{rule.dated_by} >= c.reach OR r.{rule.dated_by} = c.day)"
        reach = f", {rule.reaches_back_to} AS reach, {rule.dated_by} AS day"
    warehouse.execute(f"""
        CREATE OR REPLACE TEMP TABLE claims AS
        SELECT DISTINCT {rule.keys}, batch_id {reach} FROM offered WINDOW keyed AS (PARTITION BY {rule.keys}, batch_id);
        CREATE OR REPLACE TEMP TABLE held AS SELECT r.*, r.rowid AS place FROM {table} r SEMI JOIN claims c ON {claimed}
    """)
    wanted = "offered"
    if warehouse.value("SELECT count(DISTINCT batch_id) > 1 FROM claims"):
        wanted = "wanted"
        warehouse.execute(f"""CREATE OR REPLACE TEMP TABLE wanted AS
            SELECT r.* FROM offered r ANTI JOIN claims c ON {claimed} AND c.batch_id > r.batch_id""")

    # A company's as_of moves each time it is listed, and no result depends on it.
    compared = ", ".join(f'"{name}"' for name in columns if (table, name) != ("raw_companies", "as_of"))
    dated_by = "period" if "period" in columns else rule.dated_by
    since = f"min(r.{dated_by})" if table != "raw_companies" else "(SELECT min(as_of) FROM offered)"
    old, new = f"SELECT {compared} FROM held", f"SELECT {compared} FROM {wanted}"
    differing = (
        f"({old} EXCEPT ALL {new}) UNION ALL ({new} EXCEPT ALL {old})" if warehouse.value("FROM held LIMIT 1") else new
    )
    changes = warehouse.db.execute(f"""
        SELECT {"r.index_code" if "index_code" in columns else "NULL::VARCHAR"}, {since}, list(DISTINCT c.batch_id)
        FROM ({differing}) r JOIN (SELECT DISTINCT {rule.keys}, batch_id FROM claims) c ON {same_key}
        GROUP BY 1 ORDER BY 1
    """).fetchall()
    if changes or table == "raw_companies":
        warehouse.execute(f"DELETE FROM {table} WHERE rowid IN (SELECT place FROM held)")
        warehouse.execute(f"INSERT INTO {table} SELECT * EXCLUDE (batch_id) FROM {wanted} ORDER BY {rule.dated_by}")
    return changes


def _drop_repeated_snapshots(warehouse: Warehouse, table: str, rule: Rule) -> None:
    snapshot = f"{rule.series}, {rule.dated_by}, batch_id"
    warehouse.execute(f"""
        WITH known AS (
            FROM offered UNION ALL
            SELECT r.*, 0 FROM {table} r SEMI JOIN offered c ON {_matching(str(rule.series), "r", "c")}
        ), snapshots AS (
            SELECT {snapshot}, list_sort(list(row({rule.content})::VARCHAR)) AS content FROM known GROUP BY {snapshot}
        ), repeated AS (
            FROM snapshots
            QUALIFY content = lag(content) OVER (PARTITION BY {rule.series} ORDER BY {rule.dated_by}, batch_id)
        )
        DELETE FROM offered USING repeated WHERE {_matching(snapshot, "offered", "repeated")}
    """)


def _complete_companies(warehouse: Warehouse) -> None:
    """The list and the supplement each give some of a company's fields; keep the newest of each."""
    warehouse.execute("""
        CREATE OR REPLACE TEMP TABLE offered AS
        SELECT issuer, max(as_of) AS as_of, arg_max(COLUMNS(* EXCLUDE (issuer, as_of)), batch_id)
        FROM (FROM offered UNION ALL SELECT *, 0 FROM raw_companies SEMI JOIN offered USING (issuer))
        GROUP BY issuer
    """)


def _matching(columns: str, left: str, right: str) -> str:
    return " AND ".join(f"{left}.{name} IS NOT DISTINCT FROM {right}.{name}" for name in columns.split(", "))
