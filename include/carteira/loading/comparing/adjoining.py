"""A user's quotes of days that are not stored: against the stored days next to them, and by their own digits."""

from dataclasses import replace

import pandas as pd

from carteira.language import phrase
from carteira.loading.comparing.findings import Cause, Finding, number
from carteira.loading.comparing.shapes import MOST, contrast, distance, is_power_of_ten
from carteira.loading.comparing.stored import Splits, Stored

# Each row with the nearest stored day of its ticker, if that is within a week.
_NEIGHBOURS = """
    , usual AS (
        SELECT ticker, date, close, median(volume) OVER around AS volume, median(quantity) OVER around AS quantity
        FROM stored_quotes
        WINDOW around AS (PARTITION BY ticker ORDER BY date ROWS BETWEEN 20 PRECEDING AND 20 FOLLOWING)
    ), neighbours AS (
        SELECT line, stored.* FROM given ASOF JOIN usual stored ON ticker = code AND given.date > stored.date
        UNION ALL
        SELECT line, stored.* FROM given ASOF JOIN usual stored ON ticker = code AND given.date < stored.date
    )
    SELECT given.*, stored.date::TIMESTAMP AS stored_date, stored.close AS stored_close,
        stored.volume AS stored_volume, stored.quantity::DOUBLE AS stored_quantity
    FROM given JOIN neighbours stored USING (line)
    WHERE abs(stored.date - given.date::DATE) <= 7
    QUALIFY row_number() OVER (PARTITION BY line ORDER BY abs(stored.date - given.date::DATE), stored.date) = 1
    ORDER BY code, given.date"""
# How far a price may really move in that week.
_MOVE = 0.15
_BEYOND_TENFOLD = 3.5  # in logs
# A smaller split cannot be told from such a move.
_LEAST_SPLIT = 1.5
# A month's volume says something of the next days' only for a liquid asset, and then within a factor of three or so.
_LIQUID_VOLUME = 2e6
_USUAL_VOLUME_GAP = 0.8  # in logs
_ODD_VOLUME_GAP = 1.8
_SCALED_VOLUME_GAP = 5.0
_LEAST_DAYS_OF_VOLUME = 3
# Until then, many shares were quoted by the thousand, and so have real fractions of a cent.
_QUOTED_BY_THE_SHARE_SINCE = pd.Timestamp("2008-01-01")
_FLOAT_NOISE = 2e-7  # vendors keep prices in 32 bits


def compare(stored: Stored, rows: pd.DataFrame, splits: Splits) -> list[Finding]:
    """Rows with a distribution number come from COTAHIST, which is never adjusted."""
    rows = rows.loc[rows["distribution"].isna(), ["code", "date", "line", "close", "volume"]]
    if rows.empty:
        return []
    near = stored.query_quotes(_NEIGHBOURS, rows)
    findings = _jumps(near, splits) + _volumes(near)
    named = {finding.code for finding in findings}
    return findings + _fractions(rows[~rows["code"].isin(named)])


def has_fraction_of_a_cent(prices: pd.Series) -> pd.Series:
    return (prices - prices.round(2)).abs() > prices * _FLOAT_NOISE


def _jumps(near: pd.DataFrame, splits: Splits) -> list[Finding]:
    """The market's next days can bring a split of ten that is not stored yet, but only for the odd ticker."""
    is_scaled = is_power_of_ten(near["close"] / near["stored_close"], _MOVE)
    is_market_wide = is_scaled.mean() <= 1 - MOST
    findings = []
    for ticker, rows in near.groupby("code"):
        first = rows.iloc[0]
        if splits.any_between(str(ticker), first["date"], first["stored_date"]):
            continue
        ratios = rows["close"] / rows["stored_close"]
        remark = phrase(" on {day:%Y-%m-%d}", day=first["stored_date"])
        factors = splits.factors_since(str(ticker), first["date"])
        large = [factor for factor in factors if max(factor, 1 / factor) >= _LEAST_SPLIT]
        if any((distance(ratios, 1 / factor) < _MOVE).mean() >= MOST for factor in large):
            findings.append(contrast(Cause.SPLIT_ADJUSTED, rows, "close", remark))
        elif is_power_of_ten(ratios, _MOVE).mean() >= MOST:
            finding = contrast(Cause.FACTOR, rows, "close", remark)
            is_tenfold = (distance(ratios, 1) < _BEYOND_TENFOLD).all()
            may_be_real = is_market_wide and is_tenfold and first["date"] > first["stored_date"]
            findings.append(replace(finding, holds_batch=not may_be_real))
    return findings


def _volumes(near: pd.DataFrame) -> list[Finding]:
    findings = []
    liquid = near[(near["stored_volume"] > _LIQUID_VOLUME) & (near["volume"] > 0)]
    for _, rows in liquid.groupby("code"):
        gap = distance(rows["volume"], rows["stored_volume"]).median()
        if len(rows) < _LEAST_DAYS_OF_VOLUME or gap < _ODD_VOLUME_GAP:
            continue
        remark = phrase(" on a usual day around {day:%Y-%m-%d}", day=rows["stored_date"].iloc[0])
        if distance(rows["volume"], rows["stored_quantity"]).median() < _USUAL_VOLUME_GAP:
            findings.append(contrast(Cause.VOLUME_IN_SHARES, rows, "volume", remark))
        elif gap > _SCALED_VOLUME_GAP:
            findings.append(contrast(Cause.FACTOR, rows, "volume", remark))
    return findings


def _fractions(rows: pd.DataFrame) -> list[Finding]:
    """Nothing trades at a fraction of a cent. Below R$ 1, it may be a price for a thousand shares, divided."""
    rows = rows[(rows["date"] >= _QUOTED_BY_THE_SHARE_SINCE) & (rows["close"] >= 1)]
    findings = []
    for ticker, own in rows[has_fraction_of_a_cent(rows["close"])].groupby("code"):
        first = own.iloc[0]
        evidence = phrase(
            "has close {close_number} on {day:%Y-%m-%d}", close_number=number(first["close"]), day=first["date"]
        )
        findings.append(Finding(Cause.FRACTIONS_OF_A_CENT, str(ticker), int(first["line"]), evidence, len(own)))
    return findings
