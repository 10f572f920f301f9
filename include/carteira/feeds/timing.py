"""When a feed is due. A subject whose last request failed is always due, whatever these say."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

from carteira.calendar import Schedule
from carteira.context import Context
from carteira.warehouse.store import now

# B3 changes its portfolios and levels during the day, so an answer about the present does not last.
_FRESH_FOR = timedelta(hours=3)


@dataclass(frozen=True)
class Answer:
    """What a feed last said about a subject: a row of `fetch_log`."""

    market_day: date
    served: bool  # False when the source confirmed that it has no such thing
    asked_at: datetime


@dataclass(frozen=True)
class Occasion:
    """A run that could ask a feed about a subject."""

    context: Context
    subject: str
    day: date  # the market day that the run works up to
    last_answer: Answer | None

    def has_no_answer_since(self, day: date) -> bool:
        return self.last_answer is None or self.last_answer.market_day < day


Timing = Callable[[Occasion], bool]


def every_few_hours(occasion: Occasion) -> bool:
    answer = occasion.last_answer
    return answer is None or answer.market_day < occasion.day or now() - answer.asked_at >= _FRESH_FOR


def daily(occasion: Occasion) -> bool:
    return occasion.has_no_answer_since(occasion.day)


def weekly(occasion: Occasion) -> bool:
    """On the first run of each week."""
    return occasion.has_no_answer_since(_monday_of(occasion.day))


def monthly(occasion: Occasion) -> bool:
    return occasion.has_no_answer_since(occasion.day.replace(day=1))


def weekly_and_at_cutoffs(occasion: Occasion) -> bool:
    return occasion.has_no_answer_since(latest_sweep(occasion.context.schedule, occasion.day))


@lru_cache(maxsize=1)  # a run asks it once for each issuer
def latest_sweep(schedule: Schedule, day: date) -> date:
    """The latest Monday, cut-off or eve of a start, up to `day`.

    An event whose last day with the right is a cut-off or an eve already counts, but the quotes show it only on the
    day after.
    """
    period = schedule.period_of(day)
    next_period = schedule.shift(period, 1)
    cutoffs = [stage.cutoff_date for stage in schedule.stages(next_period)]
    eves = [schedule.days.shift(schedule.start(one), -1) for one in (period, next_period)]
    return max(sweep for sweep in [_monday_of(day), *cutoffs, *eves] if sweep <= day)


def _monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())
