"""Fetches a feed that declares its subjects, and so needs no procedure of its own."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date

from carteira.feeds.feed import EachYear, Feed, OneSubject
from carteira.fetching.download import Request
from carteira.fetching.feed_update import FeedUpdate
from carteira.fetching.fetcher import Fetcher
from carteira.transport.client import Client

log = logging.getLogger(__name__)


def fetch_declared(fetcher: Fetcher, feed: Feed, day: date, as_of: date, first_year: int) -> None:
    """`as_of` is the day that an undated reply describes. Yearly files are wanted from `first_year` on."""
    with _with_its_attempts(fetcher, feed) as own_fetcher:
        update = FeedUpdate(own_fetcher, feed, day)
        match feed.subjects:
            case OneSubject(subject):
                _fetch_one(update, subject, as_of)
            case EachYear(first_served):
                _fetch_years(update, max(first_year, first_served))


@contextmanager
def _with_its_attempts(fetcher: Fetcher, feed: Feed) -> Iterator[Fetcher]:
    if feed.most_attempts is None:
        yield fetcher
        return
    http = fetcher.context.settings.http
    attempts = min(http.attempts, feed.most_attempts)
    with closing(Client(http.model_copy(update={"attempts": attempts}))) as client:
        yield replace(fetcher, client=client)


def _fetch_one(update: FeedUpdate, subject: str, as_of: date) -> None:
    if not update.is_due(subject):
        return
    with update.asking(subject, since=update.day):
        update.fetcher.fetch(Request(update.feed, subject, as_of=as_of))
    if update.served.get(subject) is False:
        log.warning("The source does not serve %s; going on without it", update.feed.describe(subject))
    update.finish()


def _fetch_years(update: FeedUpdate, first_year: int) -> None:
    """This year's file and last year's are read again and again, and older ones once."""
    if not _any_year_is_due(update, first_year):
        return
    this_year = update.day.year
    last_year = this_year - 1
    for year in range(this_year, first_year - 1, -1):
        subject = str(year)
        if year >= last_year or subject in update.last_failures or subject not in update.last_answers:
            with update.asking(subject, since=date(year, 1, 1)):
                update.fetcher.fetch(Request(update.feed, subject))
        if update.failed:
            break
        # This year's file may not exist yet, but last year's does wherever the feed is served at all.
        if year == last_year and not any(update.served.values()):
            log.warning("The source does not serve %s; going on without them", update.feed.describe("any year"))
            break
    update.finish()


def _any_year_is_due(update: FeedUpdate, first_year: int) -> bool:
    is_served = any(answer.served for answer in update.last_answers.values())
    lacks_first_year = is_served and str(first_year) not in update.last_answers
    return lacks_first_year or bool(update.last_failures) or update.is_due(str(update.day.year))
