"""Timetables on B3's calendar. A run's logical date is the start of its day in São Paulo."""

from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any, Self

import pendulum
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable

from carteira.calendar import SAO_PAULO, Schedule
from carteira.orchestration.due import rebalance_days
from carteira.settings import CalendarSettings

DAY = timedelta(days=1)


def day_in_sao_paulo(moment: datetime) -> date:
    return moment.astimezone(SAO_PAULO).date()


def _first_day_starting_from(moment: datetime) -> date:
    just_before = moment - timedelta(microseconds=1)
    return day_in_sao_paulo(just_before) + DAY


def _moment(day: date, at: time = time.min) -> pendulum.DateTime:
    return pendulum.instance(datetime.combine(day, at, SAO_PAULO)).in_timezone("UTC")


@cache
def _schedule(calendar: str) -> Schedule:
    return Schedule(CalendarSettings.model_validate_json(calendar))


class TradingDays(Timetable):
    """Once on each day that B3 trades. Without catch-up, the newest missed run stands for all the others."""

    days = "B3 trading days"

    def __init__(self, at: time, calendar: CalendarSettings) -> None:
        # Kept as text: Airflow copies a DAG to clear a task, and a Schedule cannot be copied.
        self.calendar = calendar.model_dump_json()
        self.at = at
        self.description = f"At {at:%H:%M} in São Paulo, on {self.days}"

    def runs_on(self, day: date) -> bool:
        return _schedule(self.calendar).days.is_open(day)

    @property
    def summary(self) -> str:
        return f"{self.days}, {self.at:%H:%M}"

    def serialize(self) -> dict[str, Any]:
        return {"at": self.at.isoformat(), "calendar": self.calendar}

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> Self:
        return cls(time.fromisoformat(data["at"]), CalendarSettings.model_validate_json(data["calendar"]))

    def infer_manual_data_interval(self, *, run_after: pendulum.DateTime) -> DataInterval:
        return DataInterval.exact(run_after)

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        floors = []  # days before which the next run may not fall
        if last_automated_data_interval:
            floors.append(day_in_sao_paulo(last_automated_data_interval.start) + DAY)
        if restriction.earliest:
            floors.append(_first_day_starting_from(restriction.earliest))
        if not (floors and restriction.catchup):
            floors.append(self._latest_day_due())
        day = self._seek(max(floors), DAY)
        if restriction.latest and _moment(day) > restriction.latest:
            return None
        return DagRunInfo.interval(_moment(day), _moment(day, self.at))

    def _latest_day_due(self) -> date:
        now = pendulum.now(SAO_PAULO.key)
        day = day_in_sao_paulo(now)
        if now.time() < self.at:
            day -= DAY
        return self._seek(day, -DAY)

    def _seek(self, day: date, step: timedelta) -> date:
        """The nearest day with a run, going from `day` in the direction of `step`."""
        while not self.runs_on(day):
            day += step
        return day


class RebalanceDays(TradingDays):
    """Once on each preview's cut-off, and on the last trading day before a portfolio starts."""

    days = "B3 preview cut-offs and eves of a rebalance"

    def runs_on(self, day: date) -> bool:
        return day in rebalance_days(_schedule(self.calendar), day).values()
