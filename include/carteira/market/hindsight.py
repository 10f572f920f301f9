"""When one of B3's portfolios may be read for the facts of an earlier corporate event."""

from datetime import date

from carteira.calendar import Schedule


def would_rewrite_the_past(schedule: Schedule, ex_day: date, period: str, dated: date) -> bool:
    """Whether a stage of some other period was worked out after the event, but before the portfolio came."""
    first = schedule.shift(schedule.period_of(ex_day), 1)
    others = [other for other in schedule.periods(first, schedule.shift(period, 1)) if other != period]
    stages = [stage for other in others for stage in schedule.stages(other)]
    return any(ex_day <= stage.cutoff_date < dated or ex_day <= stage.start_date <= dated for stage in stages)
