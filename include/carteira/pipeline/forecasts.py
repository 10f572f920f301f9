"""The stage that forecasts each index's next portfolio every evening."""

from contextlib import suppress
from datetime import date

from carteira.forecasting.forecast import Forecast
from carteira.forecasting.forecaster import Forecaster
from carteira.indices.composer import Composer
from carteira.indices.provenance import MissingInputError
from carteira.market.market import Market
from carteira.pipeline.forecast_alerts import raise_forecast_alert
from carteira.warehouse.forecast_table import write_forecasts
from carteira.warehouse.store import Warehouse

# After downtime the missed evenings are made up, but a long backfill is not forecast day by day.
_CATCH_UP_DAYS = 10


def update_forecasts(warehouse: Warehouse, composer: Composer, index_codes: list[str], alert_days: int) -> None:
    """Earlier forecasts stay as they were made; only the last day's follows a change in its inputs."""
    days = _days_to_forecast(warehouse, composer.market)
    for day in days:
        write_forecasts(warehouse, day, index_codes, _forecasts_of(day, composer, index_codes))
        composer.forget()
    raise_forecast_alert(warehouse, composer.market.schedule, days, alert_days)


def _days_to_forecast(warehouse: Warehouse, market: Market) -> list[date]:
    last_day = market.last_day
    last_forecast = warehouse.value("SELECT max(as_of) FROM forecasts WHERE as_of <= ?", last_day)
    if last_forecast in (None, last_day):
        return [last_day]
    calendar = market.schedule.days
    first_missed = calendar.shift(last_forecast, 1)
    first_day = max(first_missed, calendar.shift(last_day, -_CATCH_UP_DAYS))
    return calendar.between(first_day, last_day) or [last_day]


def _forecasts_of(day: date, composer: Composer, index_codes: list[str]) -> list[Forecast]:
    forecaster = Forecaster(composer, day)
    forecasts = []
    for index_code in index_codes:
        with suppress(MissingInputError):  # the composition stage says what an index needs
            forecasts.append(forecaster.forecast(index_code))
    return forecasts
