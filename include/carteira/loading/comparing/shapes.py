"""The shapes of disagreement that several datasets share."""

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.loading.comparing.findings import Cause, Finding, number

# A correction changes a few rows, or else a small share of those compared, short of many.
FEW_ROWS = 20
_MANY_ROWS = 100
_SMALL_SHARE = 0.2
# A shape explains some rows if it fits this share of them.
MOST = 0.8
# In logs. A number further than this from both its neighbours, on the same side, is a slip.
_SLIP = np.log(1.5)


def is_near(ratio: pd.Series, target: pd.Series | float, tolerance: float) -> pd.Series:
    return (ratio / target - 1).abs() <= tolerance


def is_power_of_ten(ratio: pd.Series, tolerance: float) -> pd.Series:
    """10, 100, a tenth and so on, but not 1."""
    positive = ratio.where((ratio > 0) & np.isfinite(ratio))
    exponent = pd.Series(np.log10(positive), ratio.index).round()
    return (exponent != 0) & is_near(positive, 10**exponent, tolerance)


def is_massive(differs: pd.Series) -> bool:
    """`differs` has an entry for each row that could be compared."""
    count = differs.sum()
    return bool(count > _MANY_ROWS or (count > FEW_ROWS and differs.mean() > _SMALL_SHARE))


def mends_a_slip(given: pd.Series, stored: pd.Series, before: pd.Series, after: pd.Series) -> pd.Series:
    """Whether the stored number stands out from its neighbours in time, and the given one does not."""

    def sides_with_the_file(neighbour: pd.Series) -> pd.Series:
        return (distance(stored, neighbour) > _SLIP) & (distance(given, neighbour) < _SLIP)

    return sides_with_the_file(before.fillna(after)) & sides_with_the_file(after.fillna(before))


def distance(one: pd.Series, other: pd.Series | float) -> pd.Series:
    """In logs, so that half is as far as double."""
    ratio = one / other
    return pd.Series(np.log(ratio.where(ratio > 0)), ratio.index).abs()


def contrast(cause: Cause, rows: pd.DataFrame, column: str, remark: str = "") -> Finding:
    """Quotes the first of `rows`, which have `code`, `date`, `line`, the column and its `stored_` counterpart."""
    row = rows.iloc[0]
    given = number(row[column])
    stored = number(row[f"stored_{column}"])
    evidence = phrase(
        "has {column!s} {given_number} on {day:%Y-%m-%d}, against {stored_number} stored{remark}",
        column=column,
        given_number=given,
        day=row["date"],
        stored_number=stored,
        remark=remark,
    )
    return Finding(cause, row["code"], int(row["line"]), evidence, len(rows))


def contrast_each(cause: Cause, rows: pd.DataFrame, column: str, remark: str = "") -> list[Finding]:
    return [contrast(cause, own, column, remark) for _, own in rows.groupby("code")]


def unexplained(rows: pd.DataFrame, differs: pd.Series, column: str) -> list[Finding]:
    """Massive disagreement in the file as a whole, or in one code's rows. `rows` are those that could be compared."""
    if is_massive(differs):
        return contrast_each(Cause.UNEXPLAINED, rows[differs], column)
    is_in_massive_code = differs.groupby(rows["code"]).transform(is_massive).astype(bool)
    return contrast_each(Cause.UNEXPLAINED, rows[differs & is_in_massive_code], column)
