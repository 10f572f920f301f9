"""Rows that must move no number: unknown labels, and events that make the day's return implausible."""

import json
from datetime import date

import pytest

from carteira.formats import supplement
from carteira.settings import MarketSettings
from tests.support.markets import DAYS, absorption, cash, isin, market, quotes, returns, share_event, trading_days


def listed_in(key, label, **terms):
    """The market after B3's supplement lists one event of AAAA3, whose price goes from 24 to 23."""
    row = {"isinCode": isin("AAAA3"), "assetIssued": isin("AAAA3"), "label": label, "lastDatePrior": "02/09/2024"}
    reply = json.dumps([{"code": "AAAA", key: [row | terms]}]).encode()
    frames = supplement.parse(reply, "reply", DAYS[1]).frames
    tables = {name: frames[name].drop(columns="line") for name in ("cash_events", "share_events", "handouts")}
    return market(quotes("AAAA3", [24, 23]), **tables)


OFFER = {"percentage": "25,00000000000", "priceUnit": "19,00000000000"}


@pytest.mark.parametrize("label", ["SUBSCRICAO", "SUBS C/ RENUNC"])
def test_an_offer_with_rights_lowers_the_ex_price(label):
    found = listed_in("subscriptions", label, **OFFER)
    # (24 + 0.25 x 19) / 1.25 = 23
    assert (returns(found, "AAAA3")[0], found.flags) == (pytest.approx(0), [])
    assert found.prices.split_factor[1, 0] == 1


def test_a_priority_offering_is_recorded_and_moves_neither_price_nor_quantity():
    found = listed_in("subscriptions", "PRIORIDADE SUBS", **OFFER)
    assert (returns(found, "AAAA3")[0], found.flags) == (pytest.approx(23 / 24 - 1), [])
    assert (found.share_events.kind.tolist(), found.prices.split_and_subscription_factor[1, 0]) == (
        ["PRIORIDADE SUBS"],
        1,
    )


@pytest.mark.parametrize(
    ("key", "label", "terms"),
    [
        ("subscriptions", "OFERTA NOVA", OFFER),
        ("subscriptions", "GRUPAMENTO", OFFER),
        ("stockDividends", "SUBSCRICAO", {"factor": "5,00000000000"}),
        ("stockDividends", "NOVIDADE", {"factor": "5,00000000000"}),
        ("stockDividends", "NOVIDADE", {"factor": "5,00000000000", "assetIssued": isin("AAAA4")}),
        ("cashDividends", "BRINDE", {"rate": "1,00000000000"}),
        ("cashDividends", "BONIFICACAO", {"rate": "1,00000000000"}),
    ],
)
def test_an_unknown_label_or_one_in_the_wrong_list_is_reported_and_moves_nothing(key, label, terms):
    found = listed_in(key, label, **terms)
    assert returns(found, "AAAA3")[0] == pytest.approx(23 / 24 - 1)
    (flag,) = found.flags
    assert (flag.kind, label in flag.evidence, ",KIND," in flag.import_line) == ("unknown label", True, True)


def test_an_offer_stored_with_a_ratio_by_an_earlier_release_is_not_taken_for_a_split():
    stored = share_event(None, DAYS[0], "OFERTA NOVA", 0.9, price=19, source="supplement", isin=isin("AAAA3"))
    assert returns(market(quotes("AAAA3", [24, 23]), share_events=[stored]), "AAAA3")[0] == pytest.approx(23 / 24 - 1)


def test_a_funds_amortisation_gives_capital_back():
    found = listed_in("cashDividends", "AMORTIZACAO RF", rate="1,00000000000")
    assert (found.cash.kind.tolist(), found.payments.empty, found.flags) == (["AMORTIZACAO"], True, [])
    assert returns(found, "AAAA3")[0] == pytest.approx(0)


FED = {"source": "supplement", "isin": isin("AAAA3")}


@pytest.mark.parametrize(
    "tables",
    [
        {"share_events": [share_event("AAAA3", DAYS[0], "GRUPAMENTO", 0.2)]},
        {"share_events": [share_event(None, DAYS[0], "DESDOBRAMENTO", 2, **FED)]},
        {"share_events": [share_event("AAAA3", DAYS[0], "SUBSCRICAO", 3, price=1)]},
        {"cash_events": [cash("AAAA3", DAYS[0], 4), cash("AAAA3", DAYS[0], 4)]},
        {"handouts": [absorption("AAAA3", "BBBB3", DAYS[0], 1) | {"kind": "BONIFICACAO"}]},
    ],
    ids=["a user's reverse split", "B3's split", "an offer", "instalments", "a handout"],
)
def test_an_event_that_the_price_contradicts_is_held(tables):
    found = market(quotes("AAAA3", [20, 20.2]), quotes("BBBB3", [10, 10]), **tables)
    assert returns(found, "AAAA3") == pytest.approx([0.01])
    assert found.cash.empty and found.share_events.empty
    assert [(flag.kind, flag.applied, "+1.0% without it" in flag.evidence) for flag in found.flags] == [
        ("implausible", False, True)
    ]


def test_only_the_event_at_fault_is_held():
    events = [share_event("AAAA3", DAYS[0], "DESDOBRAMENTO", 2), share_event("AAAA3", DAYS[0], "GRUPAMENTO", 0.1)]
    found = market(quotes("AAAA3", [21, 10]), share_events=events, cash_events=[cash("AAAA3", DAYS[0], 1)])
    assert returns(found, "AAAA3") == pytest.approx([0])
    assert found.share_events.kind.tolist() == ["DESDOBRAMENTO"]


def test_a_real_event_on_a_wild_day_is_applied():
    found = market(quotes("AAAA3", [1, 6]), share_events=[share_event("AAAA3", DAYS[0], "GRUPAMENTO", 0.1)])
    assert (returns(found, "AAAA3")[0], found.flags) == (pytest.approx(-0.4), [])


def test_a_user_can_vouch_for_a_held_event():
    settings = MarketSettings(trusted_events=("AAAA3 2024-09-02",))
    found = market(quotes("AAAA3", [20, 20]), cash_events=[cash("AAAA3", DAYS[0], 10)], settings=settings)
    assert (returns(found, "AAAA3")[0], found.flags) == (pytest.approx(1), [])


def paying_yearly(history_years, supplement_years=()):
    """Quotes with an ex-dividend mark on the second day of each June from 2019 to 2024."""
    june = {year: trading_days(date(year, 6, 1), 2) for year in range(2019, 2025)}
    traded = [
        quotes("AAAA3", [20, 19], days, distribution=[100 + n, 101 + n], ex_mark=[None, "ED"])
        for n, days in enumerate(june.values())
    ]
    history = {"source": "history", "issuer": "AAAA", "share_class": "ON"}
    paid = [cash(None, june[year][0], 1, **history) for year in history_years]
    paid += [cash(None, june[year][0], 1, **FED) for year in supplement_years]
    return [flag for flag in market(*traded, cash_events=paid).flags if flag.kind == "stale cash history"]


def test_a_cash_history_that_ends_years_before_the_last_ex_marks_is_flagged():
    (flag,) = paying_yearly([2019], supplement_years=[2024])
    assert flag.last_cum_date == date(2020, 6, 1)
    assert "ends on 2019-06-03, but the quotes mark 4 payments that it lacks, the last on 2023-06-01" in flag.evidence
    assert "is empty" in paying_yearly([])[0].evidence


def test_a_history_that_only_lags_or_has_a_hole_is_not():
    assert paying_yearly(range(2019, 2024), supplement_years=[2024]) == []
    assert paying_yearly([2019, 2024]) == []
