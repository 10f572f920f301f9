"""Trading days, periods, previews and cut-offs."""

from carteira.calendar.evening import latest_expected_day
from carteira.calendar.observed import ObservedSchedule
from carteira.calendar.schedule import STAGES, Rebalance, Schedule
from carteira.calendar.trading_days import SAO_PAULO, TradingCalendar, today

__all__ = [
    "SAO_PAULO",
    "STAGES",
    "ObservedSchedule",
    "Rebalance",
    "Schedule",
    "TradingCalendar",
    "latest_expected_day",
    "today",
]
