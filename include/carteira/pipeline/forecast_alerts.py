"""Tells when an asset's probability of being in an index crosses 50% and stays there."""

import logging
from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from carteira.calendar import Schedule
from carteira.results.forecasts import EVEN, percent
from carteira.results.rows import read
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# The period's evenings up to $2, of the assets that are candidates on $2 and have been on both sides since $1.
_EVENINGS = f"""
WITH on_both_sides AS (
    SELECT index_code, period, security FROM forecasts JOIN listings USING (ticker)
    WHERE as_of BETWEEN $1 AND $2 AND as_of BETWEEN valid_from AND valid_to
    GROUP BY ALL HAVING min(probability) < {EVEN} AND max(probability) >= {EVEN} AND max(as_of) = $2
)
SELECT index_code, period, security, ticker, as_of, incumbent, probability
FROM on_both_sides JOIN listings USING (security) JOIN forecasts USING (index_code, period, ticker)
WHERE as_of <= $2 AND as_of BETWEEN valid_from AND valid_to AND probability IS NOT NULL
ORDER BY index_code, security, as_of"""


@dataclass(frozen=True)
class _Evening:
    """One asset in one index's forecast."""

    index_code: str
    period: str
    security: str
    ticker: str
    as_of: date
    incumbent: bool
    probability: float

    @property
    def is_likely(self) -> bool:
        return self.probability >= EVEN


@dataclass(frozen=True)
class _Crossing:
    before: _Evening  # the last one on the other side
    confirmed_on: date
    tonight: _Evening

    def describe(self) -> str:
        tonight = self.tonight
        if tonight.incumbent:
            outcome = "stay in" if tonight.is_likely else "leave"
        else:
            outcome = "enter" if tonight.is_likely else "stay out of"
        return (
            f"{tonight.ticker} is now more likely than not to {outcome} {tonight.index_code} in {tonight.period}: "
            f"its probability of being in is {percent(tonight.probability)}, "
            f"from {percent(self.before.probability)} on {self.before.as_of}"
        )


def raise_forecast_alert(warehouse: Warehouse, schedule: Schedule, made: list[date], days_to_stay: int) -> None:
    """One alert, for the crossings that were confirmed on the evenings just `made` and that still hold on the last."""
    if not days_to_stay or not _follows_on(warehouse, schedule, made[0]):
        return
    tonight = made[-1]
    histories = defaultdict(list)
    for evening in read(warehouse.db, _Evening, _EVENINGS, schedule.days.shift(made[0], -days_to_stay), tonight):
        histories[evening.index_code, evening.security].append(evening)

    crossings = []
    for history in histories.values():
        crossing = _standing_crossing(_without_gaps(history, schedule), days_to_stay)
        if crossing and crossing.confirmed_on >= made[0]:
            crossings.append(crossing)
    if crossings:
        _raise(warehouse, tonight, crossings)


def _follows_on(warehouse: Warehouse, schedule: Schedule, first_made: date) -> bool:
    """False for a first run and for a backfill, which have no forecast of the evening before."""
    evening_before = schedule.days.shift(first_made, -1)
    return bool(warehouse.value("SELECT count(*) FROM forecasts WHERE as_of = ?", evening_before))


def _without_gaps(history: list[_Evening], schedule: Schedule) -> list[_Evening]:
    """The evenings after the last missing one."""
    for position in range(len(history) - 1, 0, -1):
        if history[position - 1].as_of != schedule.days.shift(history[position].as_of, -1):
            return history[position:]
    return history


def _standing_crossing(history: list[_Evening], days_to_stay: int) -> _Crossing | None:
    """The last crossing, if the asset is still on that side. A shorter visit to the other side is none."""
    crossing = None
    settled_side = history[0].is_likely
    last_on_that_side = 0
    for position, evening in enumerate(history):
        if evening.is_likely == settled_side:
            last_on_that_side = position
        elif position - last_on_that_side == days_to_stay:
            crossing = _Crossing(history[last_on_that_side], evening.as_of, history[-1])
            settled_side = evening.is_likely
            last_on_that_side = position
    return crossing if history[-1].is_likely == settled_side else None


def _raise(warehouse: Warehouse, tonight: date, crossings: list[_Crossing]) -> None:
    key = f"forecast {tonight}"
    if warehouse.value("SELECT count(*) FROM alerts WHERE key = ?", key):
        return
    codes = dict.fromkeys(crossing.tonight.index_code for crossing in crossings)
    subject = f"Probabilities crossed 50% in the forecast of {tonight}: {', '.join(codes)}"
    lines = [crossing.describe() for crossing in crossings]
    log.info("%s", subject)
    warehouse.raise_alert(key, "forecast", tonight, subject, "\n".join([*lines, "See: carteira forecast INDEX"]))
