"""The sheet Beta, which follows `metrics/formulas/beta.py`."""

import numpy as np
from openpyxl import Workbook

from carteira.metrics.formulas import beta
from carteira.metrics.metric import Family
from carteira.metrics.return_history import ReturnHistories
from carteira.working import return_columns
from carteira.working.return_columns import ReturnColumns
from carteira.working.sheet import NUMBER, PERCENT, Column, Formula, Row, Sheet, Value
from carteira.working.subject import Result, Subject


def add_beta(book: Workbook, subject: Subject) -> list[Result]:
    last_row = subject.row(Family.BETA)
    first_row = max(last_row - beta.WINDOW_DAYS - beta.SELECTION_MEAN_DAYS + 1, 0)
    rows = range(first_row, last_row + 1)

    sheet = Sheet(book, "Beta", f"{subject.ticker}: beta against Ibovespa")
    sheet.text(
        "Metodologia do Ibovespa Smart High Beta B3, Anexo 1 and 2.",
        *return_columns.EXPLANATION,
        "Where B3's level is missing, Ibovespa's return is carteira's own, from B3's portfolio.",
    )
    _add_figures(sheet, subject)
    returns = ReturnColumns(subject, rows, prefix="beta")
    sheet.table([*returns.columns(), *_BetaColumns(subject, rows, returns).columns()], len(rows))
    return subject.results(Family.BETA, "beta_252", "beta_ma_252", "beta_ma_756")


def _add_figures(sheet: Sheet, subject: Subject) -> None:
    span = subject.span(Family.BETA)
    histories = span.workspace.once(ReturnHistories)
    last_beta = "INDEX(daily_beta,ROWS(daily_beta))"

    def mean_of_last(days: int) -> str:
        return f"AVERAGE(INDEX(daily_beta,ROWS(daily_beta)-{days}+1):{last_beta})"

    figures = [
        ("beta_252", "Beta", histories.beta, last_beta, "Anexo 1"),
        ("beta_ma_252", "Mean of 252 betas", histories.weighting_beta, mean_of_last(252), "Anexo 2; clause 6"),
        ("beta_ma_756", "Mean of 756 betas", histories.selection_beta, mean_of_last(756), "Anexo 2; clause 4.2"),
    ]
    for name, label, history, formula, source in figures:
        if np.isnan(history.during(span).item()):
            sheet.figure(name, label, None, source="none: its window is not full")
        else:
            sheet.figure(name, label, Formula(formula), NUMBER, source)


class _BetaColumns:
    def __init__(self, subject: Subject, rows: range, returns: ReturnColumns) -> None:
        market = subject.market
        histories = subject.span(Family.BETA).workspace.once(ReturnHistories)
        self._returns = returns
        self._levels = market.levels("IBOV")[rows]
        self._ibovespa_returns = market.ibovespa.returns[rows]
        self._is_bridged = market.ibovespa.bridged[rows]
        self._has_beta = ~np.isnan(histories.beta.of(np.array([subject.security]))[rows, 0])
        self._has_beta[: beta.WINDOW_DAYS - 1] = False

    def columns(self) -> list[Column]:
        return [
            Column("ibovespa_level", "Ibovespa's level", self._levels, "#,##0.00", is_input=True),
            Column("ibovespa_return", "Ibovespa's return", self._ibovespa_return, PERCENT, is_input=True),
            Column("paired_asset", "Ri, on days with both returns", self._paired_asset, PERCENT),
            Column("paired_index", "Ribov, on days with both returns", self._paired_index, PERCENT),
            Column("daily_beta", "Anexo 1: Covar(Ri, Ribov) / Var(Ribov), 252 days", self._beta, NUMBER),
        ]

    def _ibovespa_return(self, row: Row) -> Value:
        value = self._ibovespa_returns[row.position]
        if row.position == 0 or np.isnan(value):
            return None
        if self._is_bridged[row.position]:
            return value
        return Formula(f"{row['ibovespa_level']}/{row.above('ibovespa_level')}-1")

    def _paired_asset(self, row: Row) -> Value:
        return self._if_paired(row, self._returns.return_column)

    def _paired_index(self, row: Row) -> Value:
        return self._if_paired(row, "ibovespa_return")

    def _if_paired(self, row: Row, column: str) -> Value:
        has_both = self._returns.has_return[row.position] and not np.isnan(self._ibovespa_returns[row.position])
        return Formula(row[column]) if has_both else None

    def _beta(self, row: Row) -> Value:
        if not self._has_beta[row.position]:
            return None
        asset = row.last("paired_asset", beta.WINDOW_DAYS)
        index = row.last("paired_index", beta.WINDOW_DAYS)
        return Formula(f"COVAR({asset},{index})/VARP({index})")
