"""Serving a synthetic market on loopback, under B3's paths."""

import base64
import json
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pandas as pd

from carteira.synthetic.company_replies import CompanyReplies
from carteira.synthetic.cotahist import cotahist_zip
from carteira.synthetic.index_replies import IndexReplies
from carteira.synthetic.market import SyntheticMarket
from carteira.synthetic.wire import Json

COTAHIST = re.compile(r"/InstDados/SerHist/(COTAHIST_(?:A|M(\d\d)|D(\d\d)(\d\d))(\d{4}))\.ZIP")
CALL = re.compile(r"/(?P<service>\w+)/\w+/(?P<method>\w+)/(?P<token>.*)")


class SyntheticServer(ThreadingHTTPServer):
    """Tells nothing dated after `today`, which may be moved. `requests` counts "COTAHIST" and "service/Method"."""

    def __init__(self, market: SyntheticMarket, today: date) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.market = market
        self.today = today
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests: Counter[str] = Counter()
        self._lock = threading.Lock()

    @property
    def today(self) -> date:
        return self._today

    @today.setter
    def today(self, today: date) -> None:
        companies = CompanyReplies(self.market, today)
        indices = IndexReplies(self.market, today)
        self._today = today
        self._calls: dict[str, Callable[[Json], object]] = {
            "listedCompaniesProxy/GetInitialCompanies": companies.directory,
            "listedCompaniesProxy/GetListedCashDividends": companies.cash_history,
            "listedCompaniesProxy/GetListedSupplementCompany": companies.supplement,
            "listedCompaniesProxy/GetListedSupplementBDR": companies.supplement,
            "listedCompaniesProxy/GetDownloadIndustryClassification": companies.sector_workbook,
            "fundsListedProxy/GetEventsCorporateActions": companies.fund_events,
            "indexProxy/GetPortfolioDay": indices.portfolio_today,
            "indexProxy/GetTheoricalPortfolio": indices.portfolio_at_start,
            "indexProxy/GetQuartelyPreview": indices.portfolio_at_start,  # as B3 answers outside preview time
            "indexProxy/GetStockIndex": indices.memberships,
            "indexStatisticsProxy/GetPortfolioDay": indices.levels,
        }

    def answer(self, path: str) -> bytes | None:
        """The body for a path, or None where there is no such file or call."""
        with self._lock:
            if file := COTAHIST.fullmatch(path):
                name, whole_month, day, month, year = file.groups()
                return self._cotahist(name, year=year, month=month or whole_month, day=day)
            if call := CALL.fullmatch(path):
                return self._call(f"{call['service']}/{call['method']}", call["token"])
        return None

    def _cotahist(self, name: str, year: str, month: str | None, day: str | None) -> bytes | None:
        self.requests["COTAHIST"] += 1
        dates = self.market.quotes.date
        is_wanted = (dates <= pd.Timestamp(self.today)) & (dates.dt.year == int(year))
        if month:
            is_wanted &= dates.dt.month == int(month)
        if day:
            is_wanted &= dates.dt.day == int(day)
        quotes = self.market.quotes[is_wanted]
        return None if quotes.empty else cotahist_zip(name, quotes, self.market.securities)

    def _call(self, name: str, token: str) -> bytes | None:
        self.requests[name] += 1
        if name not in self._calls:
            return None
        try:
            query = json.loads(base64.b64decode(token, validate=True))
        except ValueError:
            return b""  # B3's answer to a bad token
        reply = self._calls[name](query)
        return reply if isinstance(reply, bytes) else json.dumps(reply, ensure_ascii=False).encode()


class _Handler(BaseHTTPRequestHandler):
    server: SyntheticServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        body = self.server.answer(unquote(self.path))
        self.send_response(HTTPStatus.NOT_FOUND if body is None else HTTPStatus.OK)
        self.send_header("Content-Length", str(len(body or b"")))
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, format: str, *args: object) -> None:
        """Keep requests off stderr."""


@contextmanager
def serve(market: SyntheticMarket, today: date | None = None) -> Iterator[SyntheticServer]:
    """Serve on a free port for the length of the block. `today` defaults to the market's last day."""
    with SyntheticServer(market, today or market.last) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.05}, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
