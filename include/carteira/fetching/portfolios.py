"""Saves B3's own portfolios. It serves only today's, and of its three calls only the day's portfolio has a date."""

import logging
from datetime import date

from carteira.calendar import today
from carteira.context import Context
from carteira.feeds.b3 import memberships
from carteira.feeds.b3.day_portfolio import DAY_PORTFOLIO
from carteira.feeds.b3.memberships import MEMBERSHIPS
from carteira.feeds.b3.preview import PREVIEW
from carteira.feeds.b3.theoretical_portfolio import THEORETICAL_PORTFOLIO
from carteira.feeds.feed import Feed
from carteira.feeds.timing import Occasion
from carteira.fetching.download import Request
from carteira.fetching.feed_update import FeedUpdate
from carteira.fetching.fetcher import Fetcher
from carteira.filing import read_filing, refile
from carteira.filing.alerts import alert_previews, alert_turn
from carteira.transport.fetch_errors import NotServed

log = logging.getLogger(__name__)


class PortfolioFetch:
    def __init__(self, fetcher: Fetcher, last: date) -> None:
        self._fetcher = fetcher
        self._context = fetcher.context
        self._last = last
        self._update = FeedUpdate(fetcher, DAY_PORTFOLIO, last)
        self._b3_day: date | None = None  # the date on the portfolios that B3 has just shown
        self._preview_day: date | None = None  # the day for which it has just shown Ibovespa's preview

    def run(self, index_codes: list[str]) -> None:
        update = self._update
        due_codes = [code for code in index_codes if update.is_due(code)]
        memberships_are_due = update.is_due(memberships.SUBJECT, MEMBERSHIPS.due)
        if due_codes or memberships_are_due:
            log.info("Asking for B3's portfolios")
        for code in due_codes:
            with update.asking(code, since=self._last):
                self._fetch_index(code)
        if memberships_are_due:
            with update.asking(memberships.SUBJECT, since=self._last):
                self._fetch_memberships()
        self._warn_of_those_no_longer_served()
        update.forget_all_but([*index_codes, memberships.SUBJECT])
        update.finish()
        self._file_and_alert()

    def _fetch_index(self, code: str) -> None:
        request = Request(DAY_PORTFOLIO, code, as_of=self._last)
        in_force = self._fetcher.fetch(request, self._update.absence_for(code))
        day = in_force.frames["portfolios"]["date"].iloc[0].date()
        self._b3_day = max(day, self._b3_day or day)

        if self._fetcher.refetch or self._is_due(THEORETICAL_PORTFOLIO, code, day):
            self._fetch_if_served(THEORETICAL_PORTFOLIO, code, day)

        preview_day = min(day, max(today(), self._last))
        if self._is_due(PREVIEW, code, preview_day):
            is_served = self._fetch_if_served(PREVIEW, code, preview_day)
            if is_served and code == "IBOV":
                self._preview_day = preview_day

    def _fetch_memberships(self) -> None:
        request = Request(MEMBERSHIPS, memberships.SUBJECT, as_of=self._b3_day or self._last)
        self._fetcher.fetch(request, self._update.absence_for(memberships.SUBJECT))

    def _is_due(self, feed: Feed, code: str, day: date) -> bool:
        """For the calls that follow the day's portfolio, which have no answers of their own in the ledger."""
        return feed.due(Occasion(self._context, code, day, last_answer=None))

    def _fetch_if_served(self, feed: Feed, code: str, as_of: date) -> bool:
        try:
            self._fetcher.fetch(Request(feed, code, as_of=as_of))
        except NotServed:
            log.info("%s is not served", feed.describe(code))
            return False
        return True

    def _warn_of_those_no_longer_served(self) -> None:
        for subject, answer in self._update.last_answers.items():
            if answer.served and self._update.served.get(subject) is False:
                log.warning("B3 no longer serves a portfolio for %s", subject)

    def _file_and_alert(self) -> None:
        context = self._context
        filing = refile(context, self._fetcher.loader.archive)
        if self._b3_day is None:
            return
        filing = filing or read_filing(context)  # that nothing new has come may itself call for an alert
        alert_turn(context, filing, self._b3_day)
        # The synthetic market has no previews.
        if self._preview_day and not context.settings.synthetic:
            alert_previews(context, filing, self._preview_day, self._b3_day)


def source_day(context: Context, day: date) -> date:
    """The day that the source's undated replies describe: later than `day` when the past is being filled in."""
    newest = context.warehouse.value(
        "SELECT max(last_date) FROM batches WHERE contains(address, '/indexCall/GetPortfolioDay/')"
    )
    # In the evening B3 already shows the next day's portfolio.
    next_day = context.schedule.days.shift(day, 1)
    return newest if newest and newest > next_day else day
