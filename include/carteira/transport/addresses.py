"""Where B3 and CVM serve each file and reply."""

import base64
import json
from datetime import date

QUOTES = "https://bvmf.bmfbovespa.com.br/InstDados/SerHist"
LISTED = "https://sistemaswebb3-listados.b3.com.br"
CVM = "https://dados.cvm.gov.br/dados/CIA_ABERTA"
COMPANY_CALL = "listedCompaniesProxy/CompanyCall"
INDEX_CALL = "indexProxy/indexCall"
# B3 answers a larger size with an empty page.
PAGE_SIZE = 120


def cotahist_name(span: str, day: date) -> str:
    """The file that holds `day`, where `span` is "day", "month" or "year"."""
    return {"day": "COTAHIST_D{:%d%m%Y}.ZIP", "month": "COTAHIST_M{:%m%Y}.ZIP", "year": "COTAHIST_A{:%Y}.ZIP"}[
        span
    ].format(day)


def cotahist(name: str) -> str:
    return f"{QUOTES}/{name}"


def companies(page: int) -> str:
    return _paged(COMPANY_CALL, "GetInitialCompanies", page)


def cash_history(trading_name: str, page: int) -> str:
    return _paged(COMPANY_CALL, "GetListedCashDividends", page, tradingName=trading_name)


def supplement(issuer: str) -> str:
    return _call(COMPANY_CALL, "GetListedSupplementCompany", issuingCompany=issuer)


def bdr_supplement(issuer: str) -> str:
    return _call(COMPANY_CALL, "GetListedSupplementBDR", issuingCompany=issuer)


def sectors() -> str:
    return _call(COMPANY_CALL, "GetDownloadIndustryClassification")


def portfolio(index_code: str, basis: str, page: int) -> str:
    if basis == "day":
        return _paged(INDEX_CALL, "GetPortfolioDay", page, index=index_code, segment="1")
    method = {"period_start": "GetTheoricalPortfolio", "preview": "GetQuartelyPreview"}[basis]  # B3's spelling
    return _paged(INDEX_CALL, method, page, index=index_code)


def memberships(page: int) -> str:
    return _paged(INDEX_CALL, "GetStockIndex", page)


def levels(index_code: str, year: int) -> str:
    return _call("indexStatisticsProxy/IndexCall", "GetPortfolioDay", index=index_code, year=year)


def fund_events(acronym: str) -> str:
    return _call("fundsListedProxy/Search", "GetEventsCorporateActions", idCEM=acronym)


def reference_forms(year: int) -> str:
    return f"{CVM}/DOC/FRE/DADOS/fre_cia_aberta_{year}.zip"


def registration_forms(year: int) -> str:
    return f"{CVM}/DOC/FCA/DADOS/fca_cia_aberta_{year}.zip"


def _paged(service: str, method: str, page: int, **parameters: object) -> str:
    return _call(service, method, **parameters, pageNumber=page, pageSize=PAGE_SIZE)


def _call(service: str, method: str, **parameters: object) -> str:
    token = json.dumps({**parameters, "language": "pt-br"}, separators=(",", ":"))
    return f"{LISTED}/{service}/{method}/{base64.b64encode(token.encode()).decode()}"
