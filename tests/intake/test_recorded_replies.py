"""Replies that B3 sent in 2026, through the client, the archive, the suites and the merge."""

import json
from datetime import date

import pytest

from carteira.pipeline import job
from tests.support import mock_b3
from tests.support.intake import column, raw_tables, rows, run
from tests.support.mock_b3 import Sent
from tests.support.reference import SHARED, needs_shared

pytestmark = [pytest.mark.slow, needs_shared]
REPLIES = {
    "GetListedSupplementCompany BHIA": "BHIA_supp",
    "GetListedSupplementCompany CRFB": "CRFB_supp",
    "GetListedSupplementCompany ITUB": "ITUB_supp",
    "GetListedSupplementCompany JBSS": "JBSS_supp",
    "GetListedCashDividends JBS NV": "JBSS_cash_p1",
    "GetListedCashDividends JBS": "JBSold_cash_p1",
    "GetInitialCompanies": "GetInitialCompanies_company-ITAU",
    "levels IDIV": "IFNM_2025_null",
}
LISTED = {
    "BHIA3": ("CASAS BAHIA", "BRBHIAACNOR1"),
    "CRFB3": ("CARREFOUR BR", "BRCRFBACNOR2"),
    "ITUB3": ("ITAUUNIBANCO", "BRITUBACNOR4"),
    "JBSS3": ("JBS", "BRJBSSACNOR8"),
}


def recorded(name):
    return (SHARED / f"samples/replies-2026/{name}.json").read_bytes()


def test_each_reply_is_loaded_whole(home, b3, real_suites, monkeypatch):
    for ticker, (name, isin) in LISTED.items():
        monkeypatch.setitem(mock_b3.NAMES, ticker[:4], name)
        monkeypatch.setitem(mock_b3.ISINS, ticker, isin)
    b3.tickers = dict.fromkeys(LISTED)
    b3.cash = []
    for request, name in REPLIES.items():
        b3.fail(request, Sent(recorded(name)))
    run(home, b3, date(2026, 7, 2), first=date(2026, 7, 1))

    assert column(home, "SELECT DISTINCT status FROM batches") == ["loaded"]
    assert rows(home, "FROM fetch_failures") == rows(home, "FROM set_aside_rows") == []
    assert column(home, "SELECT shares_after FROM raw_share_events WHERE issuer = 'BHIA'") == [0.04]
    assert column(home, "SELECT common FROM raw_share_counts WHERE issuer = 'CRFB'") == [2_109_056_711]
    assert column(home, "SELECT cnpj FROM raw_companies WHERE issuer = 'ITUB'") == ["60872504000123"]
    # Under its new name JBS has no history, so the name in the quotes is tried next.
    history = "SELECT count(*), max(last_cum_date) FROM raw_cash_events WHERE issuer = 'JBSS' AND source = 'history'"
    assert rows(home, history) == [(10, date(2019, 4, 30))]
    announced = len(json.loads(recorded("ITUB_supp"))[0]["cashDividends"])
    assert column(home, "SELECT count(*) FROM raw_cash_events WHERE issuer = 'ITUB'") == [announced]
    before = raw_tables(home)
    job.rebuild(home)
    assert raw_tables(home) == before
