"""Stored forecasts for SmallMarket, whose third cut-off is 28 August 2024."""

from datetime import date

from tests.support.small_market import CLOSES, CUTOFF, OUTGOING


def august(day):
    return date(2024, 8, day)


def add_forecast(market, as_of, ticker, probability, **columns):
    row = {
        "index_code": "IBLV",
        "period": "2024-09",
        "cutoff_date": CUTOFF,
        "included": (probability or 0) >= 0.5,
        "incumbent": ticker in OUTGOING,
        "clause": "4.2",
        "reason": "must be calm",
        "close": CLOSES.get(ticker),
        "metrics": {},
        "checks": [],
    }
    market.add("forecasts", as_of=as_of, ticker=ticker, probability=probability, **row | columns)


def check(test, passed, clause="4.1", measure=None, margin=None):
    figures = {"value": None, "threshold": None, "margin": margin}
    return {"clause": clause, "test": test, "measure": measure, "passed": passed} | figures


def tipping_point(driver, needed, expected, in_if_above=True, measure="negotiability"):
    return {"measure": measure, "driver": driver, "needed": needed, "expected": expected, "in_if_above": in_if_above}
