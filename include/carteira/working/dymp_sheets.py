"""The sheets Payments and DYMP, which follow `metrics/formulas/dymp.py`."""

from datetime import date

import numpy as np
from openpyxl import Workbook

from carteira.metrics.formulas import dymp
from carteira.metrics.formulas.dymp import PERIODS_OF_HISTORY, PERIODS_PER_WINDOW, WINDOWS
from carteira.metrics.metric import Family
from carteira.metrics.period_payments import NOT_COUNTED, period_of_each_payment, periods_of_history
from carteira.metrics.restated_payments import RestatedPayments
from carteira.metrics.span import Span
from carteira.working.sheet import DAY, NUMBER, PERCENT, REAIS, Column, Formula, Row, Sheet, Value
from carteira.working.subject import Result, Subject

SPARE_ROWS = 10
_FIRST_WINDOW = PERIODS_PER_WINDOW - 1
_FIRST_COUNTED = PERIODS_OF_HISTORY - WINDOWS


def add_dymp(book: Workbook, subject: Subject) -> list[Result]:
    span = subject.span(Family.DYMP)
    _add_payments(book, subject, span)
    _add_windows(book, subject, span)
    return subject.results(Family.DYMP, "dymp", "dymp_limit", "recurrence", "dividend_cv")


def _add_payments(book: Workbook, subject: Subject, span: Span) -> None:
    restated = span.workspace.once(RestatedPayments)
    counted = (restated.security == subject.security) & (period_of_each_payment(span) != NOT_COUNTED)
    payments = subject.market.payments[counted]
    shares_now = restated.split_factors_during(span).item() / restated.split_factor[counted]

    sheet = Sheet(book, "Payments", f"{subject.ticker}: payments for the DYMP (proventos em dinheiro)")
    sheet.text(
        "Dividends, JCP and income, before tax. Change a blue cell, or add a payment in an empty row.",
        "Past amounts and prices are restated for splits, but not for bonus shares.",
    )
    sheet.figure("dymp_last_day", "Last day that counts", span.days[0], DAY)
    columns = [
        Column("paid_on", "Last cum day (data com)", restated.last_cum_day[counted], DAY, is_input=True),
        Column("paid_by", "Ticker", payments.ticker.tolist()),
        Column("paid_as", "Kind", payments.kind.tolist()),
        Column("paid_amount", "Amount, R$ per share", payments.amount.tolist(), REAIS, is_input=True),
        Column("paid_price", "Cum price (preço-com), R$", payments.cum_price.tolist(), REAIS, is_input=True),
        Column("paid_splits", "Shares now per share then", np.append(shares_now, [1] * SPARE_ROWS), is_input=True),
        Column("paid_period", "Period number", _period_number),
        Column("restated_amount", "Restated amount, R$", lambda row: _restated(row, "paid_amount"), REAIS),
        Column("restated_price", "Restated cum price, R$", lambda row: _restated(row, "paid_price"), REAIS),
        Column("priced_day", "Day, if it has an amount and a price", _day_if_priced, DAY),
    ]
    sheet.table(columns, len(payments) + SPARE_ROWS)


def _period_number(row: Row) -> Formula:
    day = row["paid_on"]
    return Formula(f'IF(AND({day}>=MIN(period_start),{day}<=dymp_last_day),MATCH({day},period_start,1),"")')


def _restated(row: Row, column: str) -> Formula:
    return Formula(f'IF({row[column]}>0,{row[column]}/{row["paid_splits"]},"")')


def _day_if_priced(row: Row) -> Formula:
    return Formula(f'IF(AND({row["paid_amount"]}>0,{row["paid_price"]}>0),{row["paid_on"]},"")')


def _add_windows(book: Workbook, subject: Subject, span: Span) -> None:
    periods = periods_of_history(span)
    starts: list[date] = [subject.market.schedule.start(period) for period in periods]

    sheet = Sheet(book, "DYMP", f"{subject.ticker}: Dividend Yield Móvel Ponderado")
    sheet.text(
        "Metodologia do Ibovespa Smart Dividendos B3, Anexo 1 to 3. Each row is a portfolio period (carteira).",
        "A window is that period and the two before it. The last 18 windows count; earlier ones set their limits.",
    )
    weighted_mean = Formula("SUMPRODUCT(window_yield,window_weight)/SUM(window_weight)")
    sheet.figure("dymp", "DYMP", weighted_mean, PERCENT, "Anexo 2, D: sum of DY x weight, over 63")
    last_limit = Formula("INDEX(window_limit,ROWS(window_limit))")
    sheet.figure("dymp_limit", "Limit of the last window", last_limit, REAIS, "Anexo 3, B")
    recurrence = Formula(f'COUNTIF(counted_amount,">0")/{WINDOWS}')
    sheet.figure("recurrence", "Recurrence (Rec)", recurrence, PERCENT, "Anexo 1: windows with a payment, over 18")
    variation = Formula('IF(SUM(counted_amount)>0,STDEV(counted_amount)/AVERAGE(counted_amount),"")')
    sheet.figure("dividend_cv", "Variation (CV)", variation, NUMBER, "Anexo 1: standard deviation over mean")

    weights = np.append([np.nan] * _FIRST_COUNTED, dymp.window_weights())
    columns = [
        Column("period_name", "Period", periods),
        Column("period_number", "Period number", range(1, len(periods) + 1)),
        Column("period_start", "First day", starts, DAY),
        Column("period_amount", "Paid in the period, R$", _paid_in_period, REAIS),
        Column("period_first_day", "Day of its first payment", _first_payment_day, DAY),
        Column("period_price", "That payment's cum price, R$", _first_payment_price, REAIS),
        Column("window_amount", "Anexo 2, A: paid in the window, R$", _window_amount, REAIS),
        Column("counted_amount", "The 18 that count, R$", _counted_amount, REAIS),
        Column("window_limit", "Anexo 3, B: mean + 2 x deviation of 18 windows, R$", _outlier_limit, REAIS),
        Column("limited_amount", "Anexo 3, C: amount within the limit, R$", _limited_amount, REAIS),
        Column("window_price", "Anexo 2, B: window's first cum price, R$", _window_price, REAIS),
        Column("window_yield", "Anexo 2, B: DY", _dividend_yield, PERCENT),
        Column("window_weight", "Anexo 2, C: weight (peso)", weights),
    ]
    sheet.table(columns, len(periods))


def _paid_in_period(row: Row) -> Value:
    return Formula(f"SUMIFS(restated_amount,paid_period,{row['period_number']})")


def _first_payment_day(row: Row) -> Value:
    priced_in_period = f'paid_period,{row["period_number"]},priced_day,">0"'
    # The file format wants the prefix on functions newer than Excel 2007. People do not see it.
    return Formula(f'IF(COUNTIFS({priced_in_period})>0,_xlfn.MINIFS(priced_day,{priced_in_period}),"")')


def _first_payment_price(row: Row) -> Value:
    day = row["period_first_day"]
    return Formula(f'IF({day}="","",INDEX(restated_price,MATCH({day},priced_day,0)))')


def _window_amount(row: Row) -> Value:
    if row.position < _FIRST_WINDOW:
        return None
    return Formula(f"SUM({row.last('period_amount', PERIODS_PER_WINDOW)})")


def _counted_amount(row: Row) -> Value:
    return _if_counted(row, row["window_amount"])


def _outlier_limit(row: Row) -> Value:
    amounts = row.last("window_amount", WINDOWS)
    return _if_counted(row, f"AVERAGE({amounts})+{dymp.OUTLIER_DEVIATIONS}*STDEV({amounts})")


def _limited_amount(row: Row) -> Value:
    return _if_counted(row, f"MIN({row['counted_amount']},{row['window_limit']})")


def _window_price(row: Row) -> Value:
    oldest = row.above("period_price", 2)
    middle = row.above("period_price", 1)
    return _if_counted(row, f'IF({oldest}<>"",{oldest},IF({middle}<>"",{middle},{row["period_price"]}))')


def _dividend_yield(row: Row) -> Value:
    price = row["window_price"]
    return _if_counted(row, f'IF({price}="",0,{row["limited_amount"]}/{price})')


def _if_counted(row: Row, formula: str) -> Value:
    return Formula(formula) if row.position >= _FIRST_COUNTED else None
