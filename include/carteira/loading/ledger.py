"""What each feed last answered (fetch_log), and what it still owes (fetch_failures)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import pandas as pd

from carteira.warehouse.store import Warehouse, now

# B3 changes its portfolios and levels during the day, so an answer about the present does not last.
FRESH_FOR = timedelta(hours=3)


@dataclass(frozen=True)
class Answer:
    market_day: date
    served: bool
    asked_at: datetime

    def is_fresh(self, day: date) -> bool:
        return self.market_day >= day and now() - self.asked_at < FRESH_FOR


@dataclass(frozen=True)
class Failure:
    since: date
    error: str


def answers(warehouse: Warehouse, feed: str) -> dict[str, Answer]:
    rows = warehouse.records("SELECT * EXCLUDE (feed) FROM fetch_log WHERE feed = ?", feed)
    return {row.pop("subject"): Answer(**row) for row in rows}


def record_answers(warehouse: Warehouse, feed: str, day: date, served: dict[str, bool]) -> None:
    if served:
        rows = pd.DataFrame({"subject": list(served), "served": list(served.values())})
        with warehouse.transaction():
            warehouse.execute("DELETE FROM fetch_log WHERE feed = ? AND subject IN ?", feed, list(served))
            warehouse.insert("fetch_log", rows.assign(feed=feed, market_day=day, asked_at=now()))


def failures(warehouse: Warehouse, feed: str) -> dict[str, Failure]:
    rows = warehouse.records("SELECT subject, since, error FROM fetch_failures WHERE feed = ? ORDER BY subject", feed)
    return {row.pop("subject"): Failure(**row) for row in rows}


def settle(warehouse: Warehouse, feed: str, failed: dict[str, Failure], mended: Iterable[str] = ()) -> None:
    """Store the failures and drop those mended. One that goes on keeps its first `since`."""
    held = failures(warehouse, feed)
    gone = {subject: held[subject] for subject in mended if subject in held and subject not in failed}
    new = {subject: failure for subject, failure in failed.items() if subject not in held}
    written = [subject for subject in failed if subject in new or held[subject].error != failed[subject].error]
    if not gone and not written:
        return
    rows = [(subject, held.get(subject, failed[subject]).since, failed[subject].error) for subject in written]
    with warehouse.transaction():
        warehouse.execute("DELETE FROM fetch_failures WHERE feed = ? AND subject IN ?", feed, [*gone, *written])
        frame = pd.DataFrame(rows, columns=["subject", "since", "error"])
        warehouse.insert("fetch_failures", frame.assign(feed=feed, failed_at=now()))
        for moved, outcome in ((gone, "arrived"), (new, "could not be fetched")):
            if moved:
                since = min(failure.since for failure in moved.values())
                warehouse.record_change("fetch_failures", since, f"{feed} of {some_of(moved)} {outcome}")


def some_of(names: Iterable[str], shown: int = 4) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:shown]) + (f" and {len(names) - shown:,} more" if len(names) > shown else "")
