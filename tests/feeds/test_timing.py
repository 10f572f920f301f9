"""The previews of 2024-09 have their cut-offs on 31 July, 15 August and 28 August; the period starts on 2 September."""

from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from carteira.calendar import Schedule
from carteira.feeds import timing
from carteira.warehouse.store import now

CONTEXT = SimpleNamespace(schedule=Schedule())


def is_due(rule, answered_on, day, hours_ago=0):
    answer = answered_on and timing.Answer(date(2024, *answered_on), True, now() - timedelta(hours=hours_ago))
    return rule(timing.Occasion(CONTEXT, "PETR", date(2024, *day), answer))


@pytest.mark.parametrize(
    ("rule", "answered_on", "last_quiet_day", "first_due_day"),
    [
        (timing.every_few_hours, (8, 6), (8, 6), (8, 7)),
        (timing.daily, (8, 6), (8, 6), (8, 7)),
        (timing.weekly, (8, 6), (8, 9), (8, 12)),
        (timing.monthly, (8, 6), (8, 30), (9, 2)),
        (timing.weekly_and_at_cutoffs, (8, 6), (8, 9), (8, 12)),
        (timing.weekly_and_at_cutoffs, (8, 12), (8, 14), (8, 15)),
        (timing.weekly_and_at_cutoffs, (8, 28), (8, 29), (8, 30)),
    ],
)
def test_when_a_feed_falls_due(rule, answered_on, last_quiet_day, first_due_day):
    assert is_due(rule, None, last_quiet_day)
    assert not is_due(rule, answered_on, last_quiet_day)
    assert is_due(rule, answered_on, first_due_day)


def test_an_answer_about_the_present_lasts_three_hours():
    assert [is_due(timing.every_few_hours, (8, 6), (8, 6), hours) for hours in (2, 4)] == [False, True]
