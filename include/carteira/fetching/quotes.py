"""Fetches the days of COTAHIST that the warehouse lacks."""

import logging
from datetime import date, timedelta

from carteira.calendar import today
from carteira.calendar.trading_days import RELIABLE_FROM
from carteira.fetching.fetcher import Fetcher
from carteira.fetching.planning import FINER, QuoteFile, by_file, finer_is_cheaper
from carteira.fetching.progress import with_progress
from carteira.loading import ledger, quarantine
from carteira.transport import addresses
from carteira.transport.client import Absence
from carteira.transport.fetch_errors import FetchError, NotServed
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# Of more days than this that a monthly file did not bring, the two ends are tried before the rest.
FEW_DAYS = 5
# An imported day stands in for B3's when it has this share of the tickers of the nearest fetched day.
WHOLE_DAY_SHARE = 0.8
REREAD = "latest months"
# A key of `state`, set from the first new day of quotes until the events that go with it have been asked for.
UNFINISHED = "intake_unfinished"


def fetched_days(warehouse: Warehouse) -> set[date]:
    """Imported days do not count: nothing in an extract of COTAHIST says that it is one."""
    rows = warehouse.db.execute("SELECT DISTINCT date FROM raw_quotes WHERE origin = 'feed'").fetchall()
    return {row[0] for row in rows}


class QuoteFetch:
    def __init__(self, fetcher: Fetcher, start: date, covered_from: date, last: date) -> None:
        """Quotes are wanted from `start` to `last`. Those before `covered_from` are look-back."""
        self.fetcher, self.start, self.covered_from, self.last = fetcher, start, covered_from, last
        self.context, self.warehouse = fetcher.context, fetcher.context.warehouse
        self.calendar = self.context.schedule.days
        self.answers = ledger.answers(self.warehouse, "quotes")
        self.held = fetched_days(self.warehouse)
        self.received: set[date] = set()
        self.errors: dict[date, str] = {}

    def run(self, again: list[date]) -> None:
        """Fetch what is missing, and the days in `again` even if held."""
        wanted = self.calendar.between(self.start, self.last)
        missing = {day for day in wanted if day not in self.held and not self._known_absent(day)}
        years = list(by_file("year", sorted(missing | set(again))))
        for year, days in with_progress(years, "quotes", "years") if len(years) > 1 else years:
            self._bring(year, days)
        self._reread_latest_months()
        self.fetcher.loader.flush()
        self._settle(missing)
        for error in dict.fromkeys(self.errors[day] for day in again if day in self.errors.keys() & self.held):
            self.context.problems.append(f"Quotes were kept as they were: {error}")

    def _known_absent(self, day: date) -> bool:
        answer = self.answers.get(str(day))
        return day < self.covered_from and not self.fetcher.weekly_is_due(answer, self.last)

    def _bring(self, file: QuoteFile, days: list[date]) -> None:
        """Get `days` from `file` or from finer ones, whichever is cheaper; finer ones also cover for a stale file."""
        if not finer_is_cheaper(file, days, self.calendar, max(today(), self.last)):
            self._download(file, days)
        left = [day for day in days if day not in self.received]
        if not left or file.span not in FINER:
            return
        parts = list(by_file(FINER[file.span], left))
        if file.span == "month" and len(left) > FEW_DAYS:
            for part in (parts.pop(), parts.pop(0)):
                self._bring(*part)
            if self.received.isdisjoint(left):
                if error := self.errors.get(left[0]) or self.errors.get(left[-1]):
                    self.errors |= dict.fromkeys(left, error)
                return
        for part in parts:
            self._bring(*part)

    def _download(self, file: QuoteFile, days: list[date]) -> None:
        first, last = max(file.first, self.start), min(file.last, self.last)
        try:
            address = addresses.cotahist(file.name)
            reply = self.fetcher.ask("cotahist", file.name, address, Absence("empty"), first=first, last=last)
        except NotServed:
            return
        except FetchError as error:
            self.errors = dict.fromkeys(days, str(error)) | self.errors
            return
        rows = reply.parsed.frames["quotes"]
        if len(rows):
            log.info("%s: %s quotes", file.name, f"{len(rows):,}")
            self.received |= set(rows["date"].drop_duplicates().dt.date)
            if not self.received <= self.held:
                self.warehouse.set(UNFINISHED, "true")
            self.fetcher.keep(reply)

    def _reread_latest_months(self) -> None:
        """Once a week, so that B3's corrections arrive by themselves."""
        if self.fetcher.weekly_is_due(self.answers.get(REREAD), self.last):
            recent = self.calendar.between(self.last - timedelta(days=10), self.last)
            for month, _ in by_file("month", [day for day in recent if day in self.held - self.received]):
                self._download(month, [])
            ledger.record_answers(self.warehouse, "quotes", self.last, {REREAD: True})

    def _settle(self, asked: set[date]) -> None:
        held = fetched_days(self.warehouse)
        lacking = sorted(asked - held - imported_whole_days(self.warehouse))
        # The source has later days, and says that it has not these: its history is shorter than the look-back.
        # Before RELIABLE_FROM it may also be the calendar that is wrong.
        horizon = min(self.covered_from, max(min(held), RELIABLE_FROM)) if held else date.min
        absent = [day for day in lacking if day < horizon and day not in self.errors and day not in self.received]
        if absent:
            log.warning("The source has no quotes for %s of the look-back; going on without them", _in_words(absent))
        quarantined = list(quarantine.errors(self.warehouse, self.fetcher.loader.archive, "quotes").values())
        failed = {day: self._why_missing(day, held) for day in sorted(set(lacking) - set(absent))}
        with self.warehouse.transaction():
            ledger.record_answers(self.warehouse, "quotes", self.last, {str(day): False for day in absent})
            failures = {str(day): ledger.Failure(day, error) for day, error in failed.items()}
            mended = [day for day in ledger.failures(self.warehouse, "quotes") if day <= str(self.last)]
            ledger.settle(self.warehouse, "quotes", failures, mended)
        for error in dict.fromkeys(failed.values()):
            days = [day for day in failed if failed[day] == error]
            self.context.problems.append(f"No quotes for {_in_words(days)}: {error}")
        if failed:
            self.context.problems += quarantined

    def _why_missing(self, day: date, held: set[date]) -> str:
        if day in self.received:
            return "the file is in quarantine, or all its rows of that day were set aside"
        if day in self.errors:
            return self.errors[day]
        if held and min(held) < day < max(held):
            return "the source has none. If B3 was closed, say so under calendar.closed in settings.toml"
        if held and day > max(held):
            return f"the source has none after {max(held)} yet"
        return "the source has none"


def imported_whole_days(warehouse: Warehouse) -> set[date]:
    rows = warehouse.db.execute(
        """WITH days AS (SELECT origin, date, count(*) AS tickers FROM raw_quotes GROUP BY ALL)
        SELECT u.date FROM days u JOIN days f ON u.origin = 'user' AND f.origin = 'feed'
        GROUP BY u.date, u.tickers HAVING u.tickers >= ? * arg_min(f.tickers, abs(f.date - u.date))""",
        [WHOLE_DAY_SHARE],
    )
    return {row[0] for row in rows.fetchall()}


def _in_words(days: list[date]) -> str:
    return ", ".join(map(str, days)) if len(days) <= 3 else f"{len(days):,} days from {days[0]} to {days[-1]}"
