"""Fetches companies' and funds' events."""

import logging
import re
import unicodedata
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

import pandas as pd

from carteira.pipeline.intake import issuers, ledger, parsing
from carteira.pipeline.intake.fetching import Fetcher, Round
from carteira.pipeline.intake.issuers import Issuer
from carteira.sources import addresses
from carteira.sources.client import Absence, FetchError, NotFound, NotServed
from carteira.sources.parsed import Parsed

log = logging.getLogger(__name__)

SAVE_EVERY = 250
# The cash history lags the supplement, but not by this much.
HISTORY_LAG = timedelta(days=90)
# This many funds in a row answering 404 mean that the source has no fund calls.
FUND_PROBES = 3
ALL_FUNDS = "all funds"


class EventFetch:
    def __init__(self, fetcher: Fetcher, day: date, as_of: date) -> None:
        """`day` is the latest day of quotes; `as_of`, the day that the source's replies describe."""
        self.fetcher, self.day, self.as_of = fetcher, day, as_of
        self.context, self.warehouse = fetcher.context, fetcher.context.warehouse
        self.listed: dict[str, str] | None = None

    def companies(self) -> None:
        events = Round(self.fetcher, "events", self.day)
        due = self._due(events, issuers.SHARES)
        self._refresh_list(urgent=any(i.code not in events.answers or i.code in events.failing for i in due))
        self.listed = self._listed_companies() if due else None
        self._ask_each(events, due, self._company)
        events.close()

    def funds(self) -> None:
        funds = Round(self.fetcher, "funds", self.day)
        if not self.fetcher.weekly_is_due(funds.answers.get(ALL_FUNDS), self.day):
            return
        due = self._due(funds, issuers.FUNDS)
        never_served = not any(answer.served for answer in funds.answers.values())
        if due and never_served and all(self._fund_call_is_missing(fund) for fund in due[:FUND_PROBES]):
            log.warning("The source does not serve funds' distributions; going on without them")
            ledger.record_answers(self.warehouse, "funds", self.day, {ALL_FUNDS: False})
            return
        self._ask_each(funds, due, self._fund)
        funds.close()

    def _due(self, feed: Round, instruments: str) -> list[Issuer]:
        swept_on = issuers.latest_sweep(self.context.schedule, self.day)
        due = [
            issuer
            for issuer in issuers.traded(self.warehouse, instruments, self.day)
            if issuer.code in feed.failing
            or self.fetcher.refetch
            or issuer.is_due(feed.answers.get(issuer.code), self.day, swept_on)
        ]
        # Those that keep failing go last, so that they cannot make the service look down to the others.
        return sorted(due, key=lambda issuer: issuer.code in feed.failing)

    def _ask_each(self, feed: Round, due: list[Issuer], ask: Callable[[Issuer], None]) -> None:
        for number, issuer in enumerate(due):
            if number % 50 == 0:
                log.info("Asking for %s: %s of %s issuers done", feed.feed, number, len(due))
            answer = feed.answers.get(issuer.code)
            with feed.asking(issuer.code, since=answer.market_day if answer else issuer.first_traded):
                ask(issuer)
            if (number + 1) % SAVE_EVERY == 0:
                feed.save()

    def _refresh_list(self, urgent: bool) -> None:
        lists = Round(self.fetcher, "companies", self.day)
        answer = lists.answers.get("companies")
        stale = self.fetcher.weekly_is_due(answer, self.day)
        if stale or lists.failing or (urgent and answer and not answer.is_fresh(self.day)):
            with lists.asking("companies", since=self.day):
                self.fetcher.keep(self.fetcher.ask("companies", "companies", addresses.companies, as_of=self.as_of))
            lists.close(essential=False)

    def _listed_companies(self) -> dict[str, str] | None:
        """Trading names by issuer code, from the newest list."""
        archive = self.fetcher.loader.archive
        entry = archive.latest("companies", "companies")
        if entry is None:
            return None
        parsed = parsing.parse(entry.kind, entry.subject, archive.read(entry), entry.arguments, self.context.schedule)
        return parsed.frames["companies"].set_index("issuer")["trading_name"].to_dict()

    def _company(self, issuer: Issuer) -> None:
        code = issuer.code
        try:
            reply = self.fetcher.ask("supplement", code, addresses.supplement(code), Absence("empty"), as_of=self.as_of)
        except NotServed as error:
            if issuer.last_traded == self.day if self.listed is None else code in self.listed:
                raise FetchError(f"{error}, though the company is listed") from None
            self._history(issuer, None)  # B3 has dropped the code, but may still have the history
            raise
        self._history(issuer, self.fetcher.keep(reply))

    def _history(self, issuer: Issuer, supplement: Parsed | None) -> None:
        """The history is filed by trading name, and a name that B3 does not know gives an empty one."""
        frames = supplement.frames if supplement else {}
        names = [*(frames["companies"]["trading_name"] if "companies" in frames else [])]
        names += [(self.listed or {}).get(issuer.code), issuer.quoted_name]
        cash = frames.get("cash_events")
        has_paid = cash is not None and (cash["last_cum_date"] < pd.Timestamp(self.as_of - HISTORY_LAG)).any()
        reply = None
        for name in search_names(names, also_unspaced=has_paid):
            try:
                reply = self.fetcher.ask("cash_history", issuer.code, partial(addresses.cash_history, name))
            except NotServed as error:
                if supplement:
                    raise FetchError(str(error)) from None
                continue
            if len(reply.parsed.frames["cash_events"]):
                break
        else:
            if supplement is None:
                return
            if has_paid:
                subject = f"B3 gives no cash history for {issuer.code}, which has paid distributions"
                body = "Only the last year of them is known. Import the older ones as a cash events file."
                log.warning("%s", subject)
                self.warehouse.raise_alert(f"history:{issuer.code}", "validation", self.day, subject, body)
        if reply:
            self.fetcher.keep(reply)

    def _fund(self, fund: Issuer) -> None:
        address = addresses.fund_events(fund.ticker_root)
        self.fetcher.keep(self.fetcher.ask("fund_events", fund.code, address, Absence("empty")))

    def _fund_call_is_missing(self, fund: Issuer) -> bool:
        try:
            self._fund(fund)
        except FetchError as error:
            return isinstance(error, NotFound)
        return False


def search_names(names: list[str | None], also_unspaced: bool) -> list[str]:
    """The names as the history call takes them: it finds nothing for one with a slash."""
    plain = [unicodedata.normalize("NFKD", name).upper() for name in names if isinstance(name, str)]
    spaced = [re.sub(r"[^A-Z0-9 ]", "", name).strip() for name in plain]
    unspaced = [name.replace(" ", "") for name in spaced] if also_unspaced else []
    return [name for name in dict.fromkeys(spaced + unspaced) if name]
