"""Says how a revision of a composition differs from the one before."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from carteira.language import phrase

# A revision that changes nothing but weights, and less of the weight than this, is minor.
_MINOR_SHARE = 1e-5
# A weight that moves by less than this is not said to have moved.
_ROUNDING_NOISE = 1e-9
_SAME_WEIGHTS = phrase("the same members and weights; quantities or the basis of an input changed")


@dataclass(frozen=True)
class Outline:
    weights: pd.Series  # of the members, by ticker
    complete: bool
    cutoff_date: date
    start_date: date


@dataclass(frozen=True)
class Difference:
    text: str
    is_minor: bool


NO_DIFFERENCE = Difference("", is_minor=False)


def compare(old: Outline, new: Outline) -> Difference:
    phrases = _changes_besides_weights(old, new)
    moves = new.weights.sub(old.weights, fill_value=0).abs()
    active_share = float(moves.sum()) / 2
    is_minor = not phrases and active_share < _MINOR_SHARE
    if moves.max() > _ROUNDING_NOISE:
        phrases.append(
            phrase("{share:.4%} of the weight moved, most in {ticker}", share=active_share, ticker=moves.idxmax())
        )
    return Difference("; ".join(phrases) or _SAME_WEIGHTS, is_minor)


def _changes_besides_weights(old: Outline, new: Outline) -> list[str]:
    entries = new.weights.index.difference(old.weights.index)
    exits = old.weights.index.difference(new.weights.index)
    phrases = []
    if len(entries):
        phrases.append(phrase("in: {tickers}", tickers=", ".join(entries)))
    if len(exits):
        phrases.append(phrase("out: {tickers}", tickers=", ".join(exits)))
    if old.complete != new.complete:
        phrases.append(phrase("now complete") if new.complete else phrase("now incomplete"))
    if old.cutoff_date != new.cutoff_date or old.start_date != new.start_date:
        phrases.append(
            phrase("now cut off on {cutoff} and starting on {start}", cutoff=new.cutoff_date, start=new.start_date)
        )
    return phrases
