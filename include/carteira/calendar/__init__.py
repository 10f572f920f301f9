"""Trading days, periods, previews and cut-offs."""

from carteira.calendar.observed import ObservedSchedule
from carteira.calendar.schedule import STAGES, Rebalance, Schedule
from carteira.calendar.trading_days import SAO_PAULO, TradingCalendar, today

__all__ = ["SAO_PAULO", "STAGES", "ObservedSchedule", "Rebalance", "Schedule", "TradingCalendar", "today"]
