"""Replies that B3 is reported to send, on the real prices of their days."""

import json
from datetime import date

import pandas as pd
import pytest

from carteira.user_files.recognise import parse_file
from tests.support.markets import SCHEDULE, market, quotes, returns
from tests.support.reference import SHARED, needs_shared

pytestmark = needs_shared
EVENTS = ("cash_events", "share_events", "handouts")


def events_of(name):
    frames = parse_file((SHARED / "samples" / name).read_bytes(), name, SCHEDULE, date(2026, 7, 2)).frames
    return {table: frames[table].drop(columns="line") for table in EVENTS}


def test_lights_priority_offering_is_no_reverse_split():
    days = [date(2021, 1, 13), date(2021, 1, 14)]
    real = pd.read_parquet(SHARED / "market/quotes.parquet", filters=[("ticker", "=", "LIGT3")])
    closes = real.close[pd.to_datetime(real.date).dt.date.isin(days)].tolist()
    found = market(quotes("LIGT3", closes, days, isin="BRLIGTACNOR2"), **events_of("reported/priority-offering.json"))
    assert returns(found, "LIGT3") == pytest.approx([0.015], abs=0.003)
    assert found.flags == []


def test_a_funds_amortisation_and_waivable_offer_are_understood():
    days = SCHEDULE.days.between(date(2021, 1, 13), date(2021, 1, 20))
    fund = quotes("HGLG11", [220, 178, 178, 178, 178, 176], days, isin="BRHGLGCTF004", bdi=12, share_class="CI")
    found = market(fund, **events_of("reported/fund-amortisation.json"))
    assert found.cash[["kind", "amount"]].to_numpy().tolist() == [["AMORTIZACAO", 41.87]]
    assert found.share_events[["kind", "shares_after", "price"]].to_numpy().tolist() == [["SUBSCRICAO", 1, 170]]
    assert found.flags == []


def test_jbs_leaves_when_it_is_absorbed_for_an_asset_with_a_temporary_isin():
    days = SCHEDULE.days.between(date(2025, 6, 5), date(2025, 6, 10))
    reply = json.loads((SHARED / "samples/replies-2026/JBSS_supp.json").read_bytes())
    jbs = quotes("JBSS3", [39, 39], days, isin=reply[0]["stockDividends"][0]["isinCode"])
    found = market(jbs, quotes("AAAA3", [5] * 4, days), **events_of("replies-2026/JBSS_supp.json"))
    assert found.changes.empty
    (delisting,) = found.delistings
    assert found.tickers(0)[delisting.security] == "JBSS3"
    assert found.panel.day(delisting.row) == date(2025, 6, 9)
