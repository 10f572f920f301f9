"""The question put to each feed. Each probe returns what the answer shows, or raises the client's error."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial

import pandas as pd

from carteira.calendar import Schedule
from carteira.fetching.events import search_names
from carteira.formats import replies
from carteira.loading import parsing
from carteira.reading.parsed import Parsed
from carteira.transport import addresses
from carteira.transport.client import Absence, Client
from carteira.transport.fetch_errors import NotServed

# How many trading days back a daily file is looked for.
_DAYS_TRIED = 3


@dataclass(frozen=True)
class Sighting:
    """What an answer holds, and how fresh it is."""

    words: str
    is_late: bool = False


class Probes:
    """The later ones ask about the most traded company, fund and BDR in the quotes, since any fixed code may end."""

    def __init__(self, client: Client, schedule: Schedule, expected_day: date) -> None:
        self.client = client
        self.schedule = schedule
        self.expected_day = expected_day
        self._company = "PETR"
        self._trading_name = "PETROBRAS"
        self._fund = "MXRF"
        self._bdr = "AAPL"
        self._newest_level: date | None = None

    def levels(self) -> Sighting:
        def ask(year: int) -> Parsed:
            return self._ask("levels", f"IBOV {year}", addresses.levels("IBOV", year), Absence("null", 2))

        _, parsed = self._this_year_or_last(ask)
        rows = parsed.frames["levels"]
        if rows.empty:
            return Sighting("it lists no level of Ibovespa", is_late=True)
        self._newest_level = rows["date"].max().date()
        return self._dated(f"Ibovespa at {rows['level'].iloc[-1]:,.2f}", self._newest_level)

    def quotes(self) -> Sighting:
        days = [self.schedule.days.shift(self.expected_day, -back) for back in range(_DAYS_TRIED)]
        if self._newest_level and self._newest_level < days[-1]:  # a source that is behind, such as an old mirror
            days.append(self._newest_level)
        for day in days[:-1]:
            try:
                return self._quotes_of(day)
            except NotServed:
                continue
        return self._quotes_of(days[-1])

    def companies(self) -> Sighting:
        """The first of about thirty pages."""

        def read(body: bytes) -> tuple[int, Parsed]:
            _, total = replies.page_counts(body, "page 1")
            rows = replies.results(replies.decode_object(body, "page 1"), "page 1")
            return total, self._parse("companies", "companies", [json.dumps({"results": rows}).encode()])

        _, (total, _) = self.client.fetch(addresses.companies(1), "B3's list of companies", read)
        return Sighting(f"{total:,} companies, undated")

    def events(self) -> Sighting:
        parsed = self._ask("supplement", self._company, addresses.supplement(self._company))
        names = search_names(list(parsed.frames["companies"]["trading_name"]), also_unspaced=False)
        self._trading_name = next(iter(names), self._trading_name)
        return _events_of(self._company, parsed)

    def cash_history(self) -> Sighting:
        address = partial(addresses.cash_history, self._trading_name)
        return _events_of(self._company, self._ask("cash_history", self._company, address))

    def day_portfolio(self) -> Sighting:
        rows = self._portfolio("day")
        return self._dated(f"{len(rows)} members of Ibovespa", rows["date"].max().date())

    def theoretical_portfolio(self) -> Sighting:
        return Sighting(f"{len(self._portfolio('period_start'))} members of Ibovespa, undated")

    def preview(self) -> Sighting:
        try:
            rows = self._portfolio("preview")
        except NotServed:
            return Sighting("B3 has no preview now")
        return Sighting(f"{len(rows)} members of Ibovespa, undated")

    def memberships(self) -> Sighting:
        parsed = self._ask("memberships", "index memberships", addresses.memberships, Absence("null", 2))
        members = parsed.frames["portfolios"]
        return Sighting(f"{members['ticker'].nunique()} assets, of {members['date'].max():%Y-%m-%d}")

    def sectors(self) -> Sighting:
        rows = self._ask("sectors", "sector classification", addresses.sectors()).frames["sectors"]
        return Sighting(f"{len(rows)} companies, undated")

    def funds(self) -> Sighting:
        return _events_of(self._fund, self._ask("fund_events", self._fund, addresses.fund_events(self._fund)))

    def bdrs(self) -> Sighting:
        return _events_of(self._bdr, self._ask("bdr_events", self._bdr, addresses.bdr_supplement(self._bdr)))

    def reference_forms(self) -> Sighting:
        return self._forms("cvm", addresses.reference_forms, "free_float")

    def registration_forms(self) -> Sighting:
        return self._forms("cvm_registry", addresses.registration_forms, "registered_securities")

    def _quotes_of(self, day: date) -> Sighting:
        name = addresses.cotahist_name("day", day)
        rows = self._ask("cotahist", name, addresses.cotahist(name), Absence("empty", 2)).frames["quotes"]
        if rows.empty:
            return Sighting(f"{name} has no quote of the cash market", is_late=True)
        self._company = _most_traded(rows[rows["share_class"].isin(["ON", "PN"])]) or self._company
        self._fund = _most_traded(rows[rows["bdi"] == 12]) or self._fund
        self._bdr = _most_traded(rows[rows["share_class"] == "DRN"]) or self._bdr
        return self._dated(f"{len(rows):,} quotes", rows["date"].max().date())

    def _portfolio(self, basis: str) -> pd.DataFrame:
        address = partial(addresses.portfolio, "IBOV", basis)
        return self._ask(basis, "IBOV", address, Absence("null", 2)).frames["portfolios"]

    def _forms(self, kind: str, address: Callable[[int], str], dataset: str) -> Sighting:
        year, parsed = self._this_year_or_last(lambda year: self._ask(kind, str(year), address(year)))
        rows = parsed.frames[dataset]
        if rows.empty:
            return Sighting(f"no filing of {year} yet")
        return Sighting(f"filings up to {rows['as_of'].max():%Y-%m-%d}, {rows['cnpj'].nunique():,} in all")

    def _this_year_or_last(self, ask: Callable[[int], Parsed]) -> tuple[int, Parsed]:
        year = self.expected_day.year
        try:
            return year, ask(year)
        except NotServed:
            return year - 1, ask(year - 1)

    def _dated(self, what: str, day: date) -> Sighting:
        behind = len(self.schedule.days.between(day, self.expected_day)) - 1
        if behind <= 0:
            return Sighting(f"{what} on {day}, up to date")
        # B3 updates its feeds at different hours of the evening, so one day behind is no fault.
        return Sighting(f"{what} on {day}, {behind} trading {'day' if behind == 1 else 'days'} behind", behind > 1)

    def _ask(
        self,
        kind: str,
        subject: str,
        address: str | Callable[[int], str],
        absence: Absence | None = None,
    ) -> Parsed:
        name = parsing.describe(kind, subject)
        parse = partial(self._parse, kind, subject)
        if isinstance(address, str):
            return self.client.fetch(address, name, lambda body: parse([body]), absence)[1]
        return self.client.fetch_pages(address, name, parse, absence)[1]

    def _parse(self, kind: str, subject: str, pages: list[bytes]) -> Parsed:
        arguments = {"as_of": self.expected_day.isoformat()}
        return parsing.parse(kind, subject, pages, arguments, self.schedule)


def _most_traded(quotes: pd.DataFrame) -> str | None:
    return None if quotes.empty else quotes.sort_values("volume")["ticker"].iloc[-1][:4]


def _events_of(issuer: str, parsed: Parsed) -> Sighting:
    days = pd.concat([rows["last_cum_date"] for rows in parsed.frames.values() if "last_cum_date" in rows])
    if days.empty:
        return Sighting(f"no event of {issuer}")
    return Sighting(f"{issuer}'s latest event is of {days.max():%Y-%m-%d}, {len(days):,} in all")
