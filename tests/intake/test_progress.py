import logging

from carteira.fetching.progress import with_progress


def test_the_time_left_follows_the_pace_so_far(caplog):
    seconds = iter(range(-10, 1000, 10))  # read at the start, then before each item
    with caplog.at_level(logging.INFO, "carteira"):
        items = list(with_progress(range(21), "events", "issuers", clock=lambda: max(next(seconds), 0)))
    assert items == list(range(21))
    assert caplog.messages[:2] == [
        "Asking for events: 21 issuers",
        "Asking for events: 2 of 21 issuers done, about 3 min left",
    ]
    assert caplog.messages[-1] == "Asking for events: 20 of 21 issuers done, about 10 s left"
