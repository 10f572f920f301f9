"""Runs intake alone: a month of look-back, two indices, and no computing."""

from datetime import date, timedelta

from carteira.pipeline import compute, job
from carteira.quality.verdict import Verdict
from carteira.warehouse.published import open_published

FIRST = date(2024, 10, 1)


def isolate(set_attribute):
    set_attribute(compute, "look_back_start", lambda schedule, first: first - timedelta(days=30))
    set_attribute(compute, "index_codes", lambda context: ["IBOV", "IDIV"])
    set_attribute(compute, "update_indices", lambda context: None)


def pass_everything(batches, schedule):
    """In place of the suites, which cost seconds, where a test is not about them."""
    return [Verdict() for _ in batches]


def run(home, b3, today=None, first=FIRST, **options):
    """The evening's run on `today`, with the mock's requests counted afresh."""
    b3.today = today or b3.today
    b3.requests.clear()
    job.run(home, first, b3.today, **options)


def rows(home, sql):
    with open_published(home) as db:
        return db.execute(sql).fetchall()


def column(home, sql):
    return [row[0] for row in rows(home, sql)]


def raw_tables(home):
    names = column(home, "SELECT table_name FROM duckdb_tables() WHERE table_name LIKE 'raw_%'")
    return {name: rows(home, f"FROM {name} ORDER BY ALL") for name in names}
