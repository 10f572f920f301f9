"""The stage that forecasts each index's next portfolio every evening."""

from contextlib import suppress
from datetime import date

from carteira.indices.composer import Composer
from carteira.indices.selection import MissingInputError
from carteira.warehouse.candidates import candidate_rows
from carteira.warehouse.store import Warehouse

# After downtime the missed evenings are made up, but a long backfill is not forecast day by day.
_CATCH_UP_DAYS = 10


def update_forecasts(warehouse: Warehouse, composer: Composer, codes: list[str]) -> None:
    """Earlier forecasts stay as they were made; only the last day's follows a change in its inputs."""
    last, calendar = composer.market.last_day, composer.market.schedule.days
    made = warehouse.value("SELECT max(as_of) FROM forecasts WHERE as_of <= ?", last) or last
    for day in calendar.between(max(calendar.shift(made, 1), calendar.shift(last, -_CATCH_UP_DAYS)), last) or [last]:
        write_forecasts(warehouse, composer, codes, day)


def write_forecasts(warehouse: Warehouse, composer: Composer, codes: list[str], day: date) -> None:
    forecasts = []
    for code in codes:
        with suppress(MissingInputError):  # the composition stage says what an index needs
            forecasts.append(composer.forecast(code, day))
    warehouse.execute("DELETE FROM forecasts WHERE as_of = ? AND list_contains(?, index_code)", day, codes)
    if forecasts:
        warehouse.insert("forecasts", candidate_rows(forecasts, as_of=[day] * len(forecasts)))
    composer.forget()
