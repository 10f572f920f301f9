"""Fetches B3's closing levels: one reply for each index and year."""

from datetime import date

from carteira.fetching.fetcher import Fetcher, Round
from carteira.fetching.progress import with_progress
from carteira.transport import addresses
from carteira.transport.client import Absence

# A series has no holes, so this many years in a row without levels mean that it has none further back.
_ABSENT_YEARS = 2


class LevelFetch:
    def __init__(self, fetcher: Fetcher, first_years: dict[str, int], last: date) -> None:
        """Each index is wanted from its entry in `first_years` up to the day `last`."""
        self.fetcher = fetcher
        self.first_years = first_years
        self.last = last
        self.round = Round(fetcher, "levels", last)
        held = "SELECT index_code || ' ' || year(date), max(date) FROM raw_levels WHERE origin = 'feed' GROUP BY 1"
        self.held_to: dict[str, date] = dict(self.round.warehouse.db.execute(held).fetchall())
        self.served = {subject: answer.served for subject, answer in self.round.answers.items()}

    def main_indices(self, codes: list[str]) -> None:
        """Every year is asked for, whatever B3 says of the others."""
        for code in with_progress(self._with_work(codes), "the main indices' levels", "indices"):
            for year in self._years(code):
                self._ask_if_due(code, year, insist=code == "IBOV" or year == self.last.year)
        self.round.save()

    def other_indices(self, codes: list[str]) -> None:
        for code in with_progress(self._with_work(codes), "the other indices' levels", "indices"):
            for year in self._years(code):
                self._ask_if_due(code, year, insist=False)
                if self._series_has_ended(code, year):
                    break
        self.round.forget_all_but([f"{code} {year}" for code in self.first_years for year in self._years(code)])
        self.round.close()

    def _years(self, code: str) -> range:
        """The newest first."""
        return range(self.last.year, self.first_years[code] - 1, -1)

    def _with_work(self, codes: list[str]) -> list[str]:
        return [code for code in codes if any(self._is_due(code, year) for year in self._years(code))]

    def _series_has_ended(self, code: str, year: int) -> bool:
        if any(f"{code} {earlier}" in self.round.failing for earlier in range(self.first_years[code], year)):
            return False
        return all(self.served.get(f"{code} {year + later}") is False for later in range(_ABSENT_YEARS))

    def _is_due(self, code: str, year: int) -> bool:
        subject = f"{code} {year}"
        answer = self.round.answers.get(subject)
        if subject in self.round.failing or self.fetcher.refetch:
            return True
        last_day = self.fetcher.context.schedule.days.on_or_before(min(self.last, date(year, 12, 31)))
        if self.held_to.get(subject) == last_day:
            return False
        if answer is None:
            return True
        if answer.market_day <= date(year + 1, 1, 10):
            return not answer.is_fresh(self.last)
        # The year before a series starts is the one whose absence may have been a slip of B3's.
        borders_the_series = not answer.served and self.served.get(f"{code} {year + 1}", False)
        return borders_the_series and self.fetcher.weekly_is_due(answer, self.last)

    def _ask_if_due(self, code: str, year: int, insist: bool) -> None:
        """B3 sends a null by mistake about once in a thousand. It is asked again only where levels are likely."""
        if not self._is_due(code, year):
            return
        subject = f"{code} {year}"
        first = date(year, 1, 1)
        is_held = subject in self.held_to
        is_likely = insist or is_held or self.served.get(f"{code} {year + 1}")
        absence = self.round.null_absence(subject) if is_likely else Absence("null", 1)
        with self.round.asking(subject, since=self.held_to.get(subject, first), expected=is_held):
            address = addresses.levels(code, year)
            self.fetcher.keep(self.fetcher.ask("levels", subject, address, absence, first=first, last=self.last))
        if subject in self.round.served:
            self.served[subject] = self.round.served[subject]
