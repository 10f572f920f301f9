import json
from datetime import date

import pytest

from carteira.errors import InputError
from carteira.formats import cash_history, companies, funds, levels, memberships, portfolios, replies, supplement
from tests.support.formats import SCHEDULE, TODAY, page, parse, rows

ON, PN = "BRABCDACNOR1", "BRABCDACNPR8"
CASH = {
    "typeStock": "PN", "corporateAction": "DIVIDENDO", "valueCash": "0,35048636", "quotedPerShares": "1",
    "lastDatePriorEx": "03/06/2024", "closingPricePriorExDate": "38,50", "dateApproval": "02/05/2024",
}  # fmt: skip
HOLDINGS = [
    {"cod": "PETR4", "theoricalQty": "4.566.445.852", "part": "60,125"},
    {"cod": "VALE3", "theoricalQty": "4.500", "part": "39,875"},
]
HEADER = {"date": "04/09/24", "reductor": "1.234,5", "theoricalQty": "4.566.450.352"}


def event(label, isin=ON, **fields):
    return {"assetIssued": isin, "isinCode": isin, "label": label, "lastDatePrior": "03/06/2024", **fields}


def supplement_of(**lists):
    company = {
        "code": "ABCD",
        "tradingName": "ABCD S/A    ",
        "numberCommonShares": "1.500",
        "numberPreferredShares": "0",
    }
    return json.dumps(json.dumps([company | lists])).encode()


def portfolio(basis, day, holdings=HOLDINGS, header=HEADER):
    return portfolios.parse_reply([page(holdings, header=header)], "r", "IBOV", day, SCHEDULE, basis)


@pytest.mark.parametrize("body", [b"", b" ", b'""', b"null", b'"null"', b"[]", b"{}", b"<html>", b'{"page": {"a', b"7"])
@pytest.mark.parametrize(
    "read",
    [
        lambda body: replies.page_counts(body, "r"),
        lambda body: cash_history.parse([body], "r", "ABCD"),
        lambda body: companies.parse([body], "r", TODAY),
        lambda body: companies.parse_detail(body, "r", TODAY),
        lambda body: supplement.parse(body, "r", TODAY),
        lambda body: funds.parse_events(body, "r", "ABCD"),
        lambda body: levels.parse_reply(body, "r", "IBOV", 2024),
        lambda body: portfolios.parse_reply([body], "r", "IBOV", TODAY, SCHEDULE, "preview"),
        lambda body: memberships.parse_reply([body], "r", SCHEDULE),
    ],
)
def test_a_failure_is_never_no_data(read, body):
    with pytest.raises(InputError):
        read(body)


def test_null_results_can_be_told_apart():
    body = b'{"page": {"totalRecords": null, "totalPages": null}, "header": null, "results": null}'
    with pytest.raises(replies.NullResult):
        replies.page_counts(body, "r")
    with pytest.raises(replies.NullResult):
        portfolios.parse_reply([body], "r", "IBOV", TODAY, SCHEDULE, "day")
    with pytest.raises(replies.NullResult):
        levels.parse_reply(body, "r", "IBOV", 2024)


def test_only_a_stated_zero_means_no_dividends():
    assert rows(cash_history.parse([page([], pages=0)], "r", "ABCD"), "amount") == []
    with pytest.raises(InputError, match="totalRecords"):
        cash_history.parse([b'{"page": {"totalRecords": null}, "results": []}'], "r", "ABCD")


def test_pages_must_add_up_and_be_in_order():
    first, second = page([CASH, CASH], 1, 2, 4), page([CASH, CASH], 2, 2, 4)
    assert replies.page_counts(first, "r") == (2, 4)
    for pages, cause in ([first], "short"), ([first, page([CASH], 2, 2, 4)], "short"), ([first, first], "order"):
        with pytest.raises(InputError, match=cause):
            cash_history.parse(pages, "r", "ABCD")
    assert rows(cash_history.parse([first, second], "r", "ABCD"), "line") == [(1,), (2,), (3,), (4,)]


def test_equal_cash_rows_are_instalments():
    parsed = cash_history.parse([page([CASH, CASH])], "r", "ABCD")
    expected = ("history", "ABCD", "PN", "2024-06-03", "DIVIDENDO", 0.35048636, 38.5, "2024-05-02")
    assert rows(parsed, "source issuer share_class last_cum_date kind amount cum_price approved") == [expected] * 2


@pytest.mark.parametrize("thousand", ["1000", "1.000", 1000])
def test_amounts_per_thousand_become_per_share(thousand):
    row = CASH | {"quotedPerShares": thousand, "valueCash": "2,500", "closingPricePriorExDate": "1.250,00"}
    assert rows(cash_history.parse([page([row])], "r", "ABCD"), "amount cum_price") == [(0.0025, 1.25)]


def test_an_english_reply_has_the_month_first():
    row = CASH | {"valueCash": "0.35", "closingPricePriorExDate": "1,038.50", "lastDatePriorEx": "06/03/2024"}
    parsed = cash_history.parse([page([row])], "r", "ABCD")
    assert rows(parsed, "last_cum_date amount cum_price") == [("2024-06-03", 0.35, 1038.5)]


def test_an_undated_cash_row_is_reported_and_a_bad_amount_set_aside():
    parsed = cash_history.parse([page([CASH | {"lastDatePriorEx": ""}, CASH])], "r", "ABCD")
    assert rows(parsed, "line") == [(2,)]
    assert "row 1" in parsed.warnings[0]
    unreadable = CASH | {"valueCash": "n/d", "lastDatePriorEx": "03/06/2024"}
    parsed = cash_history.parse([page([CASH, unreadable])], "r", "ABCD")
    assert rows(parsed, "line") == [(1,)]
    assert [(row.issuer, str(row.day), row.reason) for row in parsed.bad_rows] == [
        ("ABCD", "2024-06-03", "valueCash 'n/d' is not a number")
    ]
    with pytest.raises(InputError, match="row 2: valueCash 'n/d' is not a number"):
        cash_history.parse([page([CASH, unreadable, unreadable])], "r", "ABCD")


@pytest.mark.parametrize(
    ("label", "factor", "after"),
    [
        ("DESDOBRAMENTO", "300,00", 4),
        ("DESDOBRAMENTO", "99.900,00", 1000),
        ("BONIFICACAO", "2,00", 1.02),
        ("GRUPAMENTO", "0,10", 0.1),
        ("REST CAP C/ RED", "80,00", 0.8),
        ("CIS RED CAP QTD", "75,00", 0.75),
        ("INCORPORACAO", "100,00", 1),
    ],
)
def test_factors_become_shares_after(label, factor, after):
    parsed = supplement.parse(supplement_of(stockDividends=[event(label, factor=factor)]), "r", TODAY)
    assert rows(parsed, "isin shares_after", "share_events") == [(ON, after)]
    assert not parsed.warnings


def test_an_unknown_label_is_kept_and_reported():
    parsed = supplement.parse(supplement_of(stockDividends=[event("RESG TOTAL RV", factor="100,0")]), "r", TODAY)
    assert rows(parsed, "kind shares_after", "share_events") == [("RESG TOTAL RV", None)]
    assert "RESG TOTAL RV" in parsed.warnings[0]


def test_another_asset_is_a_handout():
    events = [event("CIS RED CAP", factor="7,215", assetIssued=PN), event("GRUPAMENTO", factor="0,5", assetIssued=PN)]
    parsed = supplement.parse(supplement_of(stockDividends=events), "r", TODAY)
    assert rows(parsed, "issued_isin issued_per_share", "handouts") == [(PN, pytest.approx(0.07215)), (PN, 0.5)]
    assert parsed.frames["share_events"].empty


def test_only_an_offer_of_the_same_class_has_a_ratio():
    assets = (ON, "BRABCDR01OR5", "BRABCDDBS012")
    offers = [event("SUBSCRICAO", percentage="25,0", priceUnit="16,09", assetIssued=asset) for asset in assets]
    parsed = supplement.parse(supplement_of(subscriptions=offers), "r", TODAY)
    assert rows(parsed, "shares_after price", "share_events") == [(0.25, 16.09), (0.25, 16.09), (None, 16.09)]
    assert "BRABCDDBS012" in parsed.warnings[0]


def test_the_supplement_keeps_isins_counts_and_the_name_with_its_slash():
    cash = [event("DIVIDENDO", isin, rate="0,5") for isin in (ON, "BRABCDA04OR0")]
    parsed = supplement.parse(supplement_of(cashDividends=cash), "r", TODAY)
    assert rows(parsed, "source isin amount") == [("supplement", ON, 0.5), ("supplement", "BRABCDA04OR0", 0.5)]
    assert rows(parsed, "issuer as_of common preferred", "share_counts") == [("ABCD", "2024-11-21", 1500, 0)]
    assert rows(parsed, "trading_name", "companies") == [("ABCD S/A",)]


def test_fund_events():
    body = json.dumps({"cashDividends": [event("RENDIMENTO", "BRMXRFCTF008", rate="0,10")]}).encode()
    for parsed in funds.parse_events(body, "r", "MXRF"), parse(body):
        assert rows(parsed, "source issuer kind amount") == [("fund", "MXRF", "RENDIMENTO", 0.1)]
    assert rows(funds.parse_events(b'{"cashDividends": null}', "r", "MXRF"), "amount") == []


def test_companies_get_a_whole_cnpj_and_one_row_per_code():
    bank = {"issuingCompany": "BBAS", "tradingName": "BRASIL", "cnpj": "191", "status": "A", "type": "1"}
    listed = [bank, bank | {"tradingName": "OLD", "type": "7"}, {"issuingCompany": "../"}, {"issuingCompany": "B3SA"}]
    parsed = companies.parse([page(listed)], "r", TODAY)
    assert rows(parsed, "issuer trading_name cnpj") == [("BBAS", "BRASIL", "00000000000191"), ("B3SA", None, None)]
    assert len(parsed.warnings) == 2


@pytest.mark.parametrize(
    ("basis", "day", "expected"),
    [
        ("day", date(2025, 3, 1), [("2024-09", "final", "2024-09-04")]),
        ("period_start", date(2025, 1, 3), [("2024-09", "final", "2024-09-02")]),
        ("preview", date(2024, 3, 28), []),
        ("preview", date(2024, 4, 15), [("2024-05", "preview1", "2024-04-01")]),
        ("preview", date(2024, 4, 16), [("2024-05", "preview2", "2024-04-16")]),
        ("preview", date(2024, 5, 3), [("2024-05", "preview3", "2024-05-02")]),
    ],
)
def test_a_portfolio_is_placed_in_its_period(basis, day, expected):
    assert rows(portfolio(basis, day), "period stage date") == expected * 2


def test_a_portfolio_reads_alike_in_both_languages():
    swap = str.maketrans(",.", ".,")
    *holdings, header = ({key: value.translate(swap) for key, value in row.items()} for row in [*HOLDINGS, HEADER])
    for parsed in portfolio("day", TODAY), portfolio("day", TODAY, holdings, header | {"date": "09/04/24"}):
        assert rows(parsed, "date quantity weight_pct reducer")[1] == ("2024-09-04", 4500, 39.875, 1234.5)


def test_memberships():
    header = {"update": "2024-11-21", "startMonth": 9, "year": 2024}
    parsed = parse(page([{"code": "PETR4", "indexes": "IBOV,IDIV"}], header=header))
    assert rows(parsed, "index_code period basis") == [("IBOV", "2024-09", "members"), ("IDIV", "2024-09", "members")]


def test_levels_and_what_a_saved_reply_needs():
    grid = [{"day": day, **{f"rateValue{month}": None for month in range(1, 13)}} for day in range(1, 32)]
    grid[1]["rateValue2"] = "127.182,25"
    body = json.dumps({"results": grid})
    assert rows(parse(body, index_code="ibov", as_of="2024-06-01"), "index_code date level") == [
        ("IBOV", "2024-02-02", 127182.25)
    ]
    with pytest.raises(InputError, match="--index"):
        parse(body)
    with pytest.raises(InputError, match="--as-of"):
        parse(body, index_code="IBOV")


def test_an_undated_saved_portfolio_is_not_guessed_in_preview_season():
    body = page(HOLDINGS, header={})
    assert rows(parse(body, index_code="IBOV", as_of="2024-10-01"), "basis")[0] == ("period_start",)
    assert rows(parse(body, "Preview.json", index_code="IBOV", as_of="2024-12-03"), "stage")[0] == ("preview1",)
    with pytest.raises(InputError, match="could be a preview"):
        parse(body, index_code="IBOV", as_of="2024-12-03")


def test_an_unreadable_event_costs_only_itself():
    body = supplement_of(
        cashDividends=[event("DIVIDENDO", rate="n/d"), event("DIVIDENDO", rate="0,5")],
        stockDividends=[event("BONIFICACAO", factor="10,0"), event("GRUPAMENTO", factor="0,1", lastDatePrior="?")],
        numberCommonShares="many",
    )
    parsed = supplement.parse(body, "r", TODAY)
    assert rows(parsed, "amount", "cash_events") == [(0.5,)]
    assert rows(parsed, "shares_after", "share_events") == [(1.1,)]
    assert [(row.dataset, row.line, row.day is None, row.reason) for row in parsed.bad_rows] == [
        ("cash_events", 1, False, "rate 'n/d' is not a number"),
        ("share_events", 2, True, "lastDatePrior '?' is not a date"),
        ("share_counts", 1, False, "numberCommonShares 'many' is not a number"),
    ]


def test_a_supplement_whose_events_are_mostly_unreadable_is_refused():
    body = supplement_of(cashDividends=[event("DIVIDENDO", rate="R$ x")] * 3)
    with pytest.raises(InputError, match="3 of 4 rows cannot be read"):
        supplement.parse(body, "r", TODAY)
