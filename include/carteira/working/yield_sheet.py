"""The sheet Yield, which follows `metrics/formulas/idiv_yield.py`."""

import numpy as np
import pandas as pd
from openpyxl import Workbook

from carteira.metrics.formulas.idiv_yield import Year
from carteira.metrics.metric import Family
from carteira.metrics.span import Span
from carteira.metrics.yield_history import absorbed_by_each_buyer, years_of
from carteira.working.dymp_sheets import SPARE_ROWS
from carteira.working.sheet import DAY, PERCENT, REAIS, Column, Formula, Row, Sheet
from carteira.working.subject import Result, Subject


def add_yield(book: Workbook, subject: Subject) -> list[Result]:
    span = subject.span(Family.YIELD)
    years = years_of(span)

    sheet = Sheet(book, "Yield", f"{subject.ticker}: IDIV's dividend yield")
    sheet.text(
        "Circular 069/2017-DP, Apêndice. Change a blue cell, or add a payment in an empty row.",
        "A year includes both its first and its last day. Payments of a company that was absorbed count too.",
    )
    sheet.figure("median_yield", "Median yield (DY)", Formula("MEDIAN(year_yield)"), PERCENT, "Apêndice, 3")
    sheet.figure("latest_yield", "Last 12 months", Formula("INDEX(year_yield,1)"), PERCENT, "clause 5.3")
    sheet.figure("lowest_yield", "Lowest year, own payments", Formula("MIN(year_own_yield)"), PERCENT, "clause 4.5")
    _add_years(sheet, years)
    _add_payments(sheet, subject, _payments(subject, span, years))
    return subject.results(Family.YIELD, "median_yield", "latest_yield", "lowest_yield")


def _add_years(sheet: Sheet, years: list[Year]) -> None:
    columns = [
        Column("year_name", "Apêndice, 1: year", ["latest", "middle", "oldest"]),
        Column("year_start", "First day", [year.first_day[0] for year in years], DAY, is_input=True),
        Column("year_end", "Last day", [year.last_day[0] for year in years], DAY, is_input=True),
        Column("year_yield", "Apêndice, 2: sum of dy", _summed_yield, PERCENT),
        Column("year_own_yield", "Without absorbed companies", _summed_own_yield, PERCENT),
    ]
    sheet.table(columns, len(years))


def _in_the_year(row: Row) -> str:
    return f'payment_day,">="&{row["year_start"]},payment_day,"<="&{row["year_end"]}'


def _summed_yield(row: Row) -> Formula:
    return Formula(f"SUMIFS(payment_yield,{_in_the_year(row)})")


def _summed_own_yield(row: Row) -> Formula:
    return Formula(f"SUMIFS(payment_yield,{_in_the_year(row)},payment_is_own,1)")


def _payments(subject: Subject, span: Span, years: list[Year]) -> pd.DataFrame:
    payments = subject.market.payments
    in_the_years = payments.last_cum_date.between(years[-1].first_day[0], years[0].last_day[0])
    payers = [subject.security, *absorbed_by_each_buyer(span).get(subject.security, [])]
    return pd.concat([payments[in_the_years & (payments.security == payer)] for payer in payers])


def _add_payments(sheet: Sheet, subject: Subject, payments: pd.DataFrame) -> None:
    days = payments.last_cum_date.to_numpy().astype("datetime64[D]")
    tax = 1 - payments.net_amount / payments.amount
    is_own = np.append(payments.security == subject.security, [1] * SPARE_ROWS)
    columns = [
        Column("payment_day", "Last cum day (data com)", days, DAY, is_input=True),
        Column("payment_ticker", "Ticker", payments.ticker.tolist()),
        Column("payment_kind", "Kind", payments.kind.tolist()),
        Column("payment_amount", "Amount before tax, R$ per share", payments.amount.tolist(), REAIS, is_input=True),
        Column("payment_tax", "Tax", tax.tolist(), "0.0%", is_input=True),
        Column("payment_price", "Cum price (preço-com), R$", payments.cum_price.tolist(), REAIS, is_input=True),
        Column("payment_is_own", "1 if its own, 0 if absorbed", is_own, is_input=True),
        Column("payment_yield", "Apêndice, 2: dy, the amount after tax over the price", _payment_yield, PERCENT),
    ]
    sheet.table(columns, len(payments) + SPARE_ROWS)


def _payment_yield(row: Row) -> Formula:
    price = row["payment_price"]
    return Formula(f'IF({price}>0,{row["payment_amount"]}*(1-{row["payment_tax"]})/{price},"")')
