"""Chooses one asset's sheets, and puts them together behind a summary."""

from collections.abc import Callable
from io import BytesIO

import numpy as np
from openpyxl import Workbook

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue
from carteira.metrics.catalogue import METRICS
from carteira.metrics.metric import Family
from carteira.reports.explain import Explanation
from carteira.warehouse.published_market import open_composer
from carteira.working.beta_sheet import add_beta
from carteira.working.dymp_sheets import add_dymp
from carteira.working.score_sheet import add_score
from carteira.working.subject import Result, Subject
from carteira.working.summary_sheet import add_summary
from carteira.working.volatility_sheet import add_volatility
from carteira.working.yield_sheet import add_yield

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _add_dymp_and_score(book: Workbook, subject: Subject) -> list[Result]:
    results = add_dymp(book, subject)
    universe = subject.composition.measurement.scored_among
    if universe is not None:
        results += add_score(book, subject, universe)
    return results


_SHEETS: dict[Family, Callable[[Workbook, Subject], list[Result]]] = {
    Family.DYMP: _add_dymp_and_score,
    Family.YIELD: add_yield,
    Family.BETA: add_beta,
    Family.RETURNS: add_volatility,
}


def workbook_for(home: Home, explanation: Explanation) -> bytes:
    """An xlsx file. The market is resolved again from the published file, which takes some seconds."""
    catalogue = Catalogue(home.definitions)
    index_code = explanation.composition.index_code
    if index_code not in catalogue.definitions:
        raise CarteiraError(f"the workbook needs the definition of {index_code}; put it in {home.definitions}")
    subject = subject_of(open_composer(home, catalogue), explanation)
    return workbook_of(subject, explanation)


def workbook_of(subject: Subject, explanation: Explanation) -> bytes:
    """It has the sheets of the metrics that the index uses; for an index that uses none of them, every sheet."""
    book = Workbook()
    book.remove(book.active)
    used = {METRICS[name].family for name in subject.composition.measurement.rows}
    families = [family for family in _SHEETS if family in used]
    results = []
    for family in families or _SHEETS:
        results += _SHEETS[family](book, subject)
    add_summary(book, subject, explanation, results, index_uses_them=bool(families))

    book.calculation.fullCalcOnLoad = True
    content = BytesIO()
    book.save(content)
    return content.getvalue()


def subject_of(composer: Composer, explanation: Explanation) -> Subject:
    stored = explanation.composition
    composition = composer.compose(stored.index_code, stored.period, stored.stage)
    cutoff = composition.cutoff
    has_a_price = ~np.isnan(cutoff.close)
    securities = np.flatnonzero((cutoff.tickers == explanation.ticker) & has_a_price)
    if not len(securities):
        raise CarteiraError(
            f"{explanation.ticker} has no quotes up to the cut-off of {cutoff.day} that an index could use, "
            "so there is no working to show"
        )
    # A ticker can be reused. It stands for the security that was quoted last.
    last_quoted = cutoff.market.panel.last_quoted[cutoff.row, securities]
    return Subject(composition, int(securities[last_quoted.argmax()]))
