"""Which comparison each dataset gets."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from carteira.loading.comparing import cash, levels, portfolios, quotes, share_events, shares
from carteira.loading.comparing.findings import Finding
from carteira.loading.comparing.stored import Stored
from carteira.reading.parsed import Parsed


@dataclass(frozen=True)
class _Comparison:
    run: Callable[[Stored, pd.DataFrame], list[Finding]]
    code_column: str
    date_column: str


_BY_DATASET = {
    "quotes": _Comparison(quotes.compare, "ticker", "date"),
    "cash_events": _Comparison(cash.compare, "ticker", "last_cum_date"),
    "share_events": _Comparison(share_events.compare, "ticker", "last_cum_date"),
    "handouts": _Comparison(share_events.compare_handouts, "ticker", "last_cum_date"),
    "levels": _Comparison(levels.compare, "index_code", "date"),
    "free_float": _Comparison(shares.compare_floats, "ticker", "as_of"),
    "share_counts": _Comparison(shares.compare_counts, "issuer", "as_of"),
    "portfolios": _Comparison(portfolios.compare, "index_code", "date"),
}


def is_users_table(format_name: str) -> bool:
    """B3's and CVM's own files are not compared, whoever brings them."""
    return format_name.endswith("_table")


def compare(stored: Stored, parsed: Parsed) -> list[Finding]:
    findings = []
    for dataset, rows in parsed.frames.items():
        if dataset not in _BY_DATASET:
            continue
        comparison = _BY_DATASET[dataset]
        rows = rows.assign(code=rows[comparison.code_column], date=rows[comparison.date_column])
        rows = rows.dropna(subset=["code", "date"])
        if len(rows):
            findings += comparison.run(stored, rows.reset_index(drop=True))
    return findings
