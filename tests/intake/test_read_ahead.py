import threading
from contextlib import closing, suppress
from datetime import date

import pandas as pd
import pytest

from carteira.feeds.b3.cotahist import COTAHIST
from carteira.fetching.download import Download, Request
from carteira.fetching.read_ahead import ReadAhead, Upcoming
from carteira.reading.parsed import Parsed
from carteira.transport.fetch_errors import NotServed

DAY = date(2024, 1, 2)


class Source:
    def __init__(self, absent=None, short=None):
        self.absent = absent
        self.short = short
        self.asked = []
        self.answers = threading.Semaphore(0)

    def ask(self, request):
        self.asked.append(request.subject)
        self.answers.release()
        if request.subject == self.absent:
            raise NotServed(f"no {self.absent}")
        day = date(2024, 1, 3) if request.subject == self.short else DAY
        return Download(
            None, [request.subject], Parsed("cotahist", {"quotes": pd.DataFrame({"date": pd.to_datetime([day])})})
        )


def upcoming(names):
    return [Upcoming(Request(COTAHIST, name), frozenset([DAY])) for name in names]


def ask(ahead, name):
    return ahead.ask(Request(COTAHIST, name)).pages[0]


def test_two_files_are_fetched_before_they_are_needed_and_each_only_once():
    source = Source()
    with closing(ReadAhead(source.ask)) as ahead:
        ahead.expect(upcoming("abc"))
        assert source.answers.acquire(timeout=60) and source.answers.acquire(timeout=60)
        assert [ask(ahead, "a"), ask(ahead, "b")] == ["a", "b"]
        assert source.asked == ["a", "b"]


def test_a_failure_is_raised_when_its_file_is_asked_for():
    with closing(ReadAhead(Source(absent="b").ask)) as ahead:
        ahead.expect(upcoming("ab"))
        assert ask(ahead, "a") == "a"
        with pytest.raises(NotServed, match="no b"):
            ask(ahead, "b")


@pytest.mark.parametrize("trouble", [{"absent": "b"}, {"short": "b"}])
def test_the_files_that_make_up_for_one_are_asked_for_before_the_next(trouble):
    source = Source(**trouble)
    with closing(ReadAhead(source.ask)) as ahead:
        ahead.expect(upcoming("abcd"))
        ask(ahead, "a")
        ahead.expect(upcoming("bcd"))
        with suppress(NotServed):
            ask(ahead, "b")
        ask(ahead, "a month of b")
        ask(ahead, "c")
        ahead.expect(upcoming("d"))
        ask(ahead, "d")
    assert source.asked == ["a", "b", "a month of b", "c", "d"]
