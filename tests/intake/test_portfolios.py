import json
from datetime import date

import pytest

from carteira.errors import CarteiraError
from carteira.pipeline import job
from tests.support.intake import FIRST, column, rows, run
from tests.support.mock_b3 import NULL, Sent

DEC_2 = date(2024, 12, 2)


def snapshots(home):
    return rows(
        home,
        """SELECT period, stage, basis, date::TEXT, sum(quantity) FROM raw_portfolios
        WHERE basis <> 'members' GROUP BY ALL ORDER BY 4, 3""",
    )


def test_a_days_portfolio_is_stored_when_it_changes(home, b3):
    run(home, b3)
    run(home, b3, date(2024, 10, 3))
    assert b3.asked("GetTheorical") == b3.asked("GetQuartely") == []
    assert b3.asked("GetPortfolioDay IDIV") == ["GetPortfolioDay IDIV"]  # its null was confirmed the day before
    b3.portfolio["PETR4"] = 110
    run(home, b3, date(2024, 10, 4))
    assert snapshots(home) == [
        ("2024-09", "final", "period_start", "2024-09-02", 290),
        ("2024-09", "final", "day", "2024-10-02", 300),
        ("2024-09", "final", "day", "2024-10-04", 310),
    ]
    changes = rows(home, "SELECT DISTINCT index_code, since FROM changes WHERE topic = 'raw_portfolios'")
    assert changes == [("IBOV", date(2024, 9, 2))]


def test_the_portfolio_in_force_is_never_filed_as_a_preview(home, b3):
    run(home, b3, DEC_2, first=DEC_2)
    assert b3.asked("GetQuartely") != []
    assert {period for period, *_ in snapshots(home)} == {"2024-09"}
    b3.preview = {"PETR4": 90, "ABEV3": 500}
    run(home, b3, date(2024, 12, 3), first=None)
    assert [row[:3] for row in snapshots(home) if row[4] == 590] == [("2025-01", "preview1", "preview")]


def test_a_backfill_files_todays_replies_under_today(home, b3):
    b3.today = date(2025, 2, 3)
    job.run(home, FIRST, FIRST)
    assert {period for period, *_ in snapshots(home)} == {"2025-01"}
    assert column(home, "SELECT DISTINCT as_of FROM raw_share_counts") == [b3.today]
    assert column(home, "SELECT max(date) FROM raw_levels") == [FIRST]


def test_last_periods_theoretical_portfolio_is_not_filed_under_the_new_one(home, b3):
    start = date(2025, 1, 6)
    b3.portfolio = {"PETR4": 90, "ABEV3": 500}
    run(home, b3, start, first=start)
    assert [basis for _, _, basis, *_ in snapshots(home)] == ["day"]
    b3.theoretical = b3.portfolio
    run(home, b3, date(2025, 1, 7), first=None)
    assert ("2025-01", "final", "period_start", "2025-01-06", 590) in snapshots(home)


def test_null_levels_are_a_failure_where_levels_are_held(home, b3):
    b3.fail("levels IBOV 2024", Sent(json.dumps(NULL).encode()), times=2)
    run(home, b3)
    assert rows(home, "SELECT min(date), max(date) FROM raw_levels") == [(date(2024, 1, 2), b3.today)]
    b3.fail("levels IBOV 2024", Sent(json.dumps(NULL).encode()))
    with pytest.raises(CarteiraError, match="levels of IBOV 2024"):
        run(home, b3, date(2024, 10, 3))
    assert b3.asked("levels IDIV") == ["levels IDIV 2024"]
    b3.faults.clear()
    run(home, b3)
    assert rows(home, "SELECT index_code, since FROM changes WHERE topic = 'raw_levels' ORDER BY change_id")[-1] == (
        "IBOV",
        b3.today,
    )
