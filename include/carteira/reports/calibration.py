"""The forecasts' track record: how often the entries and exits that they gave a probability happened."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.reports.summaries import query_table
from carteira.reports.tables import Table
from carteira.results.rows import read

NO_RECORD = phrase(
    "There is no record yet. It takes forecasts with probabilities, made before a third cut-off, and B3's final "
    "portfolio of that period."
)
CAVEAT = phrase(
    "A call is one asset on one evening before the third cut-off. The evenings of one period share one outcome, so "
    "they are not independent: judge the evidence by the cases (one for each index, period and asset) and periods."
)
_BANDS = "FROM forecast_calibration WHERE index_code IS NOT DISTINCT FROM ? ORDER BY timing, band_from"


@dataclass(frozen=True)
class Band:
    """A row of `forecast_calibration`."""

    timing: str  # live or replayed
    band_from: float
    band_to: float
    calls: int
    cases: int
    periods: int
    probability: float
    happened: float

    @property
    def label(self) -> str:
        if self.band_from == 0:
            return phrase("under {high:.0%}", high=self.band_to)
        if self.band_to == 1:
            return phrase("{low:.0%} or more", low=self.band_from)
        return phrase("{low:.0%} to {high:.0%}", low=self.band_from, high=self.band_to)


def bands(db: DuckDBPyConnection, index_code: str | None = None) -> list[Band]:
    """Of one index, or of all together."""
    return read(db, Band, _BANDS, index_code)


def as_table(db: DuckDBPyConnection, index_code: str | None = None) -> Table:
    return query_table(db, "forecast_calibration", _BANDS, index_code)
