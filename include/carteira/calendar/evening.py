"""Which trading day's quotes should be out by a given moment."""

from datetime import date, datetime, time, timedelta

from carteira.calendar.schedule import Schedule
from carteira.calendar.trading_days import SAO_PAULO

# B3's daily file has been seen to come out at 20:31 in São Paulo.
QUOTES_DUE = time(20, 45)


def latest_expected_day(schedule: Schedule, moment: datetime | None = None) -> date:
    """The latest trading day whose quotes should be out."""
    moment = (moment or datetime.now(SAO_PAULO)).astimezone(SAO_PAULO)
    day = moment.date()
    if moment.time() < QUOTES_DUE:
        day -= timedelta(days=1)
    return schedule.days.on_or_before(day)
