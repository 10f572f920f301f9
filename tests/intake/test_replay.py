from datetime import date, timedelta

import pandas as pd
import pytest
import requests

from carteira.home import Home
from carteira.pipeline import job
from tests.support.intake import isolate, rows
from tests.support.reference import SHARED, needs_shared, replay

pytestmark = [pytest.mark.slow, needs_shared]
# Crosses a week's start and the cut-off of the first preview of 2025-01, on 29 November.
FIRST, LAST = date(2024, 11, 22), date(2024, 11, 29)
SAME = [
    "FROM raw_quotes",
    "FROM raw_levels",
    "FROM raw_share_events",
    "FROM raw_cash_events WHERE source = 'history' OR last_cum_date >= '2023-11-29'",
    "FROM raw_portfolios WHERE period > '2024-09'",
]


def test_day_by_day_with_a_fifth_of_replies_failing_ends_as_one_clean_run(home, tmp_path, monkeypatch):
    isolate(monkeypatch.setattr)
    clean = Home(tmp_path / "clean")
    with replay("--today", str(LAST)) as address:
        monkeypatch.setenv("CARTEIRA_B3_URL", address)
        job.run(clean, FIRST, LAST)
    with replay("--faults", "0.2") as address:
        monkeypatch.setenv("CARTEIRA_B3_URL", address)
        for day in pd.bdate_range(FIRST, LAST).date:
            requests.get(f"{address}/_today/{day}", timeout=60)
            job.run(home, FIRST, day)
    for query in SAME:
        assert rows(home, f"{query} ORDER BY ALL") == rows(clean, f"{query} ORDER BY ALL"), query
    real = pd.read_parquet(SHARED / "market/quotes.parquet", columns=["date", "close"])
    real = real[pd.to_datetime(real.date).dt.date.between(FIRST - timedelta(days=30), LAST)]
    assert rows(home, "SELECT count(*), sum(close) FROM quotes") == [(len(real), pytest.approx(real.close.sum()))]
