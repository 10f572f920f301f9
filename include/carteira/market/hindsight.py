"""When one of B3's portfolios may be read for the facts of an earlier corporate event."""

from datetime import date

from carteira.calendar import Schedule


def would_rewrite_the_past(schedule: Schedule, ex_day: date, period: str, dated: date) -> bool:
    """Whether a stage of some other period was computed after the event, but before the portfolio came.

    `period` and `dated` are the portfolio's.
    """
    first = schedule.shift(schedule.period_of(ex_day), 1)
    last = schedule.shift(period, 1)
    for other in schedule.periods(first, last):
        if other == period:
            continue
        for stage in schedule.stages(other):
            if ex_day <= stage.cutoff_date < dated or ex_day <= stage.start_date <= dated:
                return True
    return False
