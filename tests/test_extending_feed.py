"""The guide's feed, applied to a copy of the package, goes through every stage."""

import json
from datetime import date

import duckdb
import pytest

from tests.support.extending import apply_example
from tests.support.mock_b3 import HTML, serving

# The command line, with a short look-back and no computing. Its first argument is the day that counts as the latest.
COMMAND = """
import datetime, sys
from carteira.cli import main
from carteira.source_check import check
from tests.support.intake import isolate
isolate(setattr)
today = datetime.date.fromisoformat(sys.argv.pop(1))
check.latest_expected_day = lambda schedule: today
main()
"""
FILE = "20"  # the mock knows a file by the end of its address
RATES = "SELECT day(date), rate_pct FROM raw_selic ORDER BY date"
UNDELIVERED = "SELECT feed, subject FROM fetch_failures"


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    return apply_example("Add a feed", tmp_path_factory.mktemp("extended"))


@pytest.fixture
def b3(monkeypatch):
    with serving(monkeypatch) as mock:
        yield mock


def rows(home, sql):
    """The file has a newer format than this process's carteira reads."""
    with duckdb.connect(home.published, read_only=True) as db:
        return db.execute(sql).fetchall()


def reply(rates_by_day):
    return json.dumps([{"data": f"{day:02}/10/2024", "valor": rate} for day, rate in rates_by_day.items()]).encode()


def test_it_takes_one_file_two_edits_and_a_migration(extended):
    assert (len(extended.new_files), extended.edits, len(extended.migrations)) == (1, 2, 1)


@pytest.mark.slow
def test_it_is_fetched_validated_merged_published_checked_and_rebuilt(extended, b3, home):
    def carteira(*arguments):
        b3.requests.clear()
        return extended.python("-c", COMMAND, b3.today, *arguments, check=False)

    def run_on(day, served):
        b3.today = date(2024, 10, day)
        b3.files[FILE] = served
        return carteira("run", "--from", "2024-10-01", "--to", b3.today)

    first = run_on(2, reply({1: "0.040168", 2: "0.040168"}))
    assert first.returncode == 0, first.stderr
    assert rows(home, RATES) == [(1, 0.040168), (2, 0.040168)]

    run_on(2, reply({}))
    assert b3.asked(FILE) == []

    yearly_by_mistake = run_on(3, reply({2: "10.65", 3: "10.65"}))
    assert yearly_by_mistake.returncode == 1
    assert "expected that the rate is daily, and not yearly, but 2 rows fail" in yearly_by_mistake.stderr
    assert rows(home, RATES) == [(1, 0.040168), (2, 0.040168)]
    assert rows(home, UNDELIVERED) == [("selic", "Selic rate")]

    unreadable = run_on(3, HTML)
    assert unreadable.returncode == 0
    assert len(b3.asked(FILE)) > 1

    run_on(4, reply({2: "0.04", 3: "0.041", 4: "0.042"}))
    corrected = [(1, 0.040168), (2, 0.04), (3, 0.041), (4, 0.042)]
    assert rows(home, RATES) == corrected
    assert rows(home, UNDELIVERED) == []

    assert "3 rows, up to 2024-10-04" in carteira("check-sources").stdout

    home.published.unlink()
    (home.private / "warehouse.duckdb").unlink()
    assert carteira("rebuild").returncode == 0
    assert b3.requests == []
    assert rows(home, RATES) == corrected
    statuses = rows(home, "SELECT status FROM batches WHERE format = 'selic' ORDER BY batch_id")
    assert statuses == [("loaded",), ("superseded",), ("loaded",)]
