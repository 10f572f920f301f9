"""When portfolios start, when their previews (prévias) come out, and which day's data each uses."""

from dataclasses import dataclass
from datetime import date, timedelta

from carteira.calendar.trading_days import TradingCalendar
from carteira.errors import CarteiraError
from carteira.settings import CalendarSettings, PeriodDates

STAGES = ("preview1", "preview2", "preview3", "final")


@dataclass(frozen=True)
class Rule:
    since: str
    monday: int  # which Monday of the month starts the portfolio; 0 for the first trading day
    third_preview_lead: int  # trading days from the third preview to the start
    cutoff_lag: int  # trading days from a cut-off to its preview


RULES = (
    Rule(since="0000-01", monday=0, third_preview_lead=1, cutoff_lag=1),
    Rule(since="2011-09", monday=1, third_preview_lead=1, cutoff_lag=1),  # circular 007/2011-DT
    Rule(since="2018-09", monday=1, third_preview_lead=2, cutoff_lag=1),  # circular 037/2018-VOP
    Rule(since="2026-01", monday=1, third_preview_lead=5, cutoff_lag=2),  # announced in November 2025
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
        self.months = 12 if annual else 4
        self._stages: dict[str, tuple[Rebalance, ...]] = {}

    def shift(self, period: str, periods: int) -> str:
        year, month = divmod(int(period[:4]) * 12 + int(period[5:]) - 1 + periods * self.months, 12)
        return f"{year:04d}-{month + 1:02d}"

    def start(self, period: str) -> date:
        return self.stages(period)[-1].start_date

    def monday_start(self, period: str, monday: int) -> date:
        """The first or second Monday of the period, or the next trading day."""
        first_of_month = date.fromisoformat(f"{period}-01")
        first_monday = first_of_month + timedelta(days=-first_of_month.weekday() % 7)
        return self.days.on_or_after(first_monday + timedelta(weeks=monday - 1))

    def end(self, period: str) -> date:
        return self.days.shift(self.start(self.shift(period, 1)), -1)

    def period_of(self, day: date) -> str:
        """The period whose portfolio is in force on `day`."""
        period = f"{day.year:04d}-{(day.month - 1) // self.months * self.months + 1:02d}"
        return period if day >= self.start(period) else self.shift(period, -1)

    def periods(self, first: str, last: str) -> list[str]:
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
            self._stages[period] = self._work_out(period)
        return self._stages[period]

    def _work_out(self, period: str) -> tuple[Rebalance, ...]:
        rule = [rule for rule in RULES if rule.since <= period][-1]
        chosen = self.settings.periods.get(period, PeriodDates()) if self.months == 4 else PeriodDates()
        first_of_month = date.fromisoformat(f"{period}-01")
        start = chosen.start or self._start_by_rule(period, first_of_month, rule)
        month_before = (first_of_month - timedelta(days=1)).replace(day=1)
        by_rule = (
            self.days.on_or_after(month_before),
            self.days.on_or_after(month_before.replace(day=16)),
            self.days.shift(start, -rule.third_preview_lead),
        )
        previews = []
        for stage, publish in zip(STAGES, by_rule, strict=False):
            publish = getattr(chosen, stage).publish or publish
            cutoff = getattr(chosen, stage).cutoff or self.days.shift(publish, -rule.cutoff_lag)
            if not (cutoff <= publish < start and self.days.is_open(cutoff) and self.days.is_open(start)):
                raise CarteiraError(
                    f"settings.toml, calendar.periods.{period}: {stage} needs a cut-off ({cutoff}) no later than its "
                    f"publication ({publish}) and before the start ({start}), with cut-off and start on trading days"
                )
            previews.append(Rebalance(period, stage, publish, cutoff, start))
        return (*previews, Rebalance(period, "final", start, previews[-1].cutoff_date, start))

    def _start_by_rule(self, period: str, first_of_month: date, rule: Rule) -> date:
        if self.months == 12 or rule.monday == 0:
            return self.days.on_or_after(first_of_month)
        moved_from = self.settings.second_monday_from
        monday = 2 if moved_from and period >= moved_from else rule.monday
        return self.monday_start(period, monday)
