"""Which evening, and which rebalance, an index's forecast is of."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.results.rows import scalar

_HAS_MAY_OR_SEPTEMBER = """
SELECT count(*) > 0 FROM (
    SELECT index_code, period FROM latest_revisions UNION ALL SELECT index_code, period FROM forecasts
) WHERE index_code = ? AND period NOT LIKE '%-01'"""
_HAS_THE_USUAL_CUTOFF = """
SELECT count(*) > 0 FROM forecasts JOIN rebalance_calendar USING (period, cutoff_date)
WHERE index_code = ? AND as_of = ? AND stage = 'preview3'"""


@dataclass(frozen=True)
class ForecastDates:
    as_of: date
    period: str
    start_date: date
    annual: bool


def latest_forecast(db: DuckDBPyConnection, index_code: str, by: date) -> ForecastDates | None:
    as_of = scalar(db, "SELECT max(as_of) FROM forecasts WHERE index_code = ? AND as_of <= ?", index_code, by)
    if as_of is None:
        return None
    period = scalar(db, "SELECT any_value(period) FROM forecasts WHERE index_code = ? AND as_of = ?", index_code, as_of)
    annual = _is_annual(db, index_code, as_of)
    if annual:
        start_date = scalar(
            db, "SELECT min(date) FROM trading_days WHERE date >= ?", date.fromisoformat(f"{period}-01")
        )
    else:
        start_date = scalar(db, "SELECT any_value(start_date) FROM rebalance_calendar WHERE period = ?", period)
    return ForecastDates(as_of, period, start_date, annual)


def _is_annual(db: DuckDBPyConnection, index_code: str, as_of: date) -> bool:
    """The published file does not name an index's calendar.

    An annual one has only ever had January's periods. So may a new four-monthly one, which its cut-off tells apart.
    """
    if scalar(db, _HAS_MAY_OR_SEPTEMBER, index_code):
        return False
    return not scalar(db, _HAS_THE_USUAL_CUTOFF, index_code, as_of)


def leading(forecasts: list[ForecastDates]) -> ForecastDates:
    """The one that the others must match to be summed: of the latest evening, and four-monthly if any is."""
    return max(forecasts, key=lambda dates: (dates.as_of, not dates.annual))


def mismatch(dates: ForecastDates, lead: ForecastDates) -> str | None:
    """Why a forecast cannot be summed with the leading one."""
    if dates.as_of != lead.as_of:
        return phrase("its last forecast is of {day}, not of {wanted}", day=dates.as_of, wanted=lead.as_of)
    if dates.start_date != lead.start_date:
        return phrase(
            "its next portfolio starts on {day}, not on {wanted}", day=dates.start_date, wanted=lead.start_date
        )
    return None
