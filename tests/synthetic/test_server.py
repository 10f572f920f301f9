import base64
import io
import json
import zipfile
from datetime import date

import pytest
import requests
from openpyxl import load_workbook

from carteira.synthetic import generate, serve

COMPANIES, INDICES = "listedCompaniesProxy/CompanyCall", "indexProxy/indexCall"


@pytest.fixture(scope="module")
def market():
    return generate(1, date(2023, 1, 2), date(2025, 6, 30), companies=24)


@pytest.fixture
def server(market):
    with serve(market) as running:
        yield running


def call(server, path, **query):
    return requests.get(f"{server.url}/{path}/{base64.b64encode(json.dumps(query).encode()).decode()}")


def cotahist(server, name):
    return requests.get(f"{server.url}/InstDados/SerHist/COTAHIST_{name}.ZIP")


def number(text):
    return float(text.replace(".", "").replace(",", "."))


@pytest.mark.parametrize(
    ("name", "prefix", "uncounted"), [("D03012023", "2023-01-03", 0), ("M022024", "2024-02", 0), ("A2025", "2025", 2)]
)
def test_cotahist_holds_the_quotes_at_b3s_positions(server, market, name, prefix, uncounted):
    lines = zipfile.ZipFile(io.BytesIO(cotahist(server, name).content)).read(f"COTAHIST_{name}.TXT").splitlines()
    assert {len(line) for line in lines} == {245}
    assert int(lines[-1][31:42]) == len(lines) - uncounted
    assert {line[24:27] for line in lines[1:-1]} == {b"010", b"020", b"070"}
    spot = [line.decode() for line in lines[1:-1] if line[24:27] == b"010"]
    truth = market.quotes[market.quotes.date.astype(str).str.startswith(prefix)]
    read = [(line[12:24].strip(), int(line[108:121]) / 100, int(line[152:170]), int(line[242:])) for line in spot]
    assert read == list(truth[["ticker", "close", "quantity", "distribution"]].itertuples(index=False))


def test_nothing_after_today_is_served(server):
    server.today = date(2024, 3, 1)
    assert cotahist(server, "D04032024").status_code == 404
    levels = call(server, "indexStatisticsProxy/IndexCall/GetPortfolioDay", index="IBOV", year=2024).json()["results"]
    assert levels[0]["rateValue3"] and not levels[3]["rateValue3"]
    server.today = date(2024, 3, 4)
    assert cotahist(server, "D04032024").status_code == 200
    assert server.requests["COTAHIST"] == 2


def test_cash_history_is_paged_and_fails_on_a_slash_as_b3s_does(server, market):
    paid = market.cash_events[market.cash_events.ticker == market.ticker("slash_in_name")]
    path = f"{COMPANIES}/GetListedCashDividends"
    assert call(server, path, tradingName="FICTICIA S/A").json()["results"] == []
    reply = call(server, path, tradingName="FICTICIASA", pageNumber=2, pageSize=1).json()
    assert reply["page"]["totalPages"] == len(paid)
    assert number(reply["results"][0]["valueCash"]) == paid.amount.iloc[-2]


@pytest.mark.parametrize(("story", "factor"), [("split", 100), ("reverse_split", 0.2)])
def test_share_events_use_b3s_factors(server, market, story, factor):
    reply = call(server, f"{COMPANIES}/GetListedSupplementCompany", issuingCompany=market.ticker(story)[:4])
    assert [number(event["factor"]) for event in json.loads(reply.json())[0]["stockDividends"]] == [factor]


def test_a_renamed_company_answers_under_its_new_code_only(server, market):
    old, new, _ = market.ticker_changes.iloc[0]
    rows = call(server, f"{COMPANIES}/GetInitialCompanies", pageSize=120).json()["results"]
    assert {old[:4], new[:4]} & {row["issuingCompany"] for row in rows} == {new[:4]}
    assert call(server, f"{COMPANIES}/GetListedSupplementCompany", issuingCompany=old[:4]).content == b""


def test_funds_pay_monthly(server):
    events = call(server, "fundsListedProxy/Search/GetEventsCorporateActions", idCEM="YXAA").json()["cashDividends"]
    assert [event["label"] for event in events] == ["RENDIMENTO"] * 12


def test_the_portfolio_and_its_reducer_give_the_level(server, market):
    reply = call(server, f"{INDICES}/GetPortfolioDay", index="IBOV", pageSize=120).json()
    closes = market.quotes.groupby("ticker").close.last()
    value = sum(number(row["theoricalQty"]) * closes[row["cod"]] for row in reply["results"])
    level = market.levels.query("index_code == 'IBOV'").level.iloc[-1]
    assert value / number(reply["header"]["reductor"]) == pytest.approx(level, abs=0.01)
    assert call(server, f"{INDICES}/GetPortfolioDay", index="IBSD").json()["results"] is None
    listed = call(server, f"{INDICES}/GetStockIndex", pageSize=120).json()["results"]
    assert {row["code"] for row in listed if "IBOV" in row["indexes"]} == {row["cod"] for row in reply["results"]}


def test_the_sector_workbook_lists_every_company(server):
    sheet = load_workbook(io.BytesIO(call(server, f"{COMPANIES}/GetDownloadIndustryClassification").content)).active
    assert sum(str(row[3]).startswith("X") for row in sheet.values) == 24
