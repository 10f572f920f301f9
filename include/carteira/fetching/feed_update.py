"""One pass over a feed's subjects: which are due, and how each request went."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from carteira.feeds.feed import Feed, Need
from carteira.feeds.timing import Occasion, Timing
from carteira.fetching.fetcher import Fetcher
from carteira.language import FEW, some_of
from carteira.loading import quarantine
from carteira.loading.ledger import Failure, Ledger
from carteira.transport.client import Absence
from carteira.transport.fetch_errors import FetchError, NotServed

log = logging.getLogger(__name__)


class FeedUpdate:
    """It also serves the other feeds that are logged under the same name. End it with `finish`."""

    def __init__(self, fetcher: Fetcher, feed: Feed, day: date) -> None:
        self.fetcher = fetcher
        self.feed = feed
        self.day = day
        self.warehouse = fetcher.context.warehouse
        self.ledger = Ledger(self.warehouse, feed.logged_as)
        # By subject, as they stood before this pass.
        self.last_answers = self.ledger.answers()
        self.last_failures = self.ledger.failures()
        # By subject, since the last `save`.
        self.served: dict[str, bool] = {}
        self.failed: dict[str, Failure] = {}

    def is_due(self, subject: str, timing: Timing | None = None) -> bool:
        """By the feed's own schedule, unless another is given."""
        if self.fetcher.refetch or subject in self.last_failures:
            return True
        occasion = Occasion(self.fetcher.context, subject, self.day, self.last_answers.get(subject))
        return (timing or self.feed.due)(occasion)

    def absence_for(self, subject: str) -> Absence | None:
        """An absence that was confirmed before needs no confirming again."""
        answer = self.last_answers.get(subject)
        if self.feed.absence and answer and not answer.served:
            return replace(self.feed.absence, times=1)
        return self.feed.absence

    @contextmanager
    def asking(self, subject: str, since: date, expected: bool = False) -> Iterator[None]:
        """Note the outcome of the block. "No such thing" is an answer, unless the subject is `expected` to exist.

        `since` is the first day whose results would suffer from a failure.
        """
        try:
            yield
        except FetchError as error:
            if isinstance(error, NotServed) and not expected:
                self.served[subject] = False
            else:
                self.failed[subject] = Failure(since, str(error))
        else:
            self.served[subject] = True

    def forget_all_but(self, wanted: Collection[str]) -> None:
        """Drop the failures of subjects that are no longer asked about, such as an index since turned off."""
        self.ledger.clear_failures(subject for subject in self.last_failures if subject not in wanted)

    def save(self) -> None:
        """Load what has come, and write the outcomes in the ledger."""
        loader = self.fetcher.loader
        loader.flush()
        if not self.served and not self.failed:
            return
        quarantined = quarantine.messages(self.warehouse, loader.archive, self.feed.logged_as)
        answered = self.served.keys() - quarantined.keys()
        still_rejected = {subject: failure for subject, failure in self._rejections().items() if subject in answered}
        with self.warehouse.transaction():
            self.ledger.record_answers(self.day, self.served)
            self.ledger.update_failures(still_rejected | self.failed, cleared=answered)
        self.served = {}
        self.failed = {}

    def finish(self, need: Need | None = None) -> None:
        """What is not delivered only warns for an optional feed, and otherwise fails the run at its end.

        What a user has rejected only warns too.
        """
        self.save()
        failures = self.ledger.failures()
        for subject, rejection in self._rejections().items():
            if subject in failures and failures[subject].error == rejection.error:
                log.warning("%s", failures.pop(subject).error)
        for message in self._failure_messages(failures):
            if (need or self.feed.need) is Need.OPTIONAL:
                log.warning("%s", message)
            else:
                self.fetcher.context.problems.append(message)

    def _rejections(self) -> dict[str, Failure]:
        return quarantine.rejections(self.warehouse, self.fetcher.loader.archive, self.feed.logged_as)

    def _failure_messages(self, failures: dict[str, Failure]) -> Iterator[str]:
        subjects_by_error: dict[str, list[str]] = defaultdict(list)
        for subject, failure in failures.items():
            subjects_by_error[failure.error].append(subject)
        for error, subjects in subjects_by_error.items():
            names_its_subject = len(subjects) == 1 and subjects[0] in error
            yield error if names_its_subject else f"{self.feed.logged_as} of {some_of(subjects, FEW)}: {error}"
