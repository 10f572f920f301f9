"""What the exchange says, on a given day, about listed companies and funds."""

import io
import json
from datetime import date
from typing import Any

import pandas as pd
from openpyxl import Workbook

from carteira.synthetic.listing import STANDARD_LOT
from carteira.synthetic.market import SyntheticMarket
from carteira.synthetic.simulation import share_multiples
from carteira.synthetic.wire import NO_DATE, Json, day, number, page

FREE_FLOAT = 0.6


class CompanyReplies:
    def __init__(self, market: SyntheticMarket, today: date) -> None:
        self.today = pd.Timestamp(today)
        renamed = market.ticker_changes[market.ticker_changes.first_date <= self.today]
        self.listed = market.securities[market.securities.first_date <= self.today].drop(renamed.old_ticker)
        self.companies = self.listed[self.listed.bdi == STANDARD_LOT].drop_duplicates("issuer")
        successors = dict(zip(renamed.old_ticker, renamed.new_ticker, strict=True))
        self.cash = self._filed(market.cash_events, successors)
        self.shares = self._filed(market.share_events, successors)

    def _filed(self, events: pd.DataFrame, successors: dict[str, str]) -> pd.DataFrame:
        """Events so far, by class and newest first, under the code that their issuer has today."""
        past = events[events.last_cum_date <= self.today].replace({"ticker": successors})
        filed = past.join(self.listed[["issuer", "share_class", "isin"]], on="ticker")
        return filed.sort_values(["share_class", "last_cum_date"], ascending=[True, False])

    def directory(self, query: Json) -> Json:
        rows = [
            {
                "codeCVM": company.cvm_code,
                "issuingCompany": company.issuer,
                "companyName": f"{company.name} (SYNTHETIC)",
                "tradingName": company.name,
                "cnpj": "0",
                "typeBDR": "",
                "dateListing": day(company.first_date),
                "status": "A",
                "segment": company.sector_segment,
                "type": "1",
                "market": company.segment,
            }
            for company in self.companies.itertuples()
        ]
        return page(rows, query)

    def cash_history(self, query: Json) -> Json:
        name = str(query.get("tradingName", ""))
        found = self.companies.name.map(_letters) == _letters(name)
        issuers = [] if "/" in name else self.companies.issuer[found]  # B3 finds nothing under a name with a slash
        rows = [
            {
                "typeStock": event.share_class,
                "dateApproval": day(event.last_cum_date),
                "valueCash": number(event.amount, 8),
                "ratio": "1",
                "corporateAction": event.kind,
                "lastDatePriorEx": day(event.last_cum_date),
                "dateClosingPricePriorExDate": day(event.last_cum_date),
                "closingPricePriorExDate": number(event.cum_price, 2),
                "quotedPerShares": "1",
                "corporateActionPrice": number(100 * event.amount / event.cum_price, 6),
                "lastDateTimePriorEx": event.last_cum_date.isoformat(),
            }
            for event in self.cash[self.cash.issuer.isin(issuers)].itertuples()
        ]
        return page(rows, query)

    def supplement(self, query: Json) -> str | bytes:
        """B3 wraps this reply in a JSON string, and sends an empty body for an unknown code."""
        found = self._issuer(query.get("issuingCompany"))
        return json.dumps([found]) if found else b""

    def fund_events(self, query: Json) -> Json | bytes:
        return self._issuer(query.get("idCEM")) or b""

    def _issuer(self, issuer: object) -> Json | None:
        classes = self.listed[self.listed.issuer == issuer]
        if classes.empty:
            return None
        cash = self.cash[self.cash.issuer == issuer]
        recent_cash = cash[cash.last_cum_date > self.today - pd.DateOffset(years=1)]
        shares = self.shares[self.shares.issuer == issuer]
        is_offer = shares.kind == "SUBSCRICAO"
        issued = (classes.float_shares / FREE_FLOAT * share_multiples(shares).prod()).round()
        preferred = issued[classes.share_class == "PN"].sum()
        return {
            "code": issuer,
            "codeCVM": classes.cvm_code.iat[0],
            "tradingName": classes.name.iat[0].ljust(12),
            "roundLot": "100",
            "numberCommonShares": number(issued.sum() - preferred),
            "numberPreferredShares": number(preferred),
            "totalNumberShares": number(issued.sum()),
            "cashDividends": [_payment(event) for event in recent_cash.itertuples()],
            "stockDividends": [_stock_event(event) for event in shares[~is_offer].itertuples()],
            "subscriptions": [_subscription(event) for event in shares[is_offer].itertuples()],
        }

    def sector_workbook(self, query: Json) -> bytes:
        book = Workbook()
        sheet = book.active
        sheet.append(["CLASSIFICAÇÃO SETORIAL DE EMPRESAS FICTÍCIAS (SYNTHETIC)"])
        sheet.append(["SETOR ECONÔMICO", "SUBSETOR", "SEGMENTO", "LISTAGEM"])
        sheet.append([None, None, None, "CÓDIGO", "SEGMENTO"])
        for group, companies in self.companies.groupby(["sector", "subsector", "sector_segment"]):
            sheet.append(group)
            for company in companies.itertuples():
                sheet.append([None, None, company.name, company.issuer, company.segment or None])
        saved = io.BytesIO()
        book.save(saved)
        return saved.getvalue()


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.upper()))


def _event(event: Any) -> Json:
    return {
        "assetIssued": event.isin,
        "isinCode": event.isin,
        "label": event.kind,
        "remarks": "",
        "approvedOn": day(event.last_cum_date),
        "lastDatePrior": day(event.last_cum_date),
    }


def _payment(event: Any) -> Json:
    return _event(event) | {"rate": number(event.amount, 11), "paymentDate": NO_DATE, "relatedTo": ""}


def _stock_event(event: Any) -> Json:
    """The factor is a multiplier for a reverse split, and otherwise the percentage of new shares."""
    factor = event.shares_after if event.kind == "GRUPAMENTO" else 100 * (event.shares_after - 1)
    return _event(event) | {"factor": number(factor, 11)}


def _subscription(event: Any) -> Json:
    return _event(event) | {"percentage": number(100 * event.shares_after, 11), "priceUnit": number(event.price, 11)}
