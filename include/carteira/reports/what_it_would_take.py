"""A tipping point as a sentence for a trader."""

from collections.abc import Callable
from dataclasses import dataclass

from carteira.results.forecasts import StoredTippingPoint

CAVEAT = "What it would take concerns one test only, and supposes that the other assets do as expected."
_SCALES = ((1e9, "billion"), (1e6, "million"), (1e3, "thousand"))
# The metrics whose payments count without the tax on JCP.
_AFTER_TAX = ("median_yield", "latest_yield", "lowest_yield")


def _volume(reais: float, more_decimals: int) -> str:
    for size, word in _SCALES:
        if reais >= size:
            return f"R$ {reais / size:.{1 + more_decimals}f} {word}"
    return f"R$ {reais:.{more_decimals}f}"


def _per_share(reais: float, more_decimals: int) -> str:
    return f"R$ {reais:,.{2 + more_decimals}f} a share"


def _per_year(fraction: float, more_decimals: int) -> str:
    return f"{fraction:.{1 + more_decimals}%} a year"


@dataclass(frozen=True)
class _Wording:
    noun: str
    amount: Callable[[float, int], str]


_WORDINGS = {
    "daily_volume": _Wording("average daily volume", _volume),
    "dividend": _Wording("total of dividends and JCP", _per_share),
    "volatility": _Wording("volatility", _per_year),
    "price": _Wording("average price", _per_share),
}


def sentence(
    point: StoredTippingPoint, index_code: str, clause: str, days_left: int, *, passes: bool, incumbent: bool
) -> str:
    """`passes` is whether the asset passes the test of `clause` if it does as expected."""
    wording = _WORDINGS[point.driver]
    noun = wording.noun
    if point.driver == "dividend" and point.measure in _AFTER_TAX:
        noun += ", after tax,"
    days = "the 1 trading day" if days_left == 1 else f"the {days_left} trading days"
    subject = f"{noun} in {days} to the cut-off"
    verb = "put" if passes == incumbent else "keep"
    outcome = f"{verb} it out of {index_code}" if passes else f"{verb} it in {index_code}"
    if point.needed is None:
        expected = wording.amount(point.expected, 0)
        return f"No plausible {subject} would by itself {outcome} (clause {clause}). We expect {expected}."

    look_alike = wording.amount(point.needed, 0) == wording.amount(point.expected, 0)
    more_decimals = 2 if look_alike else 0
    needed = wording.amount(point.needed, more_decimals)
    expected = wording.amount(point.expected, more_decimals)
    side = "below" if passes == point.in_if_above else "above"
    return f"Its {subject} would have to be {side} {needed} to {outcome} (clause {clause}). We expect {expected}."
