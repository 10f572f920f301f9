"""The sheet Volatility, which follows `metrics/formulas/volatility.py`."""

from openpyxl import Workbook

from carteira.metrics.formulas import volatility
from carteira.metrics.metric import Family
from carteira.working import return_columns
from carteira.working.return_columns import ReturnColumns
from carteira.working.sheet import NUMBER, PERCENT, Column, Formula, Row, Sheet, Value
from carteira.working.subject import Result, Subject

_SMALL_NUMBER = "0.0000000000"


def add_volatility(book: Workbook, subject: Subject) -> list[Result]:
    span = subject.span(Family.RETURNS)
    first_row = min(subject.market.first_quoted[subject.security], span.last_row)
    rows = range(first_row, span.last_row + 1)
    returns = ReturnColumns(subject, rows, prefix="volatility")

    sheet = Sheet(book, "Volatility", f"{subject.ticker}: smoothed volatility (EWMA)")
    sheet.text("Metodologia do Ibovespa Smart Low Volatility B3, Anexo 1.", *return_columns.EXPLANATION)
    if returns.has_return[-1] and returns.has_return.sum() >= 2:
        _add_steps(sheet, span.workspace.volatility_around_mean)
        sheet.table([*returns.columns(), *_weight_columns(returns)], len(rows))
    else:
        sheet.figure("ewma_volatility", "Volatility", None, source="none: it needs a return that day, and one before")
        sheet.table(returns.columns(), len(rows))
    return subject.results(Family.RETURNS, "ewma_volatility")


def _weight_columns(returns: ReturnColumns) -> list[Column]:
    def weight(row: Row) -> Value:
        if not returns.has_return[row.position]:
            return None
        return Formula(f"(1-smoothing)^{row['days_ago']}")

    days_ago = range(len(returns.has_return))[::-1]
    return [
        Column("days_ago", "Trading days before the last", days_ago),
        Column("day_weight", "Weight", weight, NUMBER),
    ]


def _add_steps(sheet: Sheet, around_mean: bool) -> None:
    annualised = Formula(f"SQRT(daily_variance*{volatility.TRADING_DAYS_IN_A_YEAR})")
    sheet.figure("ewma_volatility", "Volatility", annualised, PERCENT, "the square root of the variance x 252")
    sheet.figure("smoothing", "Smoothing (alpha)", Formula(f"2/({volatility.N}+1)"), NUMBER, "2 / (N + 1)")
    if around_mean:
        _add_variance_around_mean(sheet)
    else:
        variance = Formula("SUMPRODUCT(day_weight,volatility_return^2)/SUM(day_weight)")
        sheet.figure("daily_variance", "Daily variance", variance, _SMALL_NUMBER, "weighted mean of squared returns")


def _add_variance_around_mean(sheet: Sheet) -> None:
    mean = Formula("SUMPRODUCT(day_weight,volatility_return)/SUM(day_weight)")
    sheet.figure("mean_return", "Weighted mean return", mean, _SMALL_NUMBER)
    mean_square = Formula("SUMPRODUCT(day_weight,(volatility_return-mean_return)^2)/SUM(day_weight)")
    sheet.figure("mean_square", "Weighted mean square", mean_square, _SMALL_NUMBER, "of the returns less their mean")
    correction = Formula("1-SUMSQ(day_weight)/SUM(day_weight)^2")
    sheet.figure("sample_correction", "Sample correction", correction, NUMBER, "(n - 1) / n, for unequal weights")
    sheet.figure("daily_variance", "Daily variance", Formula("mean_square/sample_correction"), _SMALL_NUMBER)
