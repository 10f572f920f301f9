"""Fetches the days of COTAHIST that the warehouse lacks."""

import logging
from collections import defaultdict
from contextlib import closing
from datetime import date, timedelta
from itertools import takewhile

from carteira.calendar import Schedule, today
from carteira.calendar.trading_days import RELIABLE_FROM
from carteira.feeds.b3.cotahist import COTAHIST, Span
from carteira.feeds.timing import Occasion
from carteira.fetching.download import Request, download
from carteira.fetching.fetcher import Fetcher
from carteira.fetching.planning import QuoteFile, files_holding, finer_is_cheaper
from carteira.fetching.progress import with_progress
from carteira.fetching.read_ahead import ReadAhead, Upcoming, days_in
from carteira.language import phrase
from carteira.loading import quarantine
from carteira.loading.ledger import Failure, Ledger
from carteira.settings import Settings
from carteira.transport.client import Absence, Client
from carteira.transport.fetch_errors import FetchError, NotServed
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# A key of `state`, set from the first new day of quotes until the events that go with it have been asked for.
UNFINISHED = "intake_unfinished"
# Of more days than this that a monthly file did not bring, the two ends are tried before the rest.
_FEW_DAYS = 5
_DAYS_LISTED_IN_MESSAGES = 3
# An imported day takes the place of B3's when it has this share of the tickers of the nearest fetched day.
_WHOLE_DAY_SHARE = 0.8
# The months that hold these last days are read again for corrections, under this subject in the ledger.
_REREAD_DAYS = timedelta(days=10)
_REREAD_SUBJECT = "latest months"


def is_published(settings: Settings, day: date) -> bool:
    """Whether the source has that day's file. It makes one request, and stores nothing."""
    one_attempt = settings.http.model_copy(update={"attempts": 1})
    request = Request(COTAHIST, Span.DAY.file_name(day), first=day, last=day)
    try:
        with closing(Client(one_attempt)) as client:
            reply = download(client, Schedule(settings.calendar), request, Absence("empty", 1))
    except FetchError as error:
        log.info("%s", error)
        return False
    return not reply.parsed.frames["quotes"].empty


class QuoteFetch:
    def __init__(self, fetcher: Fetcher, start: date, covered_from: date, last: date) -> None:
        """Quotes are wanted from `start` to `last`. Those before `covered_from` are look-back."""
        self._fetcher = fetcher
        self._start = start
        self._covered_from = covered_from
        self._last = last
        self._context = fetcher.context
        self._warehouse = fetcher.context.warehouse
        self._calendar = fetcher.context.schedule.days
        self._ledger = Ledger(self._warehouse, COTAHIST.logged_as)
        self._last_answers = self._ledger.answers()
        self._stored_before = _fetched_days(self._warehouse)
        self._received: set[date] = set()
        self._errors: dict[date, str] = {}
        self._years_left: list[QuoteFile] = []

    def run(self, again: list[date]) -> None:
        """Fetch what is missing, and the days in `again` even if they are stored."""
        missing = set(filter(self._is_missing, self._calendar.between(self._start, self._last)))
        years = files_holding(Span.YEAR, sorted(missing | set(again)))
        self._years_left = list(years)
        with closing(ReadAhead(self._fetcher.ask)) as self._source:
            for year in with_progress(years, "quotes", "years") if len(years) > 1 else years:
                self._years_left.remove(year)
                self._bring(year)
            self._reread_latest_months()
        self._fetcher.loader.flush()
        self._account_for(missing)
        self._report_failed_refetch(again)

    def _is_missing(self, day: date) -> bool:
        """A day of the look-back that the source said it has not is asked for again only now and then."""
        if day in self._stored_before:
            return False
        return day >= self._covered_from or self._is_due(str(day))

    def _is_due(self, subject: str) -> bool:
        occasion = Occasion(self._context, subject, self._last, self._last_answers.get(subject))
        return self._fetcher.refetch or COTAHIST.due(occasion)

    def _bring(self, file: QuoteFile) -> None:
        """Get its days from `file` or from finer ones, whichever is cheaper. Finer ones also cover for a stale file."""
        if self._is_downloaded_whole(file):
            self._download(file, wanted=file.days)
        left = [day for day in file.days if day not in self._received]
        parts = file.finer_files(left)
        if file.span is Span.MONTH and len(left) > _FEW_DAYS:
            self._bring(parts.pop())
            self._bring(parts.pop(0))
            if self._received.isdisjoint(left):
                self._give_up(left)
                return
        for part in parts:
            self._bring(part)

    def _is_downloaded_whole(self, file: QuoteFile) -> bool:
        return not finer_is_cheaper(file, self._calendar, max(today(), self._last))

    def _request(self, file: QuoteFile) -> Request:
        first, last = file.bounds
        return Request(COTAHIST, file.name, first=max(first, self._start), last=min(last, self._last))

    def _give_up(self, days: list[date]) -> None:
        """Neither the first nor the last came, so those between are taken to fail alike."""
        error = self._errors.get(days[0]) or self._errors.get(days[-1])
        if error:
            self._errors |= dict.fromkeys(days, error)

    def _download(self, file: QuoteFile, wanted: list[date]) -> None:
        """A failure is put down to the days in `wanted`."""
        try:
            reply = self._source.ask(self._request(file))
        except NotServed:
            return
        except FetchError as error:
            for day in wanted:
                self._errors.setdefault(day, str(error))
            return
        rows = reply.parsed.frames["quotes"]
        if rows.empty:
            return
        log.info("%s: %s quotes", file.name, f"{len(rows):,}")
        self._received.update(days_in(reply))
        if file.span is Span.YEAR and self._received.issuperset(wanted):
            self._read_next_years_ahead()
        if not self._received <= self._stored_before:
            self._warehouse.set(UNFINISHED, "true")
        self._fetcher.keep(reply)

    def _read_next_years_ahead(self) -> None:
        whole_years = takewhile(self._is_downloaded_whole, self._years_left)
        self._source.expect([Upcoming(self._request(year), frozenset(year.days)) for year in whole_years])

    def _reread_latest_months(self) -> None:
        """So that B3's corrections arrive by themselves."""
        if not self._is_due(_REREAD_SUBJECT):
            return
        not_just_read = self._stored_before - self._received
        recent = self._calendar.between(self._last - _REREAD_DAYS, self._last)
        for month in files_holding(Span.MONTH, [day for day in recent if day in not_just_read]):
            self._download(month, wanted=[])
        self._ledger.record_answers(self._last, {_REREAD_SUBJECT: True})

    def _account_for(self, asked: set[date]) -> None:
        """Note each day that has not come: as absent from the source's history, or as a failure."""
        stored = _fetched_days(self._warehouse)
        lacking = asked - stored
        if lacking:
            lacking -= _imported_whole_days(self._warehouse)
        absent = self._before_the_sources_history(sorted(lacking), stored)
        if absent:
            log.warning("The source has no quotes for %s of the look-back; going on without them", _in_words(absent))
        rejected = quarantine.rejected_days(self._warehouse)
        reasons = {day: self._why_missing(day, stored, rejected) for day in sorted(lacking.difference(absent))}
        with self._warehouse.transaction():
            self._ledger.record_answers(self._last, {str(day): False for day in absent})
            failures = {str(day): Failure(day, reason) for day, reason in reasons.items()}
            tried_again = [day for day in self._ledger.failures() if day <= str(self._last)]
            self._ledger.update_failures(failures, cleared=tried_again)
        if reasons:
            self._report_missing(reasons)

    def _before_the_sources_history(self, lacking: list[date], stored: set[date]) -> list[date]:
        """The source has later days and says that it has not these. Before RELIABLE_FROM the calendar may be wrong."""
        if not stored:
            return []
        history_starts = max(min(stored), RELIABLE_FROM)
        early = [day for day in lacking if day < min(self._covered_from, history_starts)]
        return [day for day in early if day not in self._errors and day not in self._received]

    def _why_missing(self, day: date, stored: set[date], rejected: set[date]) -> str:
        if day in self._received and day in rejected:
            return quarantine.DAY_REJECTED
        if day in self._received:
            return phrase("the file is in quarantine, or all its rows of that day were set aside")
        if day in self._errors:
            return self._errors[day]
        if stored and min(stored) < day < max(stored):
            return phrase("the source has none. If B3 was closed, say so under calendar.closed in settings.toml")
        if stored and day > max(stored):
            return phrase("the source has none after {day} yet", day=max(stored))
        return phrase("the source has none")

    def _report_missing(self, reasons: dict[date, str]) -> None:
        days_by_reason: dict[str, list[date]] = defaultdict(list)
        for day, reason in reasons.items():
            days_by_reason[reason].append(day)
        problems = self._context.problems
        problems += [f"No quotes for {_in_words(days)}: {reason}" for reason, days in days_by_reason.items()]
        problems += quarantine.messages(self._warehouse, self._fetcher.loader.archive, COTAHIST.logged_as).values()

    def _report_failed_refetch(self, again: list[date]) -> None:
        errors = [self._errors[day] for day in again if day in self._errors and day in self._stored_before]
        for error in dict.fromkeys(errors):
            self._context.problems.append(f"Quotes were kept as they were: {error}")


def _fetched_days(warehouse: Warehouse) -> set[date]:
    """Imported days do not count: nothing in an extract of COTAHIST says that it is one."""
    return {row["date"] for row in warehouse.records("SELECT DISTINCT date FROM raw_quotes WHERE origin = 'feed'")}


def _imported_whole_days(warehouse: Warehouse) -> set[date]:
    rows = warehouse.records(
        """WITH days AS (SELECT origin, date, count(*) AS tickers FROM raw_quotes GROUP BY ALL)
        SELECT imported.date
        FROM days imported JOIN days fetched ON imported.origin = 'user' AND fetched.origin = 'feed'
        GROUP BY imported.date, imported.tickers
        HAVING imported.tickers >= ? * arg_min(fetched.tickers, abs(fetched.date - imported.date))""",
        _WHOLE_DAY_SHARE,
    )
    return {row["date"] for row in rows}


def _in_words(days: list[date]) -> str:
    if len(days) <= _DAYS_LISTED_IN_MESSAGES:
        return ", ".join(map(str, days))
    return f"{len(days):,} days from {days[0]} to {days[-1]}"
