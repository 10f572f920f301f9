"""A user's quotes of days that are not stored: against the stored days next to them, and by their own digits."""

import pandas as pd

from carteira.loading.comparing.findings import Cause, Finding, number
from carteira.loading.comparing.shapes import MOST, contrast, distance, is_power_of_ten
from carteira.loading.comparing.stored import Splits, Stored

# Each row with the nearest stored day of its ticker, if that is within a week.
_NEIGHBOURS = """
    , neighbours AS (
        SELECT line, stored.* FROM given ASOF JOIN stored_quotes stored ON ticker = code AND given.date > stored.date
        UNION ALL
        SELECT line, stored.* FROM given ASOF JOIN stored_quotes stored ON ticker = code AND given.date < stored.date
    )
    SELECT given.*, stored.date::TIMESTAMP AS stored_date, stored.close AS stored_close,
        stored.volume AS stored_volume, stored.quantity::DOUBLE AS stored_quantity
    FROM given JOIN neighbours stored USING (line)
    WHERE abs(stored.date - given.date::DATE) <= 7
    QUALIFY row_number() OVER (PARTITION BY line ORDER BY abs(stored.date - given.date::DATE), stored.date) = 1
    ORDER BY code, given.date"""
# How far a price may really move in that week.
_MOVE = 0.15
# A smaller split cannot be told from such a move.
_LEAST_SPLIT = 1.5
# A day's volume says something of the next day's only for a liquid asset, and then within a factor of three or so.
_LIQUID_VOLUME = 5e6
_USUAL_VOLUME_GAP = 1.1  # in logs
_ODD_VOLUME_GAP = 2.0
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
    findings = []
    for ticker, rows in near.groupby("code"):
        first = rows.iloc[0]
        if splits.any_between(str(ticker), first["date"], first["stored_date"]):
            continue
        ratios = rows["close"] / rows["stored_close"]
        remark = f" on {first['stored_date']:%Y-%m-%d}"
        factors = splits.factors_since(str(ticker), first["date"])
        large = [factor for factor in factors if max(factor, 1 / factor) >= _LEAST_SPLIT]
        if any((distance(ratios, 1 / factor) < _MOVE).mean() >= MOST for factor in large):
            findings.append(contrast(Cause.SPLIT_ADJUSTED, rows, "close", remark))
        elif is_power_of_ten(ratios, _MOVE).mean() >= MOST:
            findings.append(contrast(Cause.FACTOR, rows, "close", remark))
    return findings


def _volumes(near: pd.DataFrame) -> list[Finding]:
    findings = []
    liquid = near[(near["stored_volume"] > _LIQUID_VOLUME) & (near["volume"] > 0)]
    for _, rows in liquid.groupby("code"):
        gap = distance(rows["volume"], rows["stored_volume"]).min()
        if len(rows) < _LEAST_DAYS_OF_VOLUME or gap < _ODD_VOLUME_GAP:
            continue
        remark = f" on {rows['stored_date'].iloc[0]:%Y-%m-%d}"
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
        evidence = f"has close {number(first['close'])} on {first['date']:%Y-%m-%d}"
        findings.append(Finding(Cause.FRACTIONS_OF_A_CENT, str(ticker), int(first["line"]), evidence, len(own)))
    return findings
