"""Fetches companies' events: each one's supplement and cash history, and the list that gives their names."""

import logging
from datetime import date, timedelta

import pandas as pd

from carteira.feeds import timing
from carteira.feeds.b3 import company_list
from carteira.feeds.b3.cash_history import CASH_HISTORY, search_names
from carteira.feeds.b3.company_list import COMPANY_LIST
from carteira.feeds.b3.supplement import SUPPLEMENT
from carteira.fetching.download import Download, Request
from carteira.fetching.feed_update import FeedUpdate
from carteira.fetching.fetcher import Fetcher
from carteira.fetching.issuer_update import ask_each, due_issuers
from carteira.fetching.issuers import Instruments, Issuer, TradedIssuers
from carteira.language import phrase
from carteira.loading import parsing
from carteira.reading.parsed import Parsed
from carteira.transport.fetch_errors import FetchError, NotServed

log = logging.getLogger(__name__)

# The cash history lags the supplement, but not by this much.
_HISTORY_LAG = timedelta(days=90)


class EventFetch:
    def __init__(self, fetcher: Fetcher, issuers: TradedIssuers, as_of: date) -> None:
        """`as_of` is the day that the source's replies describe."""
        self._fetcher = fetcher
        self._issuers = issuers
        self._day = issuers.day
        self._as_of = as_of
        self._listed_names: dict[str, str] = {}  # by issuer code; empty if B3's list has never come

    def run(self) -> None:
        update = FeedUpdate(self._fetcher, SUPPLEMENT, self._day)
        due = due_issuers(update, self._issuers.of(Instruments.SHARES), [SUPPLEMENT, CASH_HISTORY])
        known = update.last_answers.keys() - update.last_failures.keys()
        self._update_list(is_urgent=any(issuer.code not in known for issuer in due))
        if due:
            self._listed_names = self._read_list()
        ask_each(update, due, self._fetch_company, "companies' events")
        update.finish()

    def _update_list(self, is_urgent: bool) -> None:
        update = FeedUpdate(self._fetcher, COMPANY_LIST, self._day)
        subject = company_list.SUBJECT
        if update.is_due(subject) or (is_urgent and update.is_due(subject, timing.every_few_hours)):
            with update.asking(subject, since=self._day):
                self._fetcher.fetch(Request(COMPANY_LIST, subject, as_of=self._as_of))
            update.finish()

    def _read_list(self) -> dict[str, str]:
        """From the newest reply, since the raw table also has the companies that B3 no longer lists."""
        archive = self._fetcher.loader.archive
        entry = archive.latest(COMPANY_LIST.kind, company_list.SUBJECT)
        if entry is None:
            return {}
        companies = parsing.parse_archived(archive, entry, self._fetcher.context.schedule).frames["companies"]
        return companies.set_index("issuer")["trading_name"].to_dict()

    def _fetch_company(self, issuer: Issuer) -> None:
        try:
            supplement = self._fetcher.fetch(Request(SUPPLEMENT, issuer.code, as_of=self._as_of))
        except NotServed as error:
            if self._is_listed(issuer):
                raise FetchError(phrase("{error}, though the company is listed", error=error)) from None
            self._fetch_history_of_delisted(issuer)
            raise
        self._fetch_history(issuer, supplement)

    def _is_listed(self, issuer: Issuer) -> bool:
        if self._listed_names:
            return issuer.code in self._listed_names
        return issuer.last_traded == self._day

    def _fetch_history(self, issuer: Issuer, supplement: Parsed) -> None:
        """The history is filed by trading name, and a name that B3 does not know gives an empty one."""
        paid_on = supplement.frames["cash_events"]["last_cum_date"]
        must_have_one = (paid_on < pd.Timestamp(self._as_of - _HISTORY_LAG)).any()
        names = [*supplement.frames["companies"]["trading_name"], *self._other_names(issuer)]
        history = None
        for name in search_names(names, also_unspaced=must_have_one):
            try:
                history = self._ask_for_history(issuer, name)
            except NotServed as error:
                raise FetchError(str(error)) from None
            if _lists_any(history):
                break
        if must_have_one and not (history and _lists_any(history)):
            self._alert_no_history(issuer)
        if history:
            self._fetcher.keep(history)

    def _fetch_history_of_delisted(self, issuer: Issuer) -> None:
        """B3 has dropped the code, but may still have the history."""
        for name in search_names(self._other_names(issuer), also_unspaced=False):
            try:
                history = self._ask_for_history(issuer, name)
            except NotServed:
                continue
            if _lists_any(history):
                self._fetcher.keep(history)
                return

    def _other_names(self, issuer: Issuer) -> list[str | None]:
        return [self._listed_names.get(issuer.code), issuer.quoted_name]

    def _ask_for_history(self, issuer: Issuer, trading_name: str) -> Download:
        return self._fetcher.ask(Request(CASH_HISTORY, issuer.code, filed_under=trading_name))

    def _alert_no_history(self, issuer: Issuer) -> None:
        subject = f"B3 gives no cash history for {issuer.code}, which has paid distributions"
        body = "Only the last year of them is known. Import the older ones as a cash events file."
        log.warning("%s", subject)
        self._fetcher.context.warehouse.raise_alert(f"history:{issuer.code}", "validation", self._day, subject, body)


def _lists_any(history: Download) -> bool:
    return len(history.parsed.frames["cash_events"]) > 0
