"""From CVM's forms to each security's float."""

from carteira.indices.floats.cvm_forms import reported_floats
from tests.support.markets import DAYS, change, market, quotes

ROW = 20


def listed(ticker, close=10, volume=1000, days=DAYS[:30]):
    return quotes(ticker, [close] * len(days), days, volume=volume)


def form(common, preferred, day=DAYS[2], cnpj="1"):
    return {"source": "cvm", "cnpj": cnpj, "as_of": day, "common": common, "preferred": preferred}


def registered(ticker, cnpj="1", day=DAYS[0], **columns):
    return {"cnpj": cnpj, "as_of": day, "kind": "ON", "ticker": ticker} | columns


def unit(preferred, share_class="PN", **columns):
    return registered(None, kind="UNT", unit_common=1, unit_preferred=preferred, unit_class=share_class, **columns)


def by_class(day=DAYS[2], **quantities):
    return [{"cnpj": "1", "as_of": day, "share_class": name, "quantity": value} for name, value in quantities.items()]


def floats(found, row=ROW):
    reported = reported_floats(found, row)
    return dict(zip(found.tickers(row)[reported.securities], reported.shares, strict=True))


def test_the_latest_form_filed_by_the_day_counts():
    forms = [form(100, 0), form(200, 0, DAYS[10]), form(300, 0, DAYS[21])]
    found = market(listed("AAAA3"), free_float=forms, registered_securities=[registered("AAAA3")])
    assert [floats(found, row) for row in (1, 9, 20, 21)] == [{}, {"AAAA3": 100}, {"AAAA3": 200}, {"AAAA3": 300}]
    assert reported_floats(found, ROW).known_on.tolist() == [10]


def test_a_unit_is_limited_by_its_scarcer_class_whatever_its_price():
    # Priced at seven common shares, as Iguatemi's is, though it holds three shares.
    listings = [listed("AAAA3", 3), listed("AAAA11", 21)]
    stated = [registered("AAAA3"), unit(2)]
    assert floats(market(*listings, free_float=[form(500, 801)], registered_securities=stated))["AAAA11"] == 400
    assert floats(market(*listings, free_float=[form(300, 801)], registered_securities=stated))["AAAA11"] == 300


def test_a_unit_draws_on_its_own_preferred_class():
    stated = [registered("AAAA3"), unit(2, "PNA")]
    classes = by_class(PNA=600, PNB=400)
    found = market(listed("AAAA11"), free_float=[form(900, 1000)], registered_securities=stated, class_floats=classes)
    assert floats(found) == {"AAAA11": 300}


def test_a_unit_that_no_form_describes_yet_is_read_from_its_price():
    stated = [registered("AAAA3"), unit(2, day=DAYS[25])]
    found = market(listed("AAAA3"), listed("AAAA11", 50), free_float=[form(500, 800)], registered_securities=stated)
    assert [floats(found, row)["AAAA11"] for row in (24, 25)] == [200, 400]


def test_preferred_classes_take_their_own_lines_and_never_an_older_forms():
    found = market(
        listed("AAAA5"),
        listed("AAAA6", volume=1),
        free_float=[form(0, 1000), form(0, 2000, DAYS[10])],
        registered_securities=[registered("AAAA5")],
        class_floats=by_class(PNA=990, PNB=10),
    )
    assert floats(found, 9) == {"AAAA5": 990, "AAAA6": 10}
    assert floats(found, 10) == {"AAAA5": 2000}


def test_a_single_preferred_class_may_be_filed_as_pna():
    stated = [registered("AAAA4")]
    found = market(
        listed("AAAA4"), free_float=[form(0, 700)], registered_securities=stated, class_floats=by_class(PNA=700)
    )
    assert floats(found) == {"AAAA4": 700}


def test_the_form_of_the_day_outranks_b3s_list_of_today():
    found = market(
        listed("AAAA3"),
        free_float=[form(100, 0), form(999, 0, cnpj="2")],
        registered_securities=[registered("AAAA3"), registered("AAAA3", "2", DAYS[25])],
        companies=[{"issuer": "AAAA", "as_of": DAYS[29], "cnpj": "2"}],
    )
    assert [floats(found, row) for row in (24, 25)] == [{"AAAA3": 100}, {"AAAA3": 999}]


def test_a_code_that_the_form_calls_ended_is_not_that_companys():
    found = market(
        listed("AAAA3"),
        free_float=[form(100, 0), form(999, 0, cnpj="2")],
        registered_securities=[registered("AAAA3"), registered("AAAA3", day=DAYS[5], last_date=DAYS[4])],
        companies=[{"issuer": "AAAA", "as_of": DAYS[29], "cnpj": "2"}],
    )
    assert floats(found) == {"AAAA3": 999}


def test_a_renamed_company_keeps_its_form():
    found = market(
        listed("AAAA3", days=DAYS[:10]),
        listed("BBBB3", days=DAYS[10:30]),
        ticker_changes=[change("AAAA3", "BBBB3", DAYS[10])],
        free_float=[form(100, 0)],
        registered_securities=[registered("AAAA3")],
    )
    assert floats(found) == {"BBBB3": 100}
