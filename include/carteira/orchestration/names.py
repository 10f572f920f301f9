"""Names that the DAGs share with the code that starts Airflow."""

INGEST_DAG = "carteira_ingest"
METRICS_DAG = "carteira_metrics"
COMPOSITIONS_DAG = "carteira_compositions"
DEADLINE_DAG = "carteira_deadline"
CALENDAR_DAG = "carteira_calendar"
HOUSEKEEPING_DAG = "carteira_housekeeping"
BACKFILL_DAG = "carteira_backfill"
ASSETS_DAG = "carteira_assets"
EXAMPLE_DAG = "carteira_example"
QUESTIONS_DAG = "carteira_questions"
DECISION_DAG = "carteira_decision"
IMPORT_DAG = "carteira_import"
WITHDRAW_DAG = "carteira_withdraw"
SCHEDULED_DAGS = (
    INGEST_DAG,
    METRICS_DAG,
    COMPOSITIONS_DAG,
    DEADLINE_DAG,
    CALENDAR_DAG,
    ASSETS_DAG,
    HOUSEKEEPING_DAG,
    QUESTIONS_DAG,
)

# Each has an asset, and a task of its own on a rebalance day.
WATCHED_INDICES = ("IBSD", "IBLV", "IBHB", "IDIV", "IBOV")

# Both a pool of one slot and a Celery queue with one worker: every task that writes to the warehouse goes there.
WAREHOUSE = "warehouse"
