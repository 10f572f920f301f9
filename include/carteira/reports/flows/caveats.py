"""What a reader must know before trading on the flows."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.language import phrase, some_of
from carteira.reports.flows.evening import Evening
from carteira.reports.flows.records import AssetFlow, IndexFlows, Part
from carteira.results.rows import read_first

# A weight's range is about 6 to 1 on a guessed free float, and under 2 to 1 on a known one.
_WIDE_RANGE = 3
# A part is worth naming for its wide range if it is a member in at least this share of the scenarios.
_LIKELY_ENOUGH = 0.1
# Words of the notes with which a composition doubts its own weights.
_GUESSED_FLOATS = "free floats guessed"
_MISSING_SCORES = "no distinct scores"
_ERROR_WORTH_A_NOTE = 0.01  # an active share
_SMALLEST_LIKELY_AMOUNT = 10_000  # R$
_LAST_COMPOSITION = """SELECT period, stage, complete, notes FROM latest_revisions
WHERE index_code = ? AND cutoff_date <= ? ORDER BY cutoff_date DESC, stage = 'final' DESC LIMIT 1"""


@dataclass(frozen=True)
class _LastComposition:
    period: str
    stage: str
    complete: bool
    notes: list[str]


def of_indices(db: DuckDBPyConnection, evening: Evening, indices: list[IndexFlows]) -> list[str]:
    """Indices with the same caveat share a line."""
    codes_by_caveat = defaultdict(list)
    for index in indices:
        for caveat in _of_index(db, evening, index):
            codes_by_caveat[caveat].append(index.index_code)
    return [f"{', '.join(codes)}: {caveat}" for caveat, codes in codes_by_caveat.items()]


def _of_index(db: DuckDBPyConnection, evening: Evening, index: IndexFlows) -> list[str]:
    caveats = list(index.caveats)
    if index.tracked < _SMALLEST_LIKELY_AMOUNT:
        caveats.append(
            phrase(
                "only R$ {amount:,.2f} is tracked. Amounts are in R$, not in millions or billions", amount=index.tracked
            )
        )
    if index.outgoing != "b3":
        caveats.append(
            phrase(
                "B3's portfolio of {day} is not stored, so the flows start from ours, which may differ", day=evening.day
            )
        )
    if index.last_error and index.last_error >= max(_ERROR_WORTH_A_NOTE, index.forecast_turnover / 2):
        caveats.append(
            phrase(
                "UNRELIABLE flows. Our last portfolio differed from B3's by an active share of {difference:.1%}, and "
                "the forecast turnover is {turnover:.1%}",
                difference=index.last_error,
                turnover=index.forecast_turnover,
            )
        )
    return caveats + _from_last_composition(db, evening.day, index) + _wide_ranges(evening, index)


def _from_last_composition(db: DuckDBPyConnection, day: date, index: IndexFlows) -> list[str]:
    """A forecast stores no notes, but rests on much the same inputs as the composition before it."""
    last = read_first(db, _LastComposition, _LAST_COMPOSITION, index.index_code, day)
    if last is None:
        return []
    caveats = []
    if not last.complete and last.notes:
        caveats.append(phrase("the last composition is INCOMPLETE: {note}", note=last.notes[0]))
    # B3's portfolio may have given the floats since. The ranges then show the guesses that remain.
    has_ranges = any(part.weight_low for part in index.parts)
    may_still_guess = not (index.outgoing == "b3" and has_ranges)
    for note in last.notes:
        if _MISSING_SCORES in note or (_GUESSED_FLOATS in note and may_still_guess):
            caveats.append(
                phrase(
                    "UNRELIABLE flows. A note of {period} {stage} says: {note}",
                    period=last.period,
                    stage=last.stage,
                    note=note,
                )
            )
    return caveats


def _wide_ranges(evening: Evening, index: IndexFlows) -> list[str]:
    uncertain = [part for part in index.parts if _has_wide_range(part)]
    if not uncertain:
        return []
    uncertain.sort(key=lambda part: -part.expected_weight)
    names = some_of([evening.ticker(part.security) for part in uncertain])
    weight = sum(part.expected_weight for part in uncertain)
    return [
        phrase(
            "UNRELIABLE flows of {tickers} ({weight:.2%} of the index): the top of the weight's range is over "
            "{times_number} times its bottom, as when a free float is guessed",
            tickers=names,
            weight=weight,
            times_number=_WIDE_RANGE,
        )
    ]


def _has_wide_range(part: Part) -> bool:
    if not (part.weight_low and part.weight_high and part.probability):
        return False
    return part.probability >= _LIKELY_ENOUGH and part.weight_high > _WIDE_RANGE * part.weight_low


def of_assets(evening: Evening, assets: list[AssetFlow], start_date: date) -> list[str]:
    caveats = []
    idle = sorted(asset.ticker for asset in assets if not evening.traded(asset.security))
    if idle:
        caveats.append(
            phrase(
                "{tickers} did not trade on {day}, so an earlier close is used", tickers=some_of(idle), day=evening.day
            )
        )
    without_volume = sorted(asset.ticker for asset in assets if not asset.average_volume)
    if without_volume:
        caveats.append(
            phrase("No volume of {tickers} is known, so days of volume are blank", tickers=some_of(without_volume))
        )
    for asset in assets:
        for change in evening.history.successions(asset.security, evening.day, start_date):
            caveats.append(phrase("Check the flows affected by the {change}", change=change.describe()))
        factor = evening.history.stated_split_factor(asset.security, evening.day, start_date)
        if factor != 1:
            caveats.append(
                phrase(
                    "Each share of {ticker} becomes {factor:g} by {day}; shares here are before it",
                    ticker=asset.ticker,
                    factor=factor,
                    day=start_date,
                )
            )
    return list(dict.fromkeys(caveats))
