"""The sheet Score, which follows `metrics/formulas/dividend_score.py`. It reads the sheet DYMP."""

import numpy as np
from openpyxl import Workbook

from carteira.metrics.formulas import dividend_score as formulas
from carteira.metrics.metric import Family
from carteira.working.sheet import NUMBER, PERCENT, Column, Formula, Sheet, Value
from carteira.working.subject import Result, Subject

_QUARTILES = ("first", "second", "third")


def add_score(book: Workbook, subject: Subject, universe: np.ndarray) -> list[Result]:
    sheet = Sheet(book, "Score", f"{subject.ticker}: Score Dividendos")
    is_inside = "is one of them" if universe[subject.security] else "is not one of them, so its score is not used"
    sheet.text(
        "Metodologia do Ibovespa Smart Dividendos B3, Anexo 1. The percentiles are those of the assets listed below.",
        f"{subject.ticker} {is_inside}. The other assets' figures are carteira's.",
    )
    terms = f"{formulas.SHARE_OF_EACH_TERM}*(recurrence+normalised_dymp+variation_value)"
    score = Formula(f'IF(COUNT(universe_cv)=0,"",{terms})')
    sheet.figure("dividend_score", "Score", score, NUMBER, "0.33 x (Rec + normalised DYMP + Var)")
    place = Formula("1+SUMPRODUCT(--(universe_dymp>dymp))")
    sheet.figure("place_by_dymp", "Place by DYMP", place, source="1 is the highest")
    _add_normalised_dymp(sheet)
    _add_variation_value(sheet)
    _add_universe(sheet, subject, universe)
    return subject.results(Family.DYMP, "dividend_score")


def _add_normalised_dymp(sheet: Sheet) -> None:
    top = Formula(f"PERCENTILE(universe_dymp,{formulas.NORMALISING_PERCENTILE})")
    sheet.figure("top_dymp", "90th percentile of the DYMP", top, PERCENT)
    normalised = Formula("IF(top_dymp>0,MIN(dymp/top_dymp,1),IF(dymp>0,1,0))")
    sheet.figure("normalised_dymp", "Normalised DYMP", normalised, NUMBER, "DYMP over that percentile, at most 1")


def _add_variation_value(sheet: Sheet) -> None:
    for number, word in enumerate(_QUARTILES, start=1):
        # With one or two payers QUARTILE.EXC has no answer, and the outer quartiles are the extremes.
        extreme = "MIN" if number == 1 else "MAX"
        quartile = Formula(f"IFERROR(_xlfn.QUARTILE.EXC(universe_cv,{number}),{extreme}(universe_cv))")
        sheet.figure(f"{word}_quartile", f"{word.capitalize()} quartile of the CV", quartile, NUMBER)

    tests = [f"(dividend_cv>{word}_quartile+{formulas.SAME_CV_WITHIN:.9f})" for word in _QUARTILES]
    band = Formula(f'IF(dividend_cv="","",1+{"+".join(tests)})')
    sheet.figure("variation_band", "Quarter of the CV", band, source="1 is the steadiest")
    values = ",".join(map(str, formulas.VALUE_BY_QUARTILE))
    value = Formula(f'IF(variation_band="",0,CHOOSE(variation_band,{values}))')
    sheet.figure("variation_value", "Var", value, source="1, 0.75, 0.5 or 0.25 by quarter; 0 without payments")


def _add_universe(sheet: Sheet, subject: Subject, universe: np.ndarray) -> None:
    metrics = subject.composition.metrics
    members = np.flatnonzero(universe)
    members = members[np.argsort(-metrics["dymp"][members], kind="stable")]

    def values_of(metric: str) -> list[Value]:
        return [Formula(metric) if member == subject.security else metrics[metric][member] for member in members]

    columns = [
        Column("universe_ticker", "Ticker", subject.composition.cutoff.tickers[members]),
        Column("universe_dymp", "DYMP", values_of("dymp"), PERCENT, is_input=True),
        Column("universe_cv", "CV", values_of("dividend_cv"), NUMBER, is_input=True),
    ]
    sheet.table(columns, len(members))
