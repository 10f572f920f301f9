"""A tipping point as a sentence for a trader."""

from collections.abc import Callable
from dataclasses import dataclass

from carteira.language import phrase
from carteira.results.forecasts import StoredTippingPoint

CAVEAT = phrase("What it would take concerns one test only, and supposes that the other assets do as expected.")
_SCALES = (
    (1e9, phrase("R$ {number} billion")),
    (1e6, phrase("R$ {number} million")),
    (1e3, phrase("R$ {number} thousand")),
)
# The metrics whose payments count without the tax on JCP.
_AFTER_TAX = ("median_yield", "latest_yield", "lowest_yield")


def _volume(reais: float, more_decimals: int) -> str:
    for size, template in _SCALES:
        if reais >= size:
            return template.format(number=f"{reais / size:.{1 + more_decimals}f}")
    number = f"{reais:.{more_decimals}f}"
    return phrase("R$ {number}", number=number)


def _per_share(reais: float, more_decimals: int) -> str:
    number = f"{reais:,.{2 + more_decimals}f}"
    return phrase("R$ {number} a share", number=number)


def _per_year(fraction: float, more_decimals: int) -> str:
    number = f"{fraction:.{1 + more_decimals}%}"
    return phrase("{number} a year", number=number)


@dataclass(frozen=True)
class _Wording:
    noun: str
    amount: Callable[[float, int], str]


_WORDINGS = {
    "daily_volume": _Wording(phrase("average daily volume"), _volume),
    "dividend": _Wording(phrase("total of dividends and JCP"), _per_share),
    "volatility": _Wording(phrase("volatility"), _per_year),
    "price": _Wording(phrase("average price"), _per_share),
}


def sentence(
    point: StoredTippingPoint, index_code: str, clause: str, days_left: int, *, passes: bool, incumbent: bool
) -> str:
    """`passes` is whether the asset passes the test of `clause` if it does as expected."""
    wording = _WORDINGS[point.driver]
    subject = _subject(point, days_left)
    outcome = _outcome(index_code, passes=passes, incumbent=incumbent)
    if point.needed is None:
        expected = wording.amount(point.expected, 0)
        return phrase(
            "No plausible {subject} would by itself {outcome} (clause {clause}). We expect {expected}.",
            subject=subject,
            outcome=outcome,
            clause=clause,
            expected=expected,
        )

    look_alike = wording.amount(point.needed, 0) == wording.amount(point.expected, 0)
    more_decimals = 2 if look_alike else 0
    needed = wording.amount(point.needed, more_decimals)
    expected = wording.amount(point.expected, more_decimals)
    side = phrase("below") if passes == point.in_if_above else phrase("above")
    return phrase(
        "Its {subject} would have to be {side} {needed} to {outcome} (clause {clause}). We expect {expected}.",
        subject=subject,
        side=side,
        needed=needed,
        outcome=outcome,
        clause=clause,
        expected=expected,
    )


def _subject(point: StoredTippingPoint, days_left: int) -> str:
    noun = _WORDINGS[point.driver].noun
    if point.driver == "dividend" and point.measure in _AFTER_TAX:
        noun = phrase("{noun}, after tax,", noun=noun)
    if days_left == 1:
        return phrase("{noun} in the 1 trading day to the cut-off", noun=noun)
    return phrase("{noun} in the {days} trading days to the cut-off", noun=noun, days=days_left)


def _outcome(index_code: str, *, passes: bool, incumbent: bool) -> str:
    if passes:
        template = phrase("put it out of {index}") if incumbent else phrase("keep it out of {index}")
    else:
        template = phrase("keep it in {index}") if incumbent else phrase("put it in {index}")
    return template.format(index=index_code)
