"""Ends the compositions that only a withdrawn import made possible.

Revisions are never deleted, so each gains a last one that has no members, and `latest_revisions` leaves it out.
"""

from datetime import date

from carteira.language import phrase
from carteira.warehouse.published import RETRACTED
from carteira.warehouse.store import Warehouse, now

# The archive's times are cut to whole seconds.
_BEFORE_A_WITHDRAWAL = """emitted_at < (
    SELECT max(decided_at) + INTERVAL 1 SECOND FROM decisions WHERE decision = 'withdrawn')"""
_RETRACT = f"""
INSERT INTO composition_revisions
SELECT * REPLACE (
    revision + 1 AS revision, false AS complete, [] AS inputs, [] AS checksums, false AS minor,
    [$note] AS notes, $cause AS cause, $difference AS difference,
    '{RETRACTED}' AS digest, $now AS emitted_at
)
FROM latest_revisions WHERE {_BEFORE_A_WITHDRAWAL} AND ({{condition}})
RETURNING concat_ws(' ', index_code, period, stage), period, revision"""
_ONE = "index_code = $index_code AND period = $period AND stage = $stage"
_AFTER_THE_QUOTES = "cutoff_date > $last_day OR (stage = 'final' AND start_date > $next_day)"
_FORECASTS_AFTER_THE_QUOTES = """
DELETE FROM forecasts WHERE as_of > ? AND as_of <= (SELECT max(last_date) FROM batches WHERE status = 'withdrawn')"""
# As with new compositions, nobody needs to hear of past periods.
_IS_IN_FORCE_OR_AHEAD = """
SELECT ? >= max(period) FROM rebalance_calendar
WHERE start_date <= (SELECT max(date) FROM raw_quotes)"""
_MADE_WITH_WITHDRAWN = """
WITH spans AS (
    SELECT received_at AS loaded_at, decided_at + INTERVAL 1 SECOND AS withdrawn_by
    FROM batches JOIN decisions USING (batch_id) WHERE decision = 'withdrawn'
)
SELECT index_code, period, stage, checksums
FROM latest_revisions SEMI JOIN spans ON emitted_at >= loaded_at AND emitted_at < withdrawn_by"""
_FOLLOW_FROM_QUOTES = (
    "level_steps",
    "index_levels",
    "holding_spans",
    "portfolio_events",
    "reconciliation",
    "reconciliation_differences",
    "revision_scores",
)


def any_withdrawal(warehouse: Warehouse) -> bool:
    return warehouse.value("SELECT count(*) > 0 FROM batches WHERE status = 'withdrawn'")


def made_with_withdrawn_imports(warehouse: Warehouse) -> dict[tuple[str, str, str], dict[str, str]]:
    """By index, period and stage, the input checksums of each newest revision from while such an import was loaded."""
    found = {}
    for row in warehouse.records(_MADE_WITH_WITHDRAWN):
        key = (row["index_code"], row["period"], row["stage"])
        found[key] = {one["name"]: one["checksum"] for one in row["checksums"]}
    return found


def retract(warehouse: Warehouse, index_code: str, period: str, stage: str, need: str) -> bool:
    """Returns whether it did, which it does only to a composition from before a withdrawal."""
    return _retract(warehouse, _ONE, need, index_code=index_code, period=period, stage=stage)


def retract_after(warehouse: Warehouse, last_day: date, next_day: date) -> None:
    """The quotes end on `last_day`. Compositions and forecasts that needed later ones go."""
    with warehouse.transaction():
        _retract(
            warehouse,
            _AFTER_THE_QUOTES,
            phrase("quotes after {day}", day=last_day),
            last_day=last_day,
            next_day=next_day,
        )
        warehouse.execute(_FORECASTS_AFTER_THE_QUOTES, last_day)


def retract_all(warehouse: Warehouse) -> None:
    """No quote is left. The stages forget what they had done, so that they start afresh with the next."""
    with warehouse.transaction():
        _retract(warehouse, "true", "quotes")
        warehouse.execute(_FORECASTS_AFTER_THE_QUOTES, date.min)
        for table in _FOLLOW_FROM_QUOTES:
            warehouse.execute(f"DELETE FROM {table}")
        warehouse.execute("DELETE FROM input_checksums WHERE consumer <> 'metrics'")


def _retract(warehouse: Warehouse, condition: str, need: str, **parameters: object) -> bool:
    sql = _RETRACT.format(condition=condition)
    parameters["note"] = phrase("Withdrawn: it needs {needs}", needs=need)
    parameters["cause"] = phrase("an import was withdrawn")
    parameters["difference"] = phrase("no longer computed: it needs {needs}", needs=need)
    parameters["now"] = now()
    retracted = warehouse.db.execute(sql, parameters).fetchall()
    for name, period, revision in retracted:
        body = f"An import was withdrawn, and it can no longer be computed. It needs {need}."
        key = f"composition {name} withdrawn {revision}"
        if warehouse.value(_IS_IN_FORCE_OR_AHEAD, period):
            warehouse.raise_alert(key, "composition", None, f"Withdrawn composition: {name}", body)
    return bool(retracted)
