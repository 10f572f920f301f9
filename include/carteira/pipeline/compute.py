"""From loaded data to metrics, compositions and levels."""

from datetime import date

from carteira.calendar import Schedule
from carteira.pipeline.context import Context

LOOK_BACK_PERIODS = 20


def look_back_start(schedule: Schedule, first: date) -> date:
    """The first day of quotes that results from `first` on depend on."""
    return schedule.start(schedule.shift(schedule.period_of(first), -LOOK_BACK_PERIODS))


def index_codes(context: Context) -> list[str]:
    """The enabled indices that B3 publishes, whose portfolios and levels are worth fetching."""
    return ["IBOV", "IBRA", "IBSD", "IBLV", "IBHB", "IDIV"]


def update_metrics(context: Context) -> None:
    """Resolve the market from the raw tables and bring the metrics up to date."""


def update_indices(context: Context) -> None:
    """Bring metrics, compositions, levels, forecasts and reconciliation up to date."""
