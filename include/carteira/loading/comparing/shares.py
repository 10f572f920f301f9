"""A user's share counts and free floats against the nearest stored ones.

These really change, and by a factor of ten in a reverse split, so a figure is compared only where the stored events and
prices show none in between.
"""

import pandas as pd

from carteira.language import phrase
from carteira.loading.comparing.findings import Cause, Finding
from carteira.loading.comparing.shapes import MOST, contrast_each, distance, is_power_of_ten
from carteira.loading.comparing.stored import Stored

_NEAREST = """
    QUALIFY row_number() OVER (
        PARTITION BY line ORDER BY stored.is_users, abs(stored.as_of - given.date::DATE), stored.as_of, stored.figure
    ) = 1"""
_COUNTS = """
    SELECT issuer, as_of, origin = 'user' AS is_users, common AS figure, preferred
    FROM raw_share_counts WHERE origin = 'feed' OR $with_imports"""
_PAIRED_COUNTS = f"""
    SELECT given.*, as_of::TIMESTAMP AS stored_date, figure AS stored_common, stored.preferred AS stored_preferred
    FROM given JOIN ({_COUNTS}) stored ON issuer = code {_NEAREST} ORDER BY line"""
# A unit's float is in neither count.
_OF_ITS_CLASS = "CASE code[5:] WHEN '3' THEN {common} WHEN '4' THEN {preferred} END"
_PAIRED_FLOATS = f"""
    WITH floats AS (
        SELECT code, own.as_of, false AS is_users,
            {_OF_ITS_CLASS.format(common="common", preferred="preferred")} AS figure
        FROM (SELECT DISTINCT code FROM given) JOIN raw_companies ON issuer = code[:4]
        JOIN raw_free_float own USING (cnpj)
        UNION ALL SELECT ticker, as_of, true, quantity FROM raw_free_float WHERE source = 'user' AND $with_imports
    )
    SELECT given.*, as_of::TIMESTAMP AS stored_date, figure AS stored_free_float
    FROM given JOIN (FROM floats WHERE figure > 0) stored USING (code) {_NEAREST} ORDER BY line"""
_FLOATS_WITH_COUNTS = f"""
    SELECT given.*, as_of::TIMESTAMP AS stored_date,
        {_OF_ITS_CLASS.format(common="figure", preferred="preferred")} AS stored_free_float
    FROM given JOIN ({_COUNTS}) stored ON issuer = code[:4] {_NEAREST} ORDER BY line"""
# The days on which an issuer's shares changed in number, by its events or by a jump in its price.
_BREAKS = """
    SELECT coalesce(issuer, ticker[:4]) AS issuer, last_cum_date::TIMESTAMP AS date FROM raw_share_events
    WHERE kind IN ('DESDOBRAMENTO', 'GRUPAMENTO') OR shares_after >= 2
    UNION
    SELECT ticker[:4], date::TIMESTAMP FROM raw_quotes WHERE ticker[:4] IN (SELECT code[:4] FROM given)
    QUALIFY close / lag(close) OVER (PARTITION BY ticker ORDER BY date, origin, isin) NOT BETWEEN 0.25 AND 4"""
# A filing may give the count from before a recent event.
_FILING_DELAY = pd.Timedelta(days=180)
_LONGEST_GAP = pd.Timedelta(days=5 * 365)
_TOLERANCE = 0.01
# How far a figure may really have moved, besides the factor.
_DRIFT = 0.4
_BEYOND_TENFOLD = 3.5  # in logs
_LEAST_ROWS_FOR_A_PATTERN = 3
# A float outside these shares of its class is in another unit.
_LEAST_FLOAT = 0.0011
_MOST_FLOAT = 3


def compare_counts(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    pairs = stored.query(_PAIRED_COUNTS, rows[["code", "date", "line", "common", "preferred"]])
    comparable = _without_breaks(stored, pairs)
    findings = []
    for column in ("common", "preferred"):
        is_scaled = _is_in_another_unit(comparable[column] / comparable[f"stored_{column}"])
        findings += contrast_each(Cause.FACTOR, comparable[is_scaled], column)
    lacking = pairs[pairs["preferred"].isna() & (pairs["stored_preferred"] > 0)]
    for issuer, line in zip(lacking["code"], lacking["line"], strict=True):
        findings.append(Finding(Cause.BLANKS, issuer, line, phrase("has no preferred shares"), holds_batch=False))
    return findings


def compare_floats(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    given = rows[["code", "date", "line"]].assign(free_float=rows["quantity"])
    given = given[given["free_float"] > 0]
    with_counts = _without_breaks(stored, stored.query(_FLOATS_WITH_COUNTS, given))
    with_counts = with_counts[with_counts["stored_free_float"] > 0]
    is_plausible = (with_counts["free_float"] / with_counts["stored_free_float"]).between(_LEAST_FLOAT, _MOST_FLOAT)

    pairs = _without_breaks(stored, stored.query(_PAIRED_FLOATS, given))
    # Companies do file floats in thousands. A user who mends that has the share count on their side.
    counts = pairs["line"].map(with_counts.set_index("line")["stored_free_float"])
    stored_is_odd = counts.notna() & ~(pairs["stored_free_float"] / counts).between(_LEAST_FLOAT, _MOST_FLOAT)
    is_mended = stored_is_odd & pairs["line"].isin(with_counts["line"][is_plausible])
    is_scaled = _is_in_another_unit(pairs["free_float"] / pairs["stored_free_float"]) & ~is_mended
    findings = contrast_each(Cause.FACTOR, pairs[is_scaled], "free_float")

    # A few companies have next to no float, so one odd row among many says nothing.
    if not findings and len(with_counts) and (~is_plausible).mean() >= MOST:
        return contrast_each(
            Cause.FACTOR, with_counts[~is_plausible], "free_float", phrase(" as the shares of its class")
        )
    return findings


def _is_in_another_unit(ratios: pd.Series) -> pd.Series:
    """A company can really issue ten times its shares, so that factor must be exact, or be the rule in the file."""
    is_roughly = is_power_of_ten(ratios, _DRIFT)
    if is_roughly.sum() >= max(_LEAST_ROWS_FOR_A_PATTERN, MOST * ratios.count()):
        return is_roughly
    return is_power_of_ten(ratios, _TOLERANCE) | (is_roughly & (distance(ratios, 1) > _BEYOND_TENFOLD))


def _without_breaks(stored: Stored, pairs: pd.DataFrame) -> pd.DataFrame:
    """Leaves out the pairs between whose days the shares were split or grouped, or may have been long ago."""
    pairs = pairs[(pairs["date"] - pairs["stored_date"]).abs() <= _LONGEST_GAP]
    if pairs.empty:
        return pairs
    breaks = stored.query(_BREAKS, pairs[["code"]]).rename(columns={"date": "break_date"})
    days = pairs[["date", "stored_date"]]
    spans = pairs.assign(issuer=pairs["code"].str[:4], first=days.min(axis=1), last=days.max(axis=1))
    spans = spans[spans["first"] < spans["last"]].merge(breaks, on="issuer")
    is_broken = spans["break_date"].between(spans["first"] - _FILING_DELAY, spans["last"])
    return pairs[~pairs["line"].isin(spans["line"][is_broken])]
