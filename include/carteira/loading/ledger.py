"""What each feed last answered (fetch_log), and what it has not delivered (fetch_failures)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from carteira.feeds.timing import Answer
from carteira.language import FEW, phrase, some_of
from carteira.warehouse.store import Warehouse, now


@dataclass(frozen=True)
class Failure:
    since: date  # the first day whose results may lack what failed
    error: str


@dataclass(frozen=True)
class Ledger:
    """The rows of one feed, by subject."""

    warehouse: Warehouse
    logged_as: str

    def answers(self) -> dict[str, Answer]:
        rows = self.warehouse.records("FROM fetch_log WHERE feed = ?", self.logged_as)
        return {row["subject"]: Answer(row["market_day"], row["served"], row["asked_at"]) for row in rows}

    def record_answers(self, day: date, served: Mapping[str, bool]) -> None:
        if not served:
            return
        rows = pd.DataFrame({"subject": list(served), "served": list(served.values())})
        with self.warehouse.transaction():
            self._delete("fetch_log", served)
            self.warehouse.insert("fetch_log", rows.assign(feed=self.logged_as, market_day=day, asked_at=now()))

    def failures(self) -> dict[str, Failure]:
        rows = self.warehouse.records("FROM fetch_failures WHERE feed = ? ORDER BY subject", self.logged_as)
        return {row["subject"]: Failure(row["since"], row["error"]) for row in rows}

    def clear_failures(self, subjects: Iterable[str]) -> None:
        self.update_failures({}, cleared=subjects)

    def update_failures(self, failed: Mapping[str, Failure], cleared: Iterable[str] = ()) -> None:
        """Store `failed`, and drop the others in `cleared`. A failure that goes on keeps its first `since`."""
        stored = self.failures()
        ended = {subject: stored[subject] for subject in cleared if subject in stored and subject not in failed}
        begun = {subject: failure for subject, failure in failed.items() if subject not in stored}
        to_write = {}
        for subject, failure in failed.items():
            if subject in begun:
                to_write[subject] = failure
            elif failure.error != stored[subject].error:
                to_write[subject] = Failure(stored[subject].since, failure.error)
        if not ended and not to_write:
            return
        with self.warehouse.transaction():
            self._delete("fetch_failures", [*ended, *to_write])
            self._insert_failures(to_write)
            self._record_change(ended, phrase("arrived"))
            self._record_change(begun, phrase("could not be fetched"))

    def _delete(self, table: str, subjects: Iterable[str]) -> None:
        self.warehouse.execute(f"DELETE FROM {table} WHERE feed = ? AND subject IN ?", self.logged_as, list(subjects))

    def _insert_failures(self, failures: dict[str, Failure]) -> None:
        rows = [{"subject": subject, "since": one.since, "error": one.error} for subject, one in failures.items()]
        self.warehouse.insert("fetch_failures", pd.DataFrame(rows).assign(feed=self.logged_as, failed_at=now()))

    def _record_change(self, failures: dict[str, Failure], outcome: str) -> None:
        if failures:
            since = min(failure.since for failure in failures.values())
            subjects = some_of(failures, FEW)
            cause = phrase("{feed} of {subjects} {outcome}", feed=self.logged_as, subjects=subjects, outcome=outcome)
            self.warehouse.record_change("fetch_failures", since, cause)
