"""Fetches B3's closing levels: one reply for each index and year."""

from datetime import date

from carteira.feeds import timing
from carteira.feeds.b3.levels import LEVELS, subject_of
from carteira.feeds.timing import Occasion
from carteira.fetching.download import Request
from carteira.fetching.feed_update import FeedUpdate
from carteira.fetching.fetcher import Fetcher
from carteira.fetching.progress import with_progress
from carteira.transport.client import Absence

# A series has no holes, so this many years in a row without levels mean that it has none further back.
_ABSENT_YEARS = 2
# An answer about a year is final if it was given after this day of the next January.
_FINAL_AFTER_DAY = 10
_NULL_ONCE = Absence("null", 1)
_LAST_DAYS = """SELECT index_code, year(date) AS year, max(date) AS last_day
    FROM raw_levels WHERE origin = 'feed' GROUP BY ALL"""


class LevelFetch:
    def __init__(self, fetcher: Fetcher, first_years: dict[str, int], last: date) -> None:
        """Each index is wanted from its entry in `first_years` up to the day `last`."""
        self._fetcher = fetcher
        self._first_years = first_years
        self._last = last
        self._update = FeedUpdate(fetcher, LEVELS, last)
        rows = self._update.warehouse.records(_LAST_DAYS)
        self._stored_to: dict[str, date] = {subject_of(row["index_code"], row["year"]): row["last_day"] for row in rows}
        self._served = {subject: answer.served for subject, answer in self._update.last_answers.items()}

    def main_indices(self, codes: list[str]) -> None:
        """Every year is asked for, whatever B3 says of the others."""
        for code in with_progress(self._with_work(codes), "the main indices' levels", "indices"):
            for year in self._years(code):
                self._ask_if_due(code, year, insist=code == "IBOV" or year == self._last.year)
        self._update.save()

    def other_indices(self, codes: list[str]) -> None:
        for code in with_progress(self._with_work(codes), "the other indices' levels", "indices"):
            for year in self._years(code):
                self._ask_if_due(code, year, insist=False)
                if self._has_none_before(code, year):
                    break
        wanted = []
        for code in self._first_years:
            wanted += [subject_of(code, year) for year in self._years(code)]
        self._update.forget_all_but(wanted)
        self._update.finish()

    def _years(self, code: str) -> range:
        """The newest first."""
        return range(self._last.year, self._first_years[code] - 1, -1)

    def _with_work(self, codes: list[str]) -> list[str]:
        return [code for code in codes if self._any_year_is_due(code)]

    def _any_year_is_due(self, code: str) -> bool:
        return any(self._is_due(code, year) for year in self._years(code))

    def _has_none_before(self, code: str, year: int) -> bool:
        earlier_years = range(self._first_years[code], year)
        if any(subject_of(code, earlier) in self._update.last_failures for earlier in earlier_years):
            return False
        return all(self._served.get(subject_of(code, one)) is False for one in range(year, year + _ABSENT_YEARS))

    def _next_year_is_served(self, code: str, year: int) -> bool:
        return self._served.get(subject_of(code, year + 1), False)

    def _is_due(self, code: str, year: int) -> bool:
        return self._update.is_due(subject_of(code, year), lambda occasion: self._may_have_more(code, year, occasion))

    def _may_have_more(self, code: str, year: int, occasion: Occasion) -> bool:
        last_day = occasion.context.schedule.days.on_or_before(min(self._last, date(year, 12, 31)))
        if self._stored_to.get(occasion.subject) == last_day:
            return False
        answer = occasion.last_answer
        if answer is None or answer.market_day <= date(year + 1, 1, _FINAL_AFTER_DAY):
            return LEVELS.due(occasion)
        # The year before a series starts is the one whose absence may have been a slip of B3's.
        borders_the_series = not answer.served and self._next_year_is_served(code, year)
        return borders_the_series and timing.weekly(occasion)

    def _ask_if_due(self, code: str, year: int, insist: bool) -> None:
        """B3 sends a null by mistake about once in a thousand. It is asked again only where levels are likely."""
        if not self._is_due(code, year):
            return
        update = self._update
        subject = subject_of(code, year)
        first = date(year, 1, 1)
        is_stored = subject in self._stored_to
        is_likely = insist or is_stored or self._next_year_is_served(code, year)
        absence = update.absence_for(subject) if is_likely else _NULL_ONCE
        with update.asking(subject, since=self._stored_to.get(subject, first), expected=is_stored):
            self._fetcher.fetch(Request(LEVELS, subject, first=first, last=self._last), absence)
        if subject in update.served:
            self._served[subject] = update.served[subject]
