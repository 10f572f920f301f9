"""What a table's own numbers say against reading them as we would. Each finding is a doubt, in words."""

from datetime import date

import pandas as pd

from carteira.reading.grid import Sheet
from carteira.reading.parsed import Parsed

# Fewer rows than this may be a deliberate correction.
_ROWS_FOR_A_PATTERN = 5
_SHARE_FOR_A_PATTERN = 0.2
_FURTHEST_AVERAGE_FROM_CLOSE = 1.4
_RANGE_LEEWAY = 1.02
_ROUND_LOT = 100
_ROUND_FIGURE = 10_000
_NEARLY_ALL = 0.9


def doubts_on_quotes(rows: pd.DataFrame, sheet: Sheet) -> list[str]:
    """`rows` has every column of a table of quotes."""
    found = [_volume_in_shares(rows, sheet), _volume_at_odds(rows, sheet)]
    return [doubt for doubt in found if doubt]


def _volume_in_shares(rows: pd.DataFrame, sheet: Sheet) -> str | None:
    """Shares trade in lots of 100, and their value in R$ is seldom so round."""
    traded = rows[(rows["volume"] > 0) & rows["quantity"].isna()]
    volumes = traded["volume"].drop_duplicates()
    in_lots = (volumes % _ROUND_LOT == 0).mean() >= _NEARLY_ALL
    is_rounded = (volumes % _ROUND_FIGURE == 0).mean() >= _SHARE_FOR_A_PATTERN
    if len(volumes) < _ROWS_FOR_A_PATTERN or not in_lots or is_rounded:
        return None
    return (
        f"the volume looks like shares, not R$: from {sheet.unit} {traded['line'].iloc[0]} on, it is in lots of 100. "
        "If so, rename the column to quantity"
    )


def _volume_at_odds(rows: pd.DataFrame, sheet: Sheet) -> str | None:
    traded = rows[(rows["volume"] > 0) & (rows["quantity"] > 0)]
    paid = traded["volume"] / traded["quantity"]
    lowest = (traded["low"] / _RANGE_LEEWAY).fillna(traded["close"] / _FURTHEST_AVERAGE_FROM_CLOSE)
    highest = (traded["high"] * _RANGE_LEEWAY).fillna(traded["close"] * _FURTHEST_AVERAGE_FROM_CLOSE)
    is_odd = ~paid.between(lowest, highest)
    is_in_shares = is_odd.any() and (paid[is_odd] == 1).all()
    if not _is_pattern(is_odd) and not (is_in_shares and is_odd.mean() >= _NEARLY_ALL):
        return None
    first = traded[is_odd].iloc[0]
    cause = (
        "the volume is in shares, not R$" if is_in_shares else "the prices are adjusted, or a column has another unit"
    )
    return (
        f"{cause}: in {is_odd.sum():,} of {len(traded):,} rows the volume is not quantity times price. On {sheet.unit} "
        f"{first['line']} it gives {paid[is_odd].iloc[0]:.6g} a share, and the close is {first['close']:.6g}"
    )


def _is_pattern(is_odd: pd.Series) -> bool:
    return is_odd.sum() >= _ROWS_FOR_A_PATTERN and is_odd.mean() >= _SHARE_FOR_A_PATTERN


def doubts_on_events(rows: pd.DataFrame, sheet: Sheet) -> list[str]:
    """For a table that has ex-dates too."""
    is_late = rows["last_cum_date"] >= rows["ex_date"]
    if not is_late.any():
        return []
    line = rows["line"][is_late].iloc[0]
    return [f"the last cum dates look like ex-dates: on {sheet.unit} {line}, it is not before the row's own ex-date"]


def doubts_on_days(parsed: Parsed, sheet: Sheet, imported_on: date) -> list[str]:
    """One mistyped year would become the market's last day."""
    doubts = []
    for dataset in ("quotes", "levels"):
        if dataset not in parsed.frames:
            continue
        rows = parsed.frames[dataset]
        ahead = rows[rows["date"] > pd.Timestamp(imported_on)]
        if len(ahead):
            first = ahead.iloc[0]
            day = f"{first['date']:%Y-%m-%d}, on {sheet.unit} {first['line']},"
            doubts.append(f"{day} has not come yet. Check the year, and the order of day and month")
    return doubts
