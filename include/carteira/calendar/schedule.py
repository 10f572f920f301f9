"""When portfolios start, when their previews (prévias) come out, and which day's data each uses."""

from dataclasses import dataclass
from datetime import date, timedelta

from carteira.calendar.trading_days import TradingCalendar
from carteira.errors import CarteiraError
from carteira.settings import CalendarSettings, PeriodDates

STAGES = ("preview1", "preview2", "preview3", "final")
_MONTHS_IN_A_YEAR = 12
_MONTHS_IN_A_PERIOD = 4
# The second preview comes out on the first trading day after the 15th.
_SECOND_PREVIEW_DAY = 16


@dataclass(frozen=True)
class _Timing:
    """How B3 has dated its rebalances since some period."""

    since: str
    monday: int | None  # which Monday of the month starts the portfolio; None for the first trading day
    third_preview_lead: int  # trading days from the third preview to the start
    cutoff_lag: int  # trading days from a cut-off to its preview


_TIMINGS = (
    _Timing(since="0000-01", monday=None, third_preview_lead=1, cutoff_lag=1),
    _Timing(since="2011-09", monday=1, third_preview_lead=1, cutoff_lag=1),  # circular 007/2011-DT
    _Timing(since="2018-09", monday=1, third_preview_lead=2, cutoff_lag=1),  # circular 037/2018-VOP
    _Timing(since="2026-01", monday=1, third_preview_lead=5, cutoff_lag=2),  # announced in November 2025
)


@dataclass(frozen=True)
class Rebalance:
    """One stage of one period. The final stage is published on the start date and keeps the third cut-off."""

    period: str
    stage: str
    publish_date: date
    cutoff_date: date
    start_date: date


class Schedule:
    """B3's four-month periods (quadrimestres), or with `annual` the ISE's calendar years.

    A period is named by its first month, as in "2024-09".
    """

    def __init__(self, settings: CalendarSettings | None = None, annual: bool = False) -> None:
        self.settings = settings or CalendarSettings()
        self.days = TradingCalendar(self.settings)
        self.months = _MONTHS_IN_A_YEAR if annual else _MONTHS_IN_A_PERIOD
        self._annual = annual
        self._stages: dict[str, tuple[Rebalance, ...]] = {}

    def shift(self, period: str, periods: int) -> str:
        """The period so many periods later, or earlier when negative."""
        months_from_january = int(period[5:]) - 1 + periods * self.months
        years, months_from_january = divmod(months_from_january, _MONTHS_IN_A_YEAR)
        return _period_name(int(period[:4]) + years, months_from_january + 1)

    def start(self, period: str) -> date:
        return self.stages(period)[-1].start_date

    def monday_start(self, period: str, monday: int) -> date:
        """The first or second Monday of the period, or the next trading day."""
        first_of_month = _first_of_month(period)
        first_monday = first_of_month + timedelta(days=-first_of_month.weekday() % 7)
        return self.days.on_or_after(first_monday + timedelta(weeks=monday - 1))

    def end(self, period: str) -> date:
        """The last trading day on which the period's portfolio is in force."""
        return self.days.shift(self.start(self.shift(period, 1)), -1)

    def period_of(self, day: date) -> str:
        """The period whose portfolio is in force on `day`."""
        months_into_period = (day.month - 1) % self.months
        period = _period_name(day.year, day.month - months_into_period)
        return period if day >= self.start(period) else self.shift(period, -1)

    def periods(self, first: str, last: str) -> list[str]:
        """From `first` to `last`, both included."""
        periods = []
        while first <= last:
            periods.append(first)
            first = self.shift(first, 1)
        return periods

    def stage(self, period: str, stage: str) -> Rebalance:
        return self.stages(period)[STAGES.index(stage)]

    def stages(self, period: str) -> tuple[Rebalance, ...]:
        """The three previews and the final portfolio, in order."""
        if period not in self._stages:
            self._stages[period] = self._compute_stages(period)
        return self._stages[period]

    def _compute_stages(self, period: str) -> tuple[Rebalance, ...]:
        """A date in the settings wins over B3's usual timing."""
        timing = next(timing for timing in reversed(_TIMINGS) if timing.since <= period)
        chosen = PeriodDates() if self._annual else self.settings.periods.get(period, PeriodDates())
        start = chosen.start or self._usual_start(period, timing)
        month_before = (_first_of_month(period) - timedelta(days=1)).replace(day=1)
        usual_publish_dates = {
            "preview1": self.days.on_or_after(month_before),
            "preview2": self.days.on_or_after(month_before.replace(day=_SECOND_PREVIEW_DAY)),
            "preview3": self.days.shift(start, -timing.third_preview_lead),
        }
        previews = []
        for stage, usual_publish_date in usual_publish_dates.items():
            chosen_dates = getattr(chosen, stage)
            publish = chosen_dates.publish or usual_publish_date
            cutoff = chosen_dates.cutoff or self.days.shift(publish, -timing.cutoff_lag)
            preview = Rebalance(period, stage, publish, cutoff, start)
            self._require_possible(preview)
            previews.append(preview)
        final = Rebalance(period, "final", start, previews[-1].cutoff_date, start)
        return (*previews, final)

    def _usual_start(self, period: str, timing: _Timing) -> date:
        if self._annual or timing.monday is None:
            return self.days.on_or_after(_first_of_month(period))
        moved_from = self.settings.second_monday_from
        has_moved = moved_from and period >= moved_from
        return self.monday_start(period, 2 if has_moved else timing.monday)

    def _require_possible(self, preview: Rebalance) -> None:
        in_order = preview.cutoff_date <= preview.publish_date < preview.start_date
        if in_order and self.days.is_open(preview.cutoff_date) and self.days.is_open(preview.start_date):
            return
        raise CarteiraError(
            f"settings.toml, calendar.periods.{preview.period}: {preview.stage} needs a cut-off "
            f"({preview.cutoff_date}) no later than its publication ({preview.publish_date}) and before the start "
            f"({preview.start_date}), with cut-off and start on trading days"
        )


def _period_name(year: int, month: int) -> str:
    return f"{year:04d}-{month:02d}"


def _first_of_month(period: str) -> date:
    return date.fromisoformat(f"{period}-01")
