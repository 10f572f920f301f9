"""Fetches companies' events."""

import logging
import re
import unicodedata
from datetime import date, timedelta
from functools import partial

import pandas as pd

from carteira.fetching import issuers
from carteira.fetching.fetcher import Fetcher, Round
from carteira.fetching.issuer_rounds import ask_each, due_issuers
from carteira.fetching.issuers import Issuer
from carteira.loading import parsing
from carteira.reading.parsed import Parsed
from carteira.transport import addresses
from carteira.transport.client import Absence
from carteira.transport.fetch_errors import FetchError, NotServed

log = logging.getLogger(__name__)

# The cash history lags the supplement, but not by this much.
HISTORY_LAG = timedelta(days=90)


class EventFetch:
    def __init__(self, fetcher: Fetcher, day: date, as_of: date) -> None:
        """`day` is the latest day of quotes; `as_of`, the day that the source's replies describe."""
        self.fetcher, self.day, self.as_of = fetcher, day, as_of
        self.context, self.warehouse = fetcher.context, fetcher.context.warehouse
        self.listed: dict[str, str] | None = None

    def companies(self) -> None:
        events = Round(self.fetcher, "events", self.day)
        due = due_issuers(events, issuers.SHARES, issuers.latest_sweep(self.context.schedule, self.day))
        self._refresh_list(urgent=any(i.code not in events.answers or i.code in events.failing for i in due))
        self.listed = self._listed_companies() if due else None
        ask_each(events, due, self._company, "companies' events")
        events.close()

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


def search_names(names: list[str | None], also_unspaced: bool) -> list[str]:
    """The names as the history call takes them: it finds nothing for one with a slash."""
    plain = [unicodedata.normalize("NFKD", name).upper() for name in names if isinstance(name, str)]
    spaced = [re.sub(r"[^A-Z0-9 ]", "", name).strip() for name in plain]
    unspaced = [name.replace(" ", "") for name in spaced] if also_unspaced else []
    return [name for name in dict.fromkeys(spaced + unspaced) if name]
