"""The real market, day by day, through a rebalance that B3 holds a week later than our calendar says."""

from datetime import date
from urllib.request import urlopen

import pytest

from benchmarks.results import RESULTS, differences
from carteira import api
from carteira.calendar import TradingCalendar
from carteira.home import Home
from carteira.pipeline import job
from tests.support.reference import needs_shared, replay

pytestmark = [pytest.mark.slow, needs_shared]
FIRST_MONDAY = date(2025, 1, 6)
SECOND_MONDAY = date(2025, 1, 13)
DAYS = TradingCalendar().between(date(2025, 1, 2), SECOND_MONDAY)
INDICES = 'indices.enabled = ["IBOV", "IBLV"]\n'
COMPARED = RESULTS | {
    "B3's portfolios": "FROM official_portfolios ORDER BY ALL",
    "holdings": "FROM holding_spans ORDER BY ALL",
    "reducer": "FROM reducer_ledger ORDER BY index_code, portfolio, date, sequence",
}
RETURNS = "SELECT index_code, portfolio, date, total_return FROM level_steps WHERE date < '2025-01-13' ORDER BY ALL"


def folder(path, settings):
    path.mkdir()
    Home(path).settings.write_text(settings)
    return Home(path)


def run_on(home, url, day):
    urlopen(f"{url}/_today/{day}").close()
    job.run(home, date(2024, 12, 2), day)


def column(home, sql):
    return api.query(sql, home=home.root).iloc[:, 0].tolist()


def test_once_the_alerts_line_is_pasted_it_equals_a_run_that_knew_the_dates(tmp_path, monkeypatch):
    unaware = folder(tmp_path / "unaware", INDICES)
    aware = folder(tmp_path / "aware", INDICES + 'calendar.second_monday_from = "2025-01"\n')
    with replay("--stale-preview", "--dated-today", "--second-monday-from", "2025-01") as url:
        monkeypatch.setenv("CARTEIRA_B3_URL", url)
        for day in (DAYS[0], SECOND_MONDAY):
            run_on(aware, url, day)
        for day in DAYS:
            run_on(unaware, url, day)
            stages = column(unaware, "SELECT DISTINCT stage FROM official_portfolios WHERE period = '2025-01'")
            assert stages == (["final"] if day >= SECOND_MONDAY else []), day
            if day == FIRST_MONDAY:
                (alert,) = column(unaware, "SELECT body FROM alerts WHERE subject LIKE 'B3 has not started%'")

    # Before any line is pasted, the levels have stayed on the old portfolio until B3 turned.
    assert differences(unaware.root, aware.root, {"returns": RETURNS}) == {}
    turns = "SELECT DISTINCT date::TEXT FROM portfolio_events WHERE cause = 'rebalance' AND date >= '2025-01-01'"
    assert column(unaware, turns) == ["2025-01-13"]
    assert "compositions" in differences(unaware.root, aware.root)

    (line,) = [line for line in alert.splitlines() if line.startswith("calendar.")]
    unaware.settings.write_text(f"{line}\n{INDICES}")
    job.run(unaware, None, SECOND_MONDAY, offline=True)
    assert differences(unaware.root, aware.root, COMPARED) == {}
    assert column(unaware, "SELECT period FROM calendar_departures") == []
