"""The first sheet, which sets the workbook's results beside carteira's."""

import math

from openpyxl import Workbook

from carteira.metrics.catalogue import METRICS
from carteira.release import VERSION
from carteira.reports.explain import Explanation
from carteira.working.sheet import DAY, Column, Formula, Row, Sheet
from carteira.working.subject import Result, Subject

_FIGURE = "0.00000000"
_OUT_OF_DATE = (
    "OUT OF DATE: today's data and settings no longer give the published figures. "
    "`carteira run --offline` revises the composition."
)


def add_summary(
    book: Workbook, subject: Subject, explanation: Explanation, results: list[Result], index_uses_them: bool
) -> None:
    stored = explanation.composition
    sheet = Sheet(book, "Summary", f"{subject.ticker} in {stored.index_code}: {stored.period} {stored.stage}")
    sheet.move_to_front()
    sheet.text(
        f"It is {'in' if explanation.included else 'out'}. The deciding test: {explanation.reason}",
        f"Revision {stored.revision}, with the cut-off of {stored.cutoff_date}. Written by carteira {VERSION}.",
        "Blue cells are inputs and black cells follow from them. If the formulas show no values, enable editing.",
    )
    warnings = list(stored.warnings)
    if not index_uses_them:
        warnings.append(f"{stored.index_code} uses none of these metrics. They are shown as of its cut-off.")
    if _is_out_of_date(subject, explanation):
        warnings.insert(0, _OUT_OF_DATE)
    if warnings:
        sheet.text(*warnings)

    metrics = [METRICS[result.metric] for result in results]
    ours = [explanation.metrics.get(metric.name, subject.value(metric)) for metric in metrics]
    live = [Formula(f'IF(ISNUMBER({metric.name}),{metric.name},"")') for metric in metrics]
    columns = [
        Column("result_label", "Metric", [metric.label for metric in metrics]),
        Column("result_name", "Name", [metric.name for metric in metrics]),
        Column("result_unit", "Unit", [metric.unit.value for metric in metrics]),
        Column("result_day", "Last day used", [result.day for result in results], DAY),
        Column("result_live", "This workbook", live, _FIGURE),
        Column("result_ours", "carteira", ours, _FIGURE),
        Column("result_difference", "Difference", _difference, _FIGURE),
    ]
    sheet.table(columns, len(results))


def _difference(row: Row) -> Formula:
    live = row["result_live"]
    ours = row["result_ours"]
    return Formula(f'IF(COUNT({live},{ours})=2,ROUND({live}-{ours},10),"")')


def _is_out_of_date(subject: Subject, explanation: Explanation) -> bool:
    for name, published in explanation.metrics.items():
        if name in METRICS and published is not None:
            today = subject.value(METRICS[name])
            if not math.isclose(today, published, rel_tol=1e-6, abs_tol=1e-9):
                return True
    return False
