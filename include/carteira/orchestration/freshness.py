"""Whether the published results are up to date. It needs no Airflow and no lock, so it works when all else is down."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import duckdb

from carteira.calendar import SAO_PAULO, Schedule
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration.due import missing_results
from carteira.settings import Settings


@dataclass(frozen=True)
class Freshness:
    day: date  # the trading day whose results were looked for
    faults: tuple[str, ...]

    @property
    def is_fresh(self) -> bool:
        return not self.faults


def day_due(settings: Settings, moment: datetime | None = None) -> date:
    """The latest trading day whose night is over. A night ends at `alerts.deadline` of the next morning."""
    moment = (moment or datetime.now(SAO_PAULO)).astimezone(SAO_PAULO)
    last_night_is_over = moment.time() >= settings.alerts.deadline
    evening = moment.date() - timedelta(days=1 if last_night_is_over else 2)
    return Schedule(settings.calendar).days.on_or_before(evening)


def freshness_on(home: Home, settings: Settings, day: date) -> Freshness:
    """A published file that is absent or unreadable is stale."""
    try:
        missing = missing_results(home, Schedule(settings.calendar), day)
    except (CarteiraError, duckdb.Error) as error:
        return Freshness(day, (str(error),))
    return Freshness(day, tuple(f"The published file has {what}" for what in missing))
