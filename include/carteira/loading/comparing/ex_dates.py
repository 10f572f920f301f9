"""Tells ex-dates from last cum days by the quotes: the distribution number changes on the ex-date."""

import pandas as pd

from carteira.language import phrase
from carteira.loading.comparing.findings import Cause, Finding


def by_distribution_numbers(rows: pd.DataFrame, is_confirmed: pd.Series) -> list[Finding]:
    """`rows` come from `Stored.with_quotes`. `is_confirmed` marks those of a day on which such an event is stored.

    One odd row among a ticker's many is left alone, since B3's numbers have their own slips.
    """
    is_late = rows["is_ex_date"] & ~is_confirmed
    is_on_time = rows["is_cum_date"] | is_confirmed
    late_count = is_late.groupby(rows["code"]).transform("sum")
    on_time_count = is_on_time.groupby(rows["code"]).transform("sum")
    findings = []
    for ticker, own in rows[is_late & (late_count > on_time_count)].groupby("code"):
        first = own.iloc[0]
        evidence = phrase("was already quoted without the right on {day:%Y-%m-%d}", day=first["date"])
        if pd.notna(first["ex_mark"]):
            evidence += ", " + phrase("marked {mark}", mark=first["ex_mark"])
        findings.append(Finding(Cause.EX_DATES, str(ticker), int(first["line"]), evidence, len(own)))
    return findings
