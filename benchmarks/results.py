"""Compares the published results of two data folders."""

from pathlib import Path

import pandas as pd

from carteira import api

RESULTS = {
    "quotes": "FROM quotes ORDER BY date, ticker, isin",
    "metrics": "FROM metrics ORDER BY date, ticker",
    "compositions": "SELECT * EXCLUDE (revision, rank) FROM compositions ORDER BY index_code, period, stage, ticker",
    "levels": "FROM index_levels ORDER BY index_code, portfolio, variant, date",
}


def differences(one: Path, other: Path, queries: dict[str, str] = RESULTS) -> dict[str, str]:
    """By table, how it differs beyond floating-point noise; empty when all are the same."""
    found = {}
    for name, sql in queries.items():
        try:
            pd.testing.assert_frame_equal(api.query(sql, home=one), api.query(sql, home=other), rtol=1e-9, atol=1e-12)
        except AssertionError as difference:
            found[name] = str(difference).partition("[index]")[0].strip()
    return found
