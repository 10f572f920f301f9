import threading
from contextlib import closing

import pytest

from carteira.feeds.b3.cotahist import COTAHIST
from carteira.fetching.download import Request
from carteira.fetching.read_ahead import ReadAhead
from carteira.transport.fetch_errors import NotServed

A, B, C, D, UNPLANNED = (Request(COTAHIST, name) for name in ("a", "b", "c", "d", "unplanned"))


class Source:
    def __init__(self):
        self.asked = []
        self.was_asked_for_c = threading.Event()

    def ask(self, request):
        self.asked.append(request.subject)
        if request == C:
            self.was_asked_for_c.set()
        if request == B:
            raise NotServed("no b")
        return request.subject.upper()


def test_two_replies_are_fetched_before_they_are_needed_and_no_more():
    source = Source()
    with closing(ReadAhead(source.ask, [A, B, C, D])) as ahead:
        assert ahead.ask(A) == "A"
        assert source.was_asked_for_c.wait(timeout=60)
        assert ahead.ask(UNPLANNED) == "UNPLANNED"
        assert source.asked == ["a", "b", "c", "unplanned"]


def test_each_is_asked_for_once_and_a_failure_belongs_to_its_own_request():
    source = Source()
    with closing(ReadAhead(source.ask, [A, B, C, D])) as ahead:
        assert ahead.ask(A) == "A"
        with pytest.raises(NotServed, match="no b"):
            ahead.ask(B)
        assert [ahead.ask(C), ahead.ask(D)] == ["C", "D"]
    assert source.asked == ["a", "b", "c", "d"]
