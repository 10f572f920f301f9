"""A tiny B3 on loopback whose data and faults a test sets by hand."""

import base64
import io
import json
import re
import threading
import time
import zipfile
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from carteira.calendar import TradingCalendar

ISINS = {"PETR4": "BRPETRACNPR6", "VALE3": "BRVALEACNOR0", "ABEV3": "BRABEVACNOR1", "MXRF11": "BRMXRFCTF008"}
ISINS |= {"BTAL11": "BRBTALCTF002", "AAPL34": "BRAAPLBDR004"}
NAMES = {"PETR": "PETROBRAS", "VALE": "VALE", "ABEV": "AMBEV S/A", "MXRF": "FII MAXI REN"}
NAMES |= {"BTAL": "FII BTG AGRO", "AAPL": "APPLE"}
PAPERS = {"PETR4": ("02", "PN"), "MXRF11": ("12", "CI"), "BTAL11": ("14", "CI"), "AAPL34": ("34", "DRN")}
NULL = {"page": {"pageNumber": 1, "pageSize": 20, "totalRecords": None, "totalPages": None}, "results": None}
HTML = b"<!DOCTYPE html><html><body>Try again later</body></html>"


@dataclass
class Sent:
    """A reply as it goes on the wire."""

    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    manner: str = "whole"  # or "cut", "stall", "trickle"


def quote_line(day, ticker, close, number=100, low=None):
    bdi, kind = PAPERS.get(ticker, ("02", "ON"))
    prices = "".join(f"{round(p * 100):013d}" for p in (close, close, low or close, close, close, 0, 0))
    return (
        f"01{day:%Y%m%d}{bdi}{ticker:<12}010{NAMES[ticker[:4]]:<12}{kind:<10}   R$  {prices}{10:05d}{100:018d}"
        f"{round(close * 10000):018d}{0:013d}099991231{1:07d}{0:013d}{ISINS[ticker]}{number:03d}"
    )


def cotahist_zip(lines):
    stamp = f"COTAHIST.{lines[-1][2:6]}BOVESPA {lines[-1][2:10]}"
    text = "".join(f"{line:<245}\r\n" for line in [f"00{stamp}", *lines, f"99{stamp}{len(lines) + 2:011d}"])
    body = io.BytesIO()
    with zipfile.ZipFile(body, "w") as archive:
        archive.writestr(zipfile.ZipInfo("COTAHIST.TXT"), text)
    return body.getvalue()


def comma(number):
    return f"{number:.6f}".replace(".", ",")


class MockB3:
    """Requests are named as in "COTAHIST_D02102024.ZIP", "GetListedSupplementCompany PETR" and "levels IBOV 2024"."""

    def __init__(self):
        self.first, self.today = date(2023, 1, 2), date(2024, 10, 2)
        self.tickers = {"PETR4": None, "VALE3": None, "ABEV3": None}  # the last day of each, if delisted
        self.closes, self.lows = {}, {}  # by (day, ticker); a close is otherwise 10
        self.cash = [("PETR4", date(2024, 8, 21), 0.5), ("ABEV3", date(2023, 12, 21), 0.73)]
        self.splits = []  # (ticker, last day with the right, percent)
        self.history_ends = self.supplement_ends = None  # to make a feed lag
        self.stale = {}  # by file name, the last day in it
        self.shares = 1000
        self.portfolio = {"PETR4": 100, "VALE3": 200}
        self.theoretical = {"PETR4": 90, "VALE3": 200}
        self.preview = None
        self.first_levels = {"IBOV": 2023}  # by index, the first year that has levels
        self.files = {}  # CVM's, by name
        self.page_size = 120
        self.faults = []  # [start of a request's name, reply, times left]
        self.requests, self.logins = [], []
        self.calendar = TradingCalendar()

    def fail(self, request, reply, times=10_000):
        self.faults.append([request, reply, times])

    def asked(self, start=""):
        return [name for name in self.requests if name.startswith(start)]

    def reply_to(self, path):
        name, answer = self._route(path)
        self.requests.append(name)
        body = answer()
        good = (
            Sent(status=404) if body is None else Sent(body if isinstance(body, bytes) else json.dumps(body).encode())
        )
        for fault in self.faults:
            if name.startswith(fault[0]) and fault[2]:
                fault[2] -= 1
                return fault[1](good) if callable(fault[1]) else fault[1]
        return good

    def _route(self, path):
        if file := re.search(r"COTAHIST_(?:D(\d\d)(\d\d)|M(\d\d)|A)(\d{4})\.ZIP", path):
            prefix = "-".join(filter(None, (file[4], file[2] or file[3], file[1])))
            return file[0], lambda: self._cotahist(prefix, self.stale.get(file[0], self.today))
        if call := re.search(r"/(\w+)/\w+/(Get\w+)/(.*)", path):
            method = "levels" if call[1] == "indexStatisticsProxy" else call[2]
            query = json.loads(base64.b64decode(call[3]))
            about = [
                str(query[key]) for key in ("issuingCompany", "tradingName", "idCEM", "index", "year") if key in query
            ]
            return " ".join([method, *about]), lambda: getattr(self, method, lambda _: None)(query)
        name = path.rpartition("/")[2]
        return name, lambda: self.files.get(name)

    def _cotahist(self, prefix, last):
        lines = [
            quote_line(
                day, ticker, self.closes.get((day, ticker), 10), self._number(ticker, day), self.lows.get((day, ticker))
            )
            for day in self.calendar.between(self.first, last)
            for ticker, delisted in self.tickers.items()
            if str(day).startswith(prefix) and day <= (delisted or day)
        ]
        return cotahist_zip(lines) if lines else None

    def _number(self, ticker, day):
        return 100 + len({cum for own, cum, _ in self.cash + self.splits if own == ticker and cum < day})

    def _paged(self, rows, query, **extra):
        number, size = query["pageNumber"], self.page_size
        page = {"pageNumber": number, "pageSize": size, "totalRecords": len(rows), "totalPages": -(-len(rows) // size)}
        return {"page": page, **extra, "results": rows[(number - 1) * size : number * size]}

    def _listed(self):
        return {ticker[:4]: ticker for ticker, delisted in self.tickers.items() if not delisted and len(ticker) == 5}

    def GetInitialCompanies(self, query):
        rows = [
            {
                "codeCVM": "1",
                "issuingCompany": code,
                "companyName": NAMES[code],
                "tradingName": NAMES[code],
                "cnpj": "191",
            }
            for code in self._listed()
        ]
        return self._paged(rows, query)

    def GetListedCashDividends(self, query):
        rows = [
            {
                "typeStock": "PN" if ticker.endswith("4") else "ON",
                "dateApproval": f"{cum:%d/%m/%Y}",
                "ratio": "1",
                "valueCash": comma(amount),
                "corporateAction": "DIVIDENDO",
                "lastDatePriorEx": f"{cum:%d/%m/%Y}",
                "closingPricePriorExDate": "10,00",
                "quotedPerShares": "1",
            }
            for ticker, cum, amount in self.cash
            if NAMES[ticker[:4]].replace("/", "") == query["tradingName"] and cum <= (self.history_ends or self.today)
        ]
        return self._paged(rows, query)

    def _events(self, events, code, label, amount_field, since=date.min):
        return [
            {
                "assetIssued": ISINS[ticker],
                "isinCode": ISINS[ticker],
                "label": label,
                amount_field: comma(amount),
                "approvedOn": f"{cum:%d/%m/%Y}",
                "lastDatePrior": f"{cum:%d/%m/%Y}",
                "paymentDate": "31/12/9999",
            }
            for ticker, cum, amount in events
            if ticker[:4] == code and since <= cum <= (self.supplement_ends or self.today)
        ]

    def GetListedSupplementCompany(self, query):
        code = query["issuingCompany"]
        if code not in self._listed():
            return b""
        return [{
            "code": code, "codeCVM": "1", "tradingName": NAMES[code], "numberCommonShares": str(self.shares),
            "numberPreferredShares": "0", "totalNumberShares": str(self.shares), "subscriptions": [],
            "cashDividends": self._events(self.cash, code, "DIVIDENDO", "rate", self.today - timedelta(days=365)),
            "stockDividends": self._events(self.splits, code, "DESDOBRAMENTO", "factor")[-1:],
        }]  # fmt: skip

    def GetListedSupplementBDR(self, query):
        code = query["issuingCompany"]
        cash = self._events(self.cash, code, "DIVIDENDO", "rate")
        splits = self._events(self.splits, code, "DESDOBRAMENTO", "factor")
        return [{"code": code, "numberCommonShares": "5", "cashDividends": cash, "stockDividends": splits}]

    def GetEventsCorporateActions(self, query):
        return {"cashDividends": self._events(self.cash, query["idCEM"], "RENDIMENTO", "rate")}

    def _portfolio(self, holdings, query, **header):
        if query["index"] != "IBOV":
            return NULL | {"header": None}
        total = sum(holdings.values())
        rows = [
            {
                "cod": ticker,
                "asset": ticker,
                "type": "ON",
                "part": comma(100 * quantity / total),
                "theoricalQty": str(quantity),
            }
            for ticker, quantity in holdings.items()
        ]
        return self._paged(
            rows, query, header={"part": "100,000", "theoricalQty": str(total), "reductor": "1,5", **header}
        )

    def GetPortfolioDay(self, query):
        return self._portfolio(self.portfolio, query, date=f"{self.today:%d/%m/%y}")

    def GetTheoricalPortfolio(self, query):
        return self._portfolio(self.theoretical, query)

    def GetQuartelyPreview(self, query):
        return self._portfolio(self.preview or self.theoretical, query)

    def GetStockIndex(self, query):
        month = (self.today.month - 1) // 4 * 4 + 1
        header = {"update": str(self.today), "startMonth": month, "endMonth": month + 3, "year": self.today.year}
        rows = [{"company": ticker, "spotlight": "ON", "code": ticker, "indexes": "IBOV"} for ticker in self.portfolio]
        return self._paged(rows, query, header=header)

    def levels(self, query):
        days = {day for day in self.calendar.between(self.first, self.today) if day.year == query["year"]}
        is_served = query["year"] >= self.first_levels.get(query["index"], 9999)
        known = {(day.day, day.month) for day in days if is_served}
        grid = [
            {
                "day": day,
                **{f"rateValue{month}": "1.000,00" if (day, month) in known else None for month in range(1, 13)},
            }
            for day in range(1, 32)
        ]
        return {"min": None, "max": None, "results": grid if known else None}


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_GET(self):
        self.server.b3.logins.append(self.headers.get("Authorization"))
        sent = self.server.b3.reply_to(self.path)
        self.close_connection = sent.manner != "whole"
        if sent.manner == "stall":
            self.rfile.read(1)  # until the client gives up
            return
        self.send_response(sent.status)
        for name, value in {"Content-Length": str(len(sent.body)), **sent.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        if sent.manner == "trickle":
            for byte in sent.body:
                self.wfile.write(bytes([byte]))
                time.sleep(0.02)
        else:
            self.wfile.write(sent.body[: len(sent.body) // 2] if sent.manner == "cut" else sent.body)

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, *args):
        pass


@contextmanager
def serving(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.b3 = MockB3()
        server.b3.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("CARTEIRA_B3_URL", server.b3.url)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server.b3
        finally:
            server.shutdown()
