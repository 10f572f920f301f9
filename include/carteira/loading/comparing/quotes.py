"""A user's quotes against the stored quotes of the same days."""

from math import log

import pandas as pd

from carteira.language import phrase
from carteira.loading.comparing import adjoining
from carteira.loading.comparing.findings import Cause, Finding, number
from carteira.loading.comparing.shapes import (
    FEW_ROWS,
    MOST,
    contrast,
    contrast_each,
    distance,
    is_near,
    is_power_of_ten,
    mends_a_slip,
    unexplained,
)
from carteira.loading.comparing.stored import Splits, Stored

_OTHER_PRICES = ("open", "high", "low", "average")
_ACTIVITY = ("volume", "quantity", "trades")
_NUMBERS = ("close", *_OTHER_PRICES, *_ACTIVITY)
_PAIRED = f"""
    SELECT given.*, {", ".join(f"stored.{name}::DOUBLE AS stored_{name}" for name in _NUMBERS)}, before, after
    FROM given LEFT JOIN (
        SELECT *, lag(close) OVER own AS before, lead(close) OVER own AS after
        FROM stored_quotes WINDOW own AS (PARTITION BY ticker ORDER BY date)
    ) stored ON stored.ticker = given.code AND stored.date = given.date
    ORDER BY code, given.date, line"""
# A fetched row fills the gaps in a user's row. An imported one is replaced whole.
_BLANKED = """
    SELECT code, given.date, line FROM given
    JOIN raw_quotes old ON old.origin = 'user' AND old.ticker = code AND old.date = given.date
    ANTI JOIN (FROM raw_quotes WHERE origin = 'feed') feed ON feed.ticker = code AND feed.date = given.date
    WHERE $with_imports AND given.{column} IS NULL AND old.{column} IS NOT NULL ORDER BY line"""
_USED_BY_RESULTS = ("volume", "quantity", "trades", "distribution", "isin")

_HALF_A_CENT = 0.00501
_PRICE_TOLERANCE = 0.001
_FACTOR_TOLERANCE = 0.02
# Other vendors count odd lots and the after-market, or round to thousands.
_ACTIVITY_TOLERANCE = 0.1
# Below this price, a volume in shares looks too much like one in R$.
_LEAST_DISTANCE_FROM_ONE_REAL = 0.25
# In logs. Adjusted for both, a price is at most this far below the price adjusted for splits alone.
_MOST_PAID_OUT = 1.5
_LEAST_ROWS_FOR_A_RISE = 6


def compare(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    given = rows[["code", "date", "line", "distribution", *_NUMBERS]].astype(dict.fromkeys(_NUMBERS, float))
    paired = stored.query_quotes(_PAIRED, given)
    splits = stored.splits(given)
    is_new = paired["stored_close"].isna()
    shared = paired[~is_new]

    findings = _closes(shared, splits) + _activity(shared)
    findings = findings or _unexplained(shared)
    named = {finding.code for finding in findings}
    findings += adjoining.compare(stored, paired[is_new & ~paired["code"].isin(named)], splits)
    return findings + _blanks(stored, rows)


def _price_differs(rows: pd.DataFrame, column: str) -> pd.Series:
    """By more than rounding to cents explains."""
    gap = (rows[column] - rows[f"stored_{column}"]).abs()
    share = gap / rows[f"stored_{column}"]
    return ((gap > _HALF_A_CENT) & (share > _PRICE_TOLERANCE)) | (share > 0.5)


def _closes(rows: pd.DataFrame, splits: Splits) -> list[Finding]:
    is_mended = mends_a_slip(rows["close"], rows["stored_close"], rows["before"], rows["after"])
    rows = rows.assign(differs=_price_differs(rows, "close") & ~is_mended, ratio=rows["close"] / rows["stored_close"])
    rows = rows[rows["code"].isin(rows["code"][rows["differs"]])]
    findings = [_explain_closes(str(ticker), own, splits) for ticker, own in rows.groupby("code")]
    return [finding for finding in findings if finding]


def _explain_closes(ticker: str, rows: pd.DataFrame, splits: Splits) -> Finding | None:
    """`rows` are one ticker's, in date order."""
    differing = rows[rows["differs"]]
    first = differing.iloc[0]
    later_splits = splits.since(ticker, first["date"])
    factors = [] if _ignores_splits(rows, later_splits) else later_splits.cumprod().tolist()
    for factor in factors:
        if abs(first["close"] - first["stored_close"] / factor) <= _HALF_A_CENT * max(1, 1 / factor):
            return _split_adjusted(differing, factor)
    is_scaled = is_power_of_ten(differing["ratio"], _FACTOR_TOLERANCE)
    if is_scaled.mean() >= MOST:
        return contrast(Cause.FACTOR, differing[is_scaled], "close")
    if not _is_adjusted(rows):
        return None

    # Dividends only lower past prices, so they cannot explain a rise, and are the less likely cause of a large fall.
    left_for_dividends = pd.Series([first["ratio"] * factor for factor in factors], factors, dtype=float)
    gaps = distance(left_for_dividends[left_for_dividends <= 1 + _FACTOR_TOLERANCE], 1)
    gaps = gaps[gaps < _MOST_PAID_OUT]
    if len(gaps):
        return _split_adjusted(differing, float(gaps.idxmin()), phrase(", and for dividends"))
    if _is_whole_multiple(first["ratio"]):
        return contrast(Cause.SPLIT_ADJUSTED, differing, "close")
    if first["ratio"] < 1:
        return contrast(
            Cause.DIVIDEND_ADJUSTED, differing, "close", phrase(", or {share:.1%} of it", share=first["ratio"])
        )
    if len(differing) >= _LEAST_ROWS_FOR_A_RISE:
        return contrast(Cause.SPLIT_ADJUSTED, differing, "close")
    return None


def _ignores_splits(rows: pd.DataFrame, splits: pd.Series) -> bool:
    """Whether the ratio to the stored closes goes through the first split without the step that it would cause."""
    if splits.empty:
        return False
    is_before = rows["date"] <= splits.index[0]
    if is_before.all():
        return False
    step = rows["ratio"][~is_before].iloc[0] / rows["ratio"][is_before].iloc[-1]
    return bool(abs(log(step)) < abs(log(step / splits.iloc[0])))


def _split_adjusted(rows: pd.DataFrame, factor: float, besides: str = "") -> Finding:
    remark = phrase(
        ", allowing for {factor_number} shares for 1{besides}", factor_number=number(factor), besides=besides
    )
    return contrast(Cause.SPLIT_ADJUSTED, rows, "close", remark)


def _is_whole_multiple(ratio: float) -> bool:
    multiple = max(ratio, 1 / ratio)
    return round(multiple) > 1 and abs(multiple / round(multiple) - 1) < 2 * _PRICE_TOLERANCE


def _is_adjusted(rows: pd.DataFrame) -> bool:
    """An adjustment scales every day up to an event, by a ratio that changes only at other events."""
    differing = rows[rows["differs"]]
    up_to_last = rows[rows["date"] <= differing["date"].iloc[-1]]
    is_moved = ~is_near(up_to_last["ratio"], 1, _PRICE_TOLERANCE / 10)
    if is_moved.mean() < MOST:
        return False
    if adjoining.has_fraction_of_a_cent(differing["close"]).mean() >= MOST:
        return bool(adjoining.has_fraction_of_a_cent(differing["stored_close"]).mean() < MOST) or _is_steady(differing)
    return _is_steady(differing)


def _is_steady(rows: pd.DataFrame) -> bool:
    rounding = 2 * _HALF_A_CENT / rows["stored_close"]
    if len(rows) == 1:
        # The opening price is the only other witness.
        opens = rows["open"] / rows["stored_open"]
        is_second_witness = rows["stored_open"] != rows["stored_close"]
        return bool((is_second_witness & ((opens - rows["ratio"]).abs() <= rounding)).all())
    keeps_ratio = rows["ratio"].diff().abs() <= rounding
    return bool(keeps_ratio.iloc[1:].mean() > 0.5)


def _activity(rows: pd.DataFrame) -> list[Finding]:
    shows_unit = distance(rows["stored_volume"], rows["stored_quantity"]) > _LEAST_DISTANCE_FROM_ONE_REAL
    telling = rows[shows_unit & rows["volume"].notna()]
    in_shares = _where_usual(telling, is_near(telling["volume"], telling["stored_quantity"], _ACTIVITY_TOLERANCE))
    # At a price near R$ 10 or R$ 100, the two causes fit alike, and only an exact match tells them apart.
    is_exactly_scaled = is_power_of_ten(in_shares["volume"] / in_shares["stored_volume"], _PRICE_TOLERANCE / 10)
    in_shares = _where_usual(in_shares, ~is_exactly_scaled | (in_shares["volume"] == in_shares["stored_quantity"]))
    findings = contrast_each(Cause.VOLUME_IN_SHARES, in_shares, "volume")

    rows = rows[~rows["code"].isin(in_shares["code"])]
    for column in (*_ACTIVITY, *_OTHER_PRICES):
        compared = rows[(rows[column] > 0) & (rows[f"stored_{column}"] > 0)]
        # A split moves the other prices and the quantity with the close, and is named there.
        if column not in ("volume", "trades"):
            compared = compared[~_price_differs(compared, "close")]
        is_scaled = is_power_of_ten(compared[column] / compared[f"stored_{column}"], _FACTOR_TOLERANCE)
        findings += contrast_each(Cause.FACTOR, _where_usual(compared, is_scaled), column)
    return findings


def _where_usual(rows: pd.DataFrame, fits: pd.Series) -> pd.DataFrame:
    """The rows that fit, of the tickers in which they are over half or more than a few."""
    by_ticker = fits.groupby(rows["code"])
    return rows[fits & ((by_ticker.transform("mean") > 0.5) | (by_ticker.transform("sum") > FEW_ROWS))]


def _unexplained(rows: pd.DataFrame) -> list[Finding]:
    """`trades` is left alone, since COTAHIST cuts it to five digits and a user may well know better."""
    for column in ("close", "open", "volume", "quantity"):
        compared = rows[rows[column].notna() & (rows[f"stored_{column}"] > 0)]
        if column in _ACTIVITY:
            differs = ~is_near(compared[column], compared[f"stored_{column}"], _ACTIVITY_TOLERANCE)
        else:
            differs = _price_differs(compared, column)
        findings = unexplained(compared, differs, column)
        if findings:
            return findings
    return []


def _blanks(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    findings = []
    for column in _USED_BY_RESULTS:
        if rows[column].notna().all():
            continue
        blanked = stored.query(_BLANKED.format(column=column), rows[["code", "date", "line", column]])
        if len(blanked):
            first = blanked.iloc[0]
            evidence = phrase("has no {column!s} on {day:%Y-%m-%d}", column=column, day=first["date"])
            is_many = len(blanked) > FEW_ROWS
            findings.append(Finding(Cause.BLANKS, first["code"], int(first["line"]), evidence, len(blanked), is_many))
    return findings
