"""An index's level beside B3's."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.results.rows import read, read_first
from carteira.web.charts import Chart, chart, series
from carteira.web.wording import Wording

_DAYS = """
WITH ours AS (
    SELECT date,
        max(level) FILTER (portfolio = 'computed' AND variant = 'total_return') AS computed,
        max(level) FILTER (portfolio = 'computed' AND variant = 'price_return') AS price,
        max(level) FILTER (portfolio = 'b3' AND variant = 'total_return') AS b3,
        max(anchor_date) FILTER (portfolio = 'computed' AND variant = 'total_return') AS anchor
    FROM index_levels WHERE index_code = $1 GROUP BY date
), official AS (
    SELECT date, level AS official FROM official_levels WHERE index_code = $1
)
SELECT *, computed / official - 1 AS computed_gap, b3 / official - 1 AS b3_gap
FROM ours LEFT JOIN official USING (date) ORDER BY date"""
_CARRIED = """
FROM carried_levels WHERE index_code = ? AND portfolio = 'computed'
QUALIFY date = max(date) OVER () AND carried_from IS NOT NULL"""


@dataclass(frozen=True)
class LevelDay:
    anchor: date | None
    date: date
    computed: float | None  # total return, from our compositions
    price: float | None  # the same without ordinary cash
    official: float | None
    computed_gap: float | None  # from the official level, as a fraction
    b3_gap: float | None  # the same for B3's portfolios through our calculator


@dataclass(frozen=True)
class CarriedLevel:
    carried_from: date
    date: date
    level: float


@dataclass(frozen=True)
class LevelView:
    level_chart: Chart | None
    gap_chart: Chart | None
    carried: CarriedLevel | None
    latest: LevelDay | None  # the last with a level of ours
    compared: LevelDay | None  # the last with B3's too


def load(db: DuckDBPyConnection, words: Wording, code: str) -> LevelView:
    days = read(db, LevelDay, _DAYS, code)
    return LevelView(
        level_chart=chart(
            ",.2f",
            series("B3", [(day.date, day.official) for day in days], colour="second"),
            series(words.pgettext("our level", "carteira"), [(day.date, day.computed) for day in days]),
        ),
        gap_chart=chart(
            ".3%",
            series(words.gettext("Our compositions"), [(day.date, day.computed_gap) for day in days]),
            series(words.gettext("B3's portfolios"), [(day.date, day.b3_gap) for day in days], colour="third"),
        ),
        carried=read_first(db, CarriedLevel, _CARRIED, code),
        latest=next((day for day in reversed(days) if day.computed), None),
        compared=next((day for day in reversed(days) if day.computed_gap is not None), None),
    )
