"""Finds days on which B3's portfolios did not do what our calendar expected."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from statistics import median

from duckdb import DuckDBPyConnection

from carteira.language import counted_phrase, phrase
from carteira.reconciliation.circumstances import Circumstances
from carteira.reconciliation.terms import Terms
from carteira.results.rows import read

# In trading days. Two snapshots further apart say little about the day of a change.
_LONGEST_GAP = 5
# Always more than that gap.
_LOOK_BACK = timedelta(days=14)
_SMALLEST_CHANGE = 1e-3
# A rebalance changes most quantities, and corporate events only a few: at most this many, or a third of the members.
_FEW_CHANGES = 2

_DAILY_PORTFOLIOS = """
SELECT index_code, date AS day, max(period) AS period, list(ticker) AS tickers, list(quantity) AS quantities
FROM official_portfolios WHERE basis = 'day' AND quantity > 0 AND date BETWEEN ? AND ?
GROUP BY index_code, date ORDER BY index_code, date"""


@dataclass(frozen=True)
class Surprise:
    index_code: str
    day: date
    expected: bool  # whether our calendar had a rebalance there, which then did not come
    detail: str


@dataclass(frozen=True)
class _Portfolio:
    index_code: str
    day: date
    period: str
    tickers: list[str]
    quantities: list[float]

    def by_security(self, market: Circumstances) -> dict[str, float]:
        securities = [market.listings.security(ticker, self.day) for ticker in self.tickers]
        return dict(zip(securities, self.quantities, strict=True))


def find(db: DuckDBPyConnection, terms: Terms, first: date, last: date) -> list[Surprise]:
    """Compare each of B3's daily portfolios from `first` to `last` with the one before it."""
    portfolios = read(db, _Portfolio, _DAILY_PORTFOLIOS, first - _LOOK_BACK, last)
    steps = [(old, new) for old, new in pairwise(portfolios) if new.day >= first and _is_comparable(old, new, terms)]
    if not steps:
        return []
    market = Circumstances(db, [portfolio.day for portfolio in portfolios])
    surprises = [_surprise(old, new, market, terms) for old, new in steps]
    return [surprise for surprise in surprises if surprise]


def _is_comparable(old: _Portfolio, new: _Portfolio, terms: Terms) -> bool:
    if old.index_code != new.index_code or new.day > terms.schedule.days.shift(old.day, _LONGEST_GAP):
        return False
    if new.index_code not in terms.annual:
        return True
    # An annual index has a calendar of its own and may be reweighed with the others, so no rebalance surprises.
    return old.day >= _period_start(new.day, terms) and old.day.year == new.day.year


def _period_start(day: date, terms: Terms) -> date:
    return terms.schedule.start(terms.schedule.period_of(day))


def _surprise(old: _Portfolio, new: _Portfolio, market: Circumstances, terms: Terms) -> Surprise | None:
    before = old.by_security(market)
    after = new.by_security(market)
    moves = _unexplained_moves(before, after, old.day, new.day, market)
    changed = _changed_quantities(before, after, old.day, new.day, market)

    # By the periods under which they are filed, which already allow for a rebalance that B3 moved.
    rebalance_was_due = old.period != new.period
    if rebalance_was_due and not moves and not changed:
        detail = phrase(
            "a new portfolio was due on {due}, but it is that of {day}", due=_period_start(new.day, terms), day=old.day
        )
        return Surprise(new.index_code, new.day, expected=True, detail=detail)
    many_changed = changed > max(len(after) / 3, _FEW_CHANGES)
    if not rebalance_was_due and (moves or many_changed):
        quantities = counted_phrase(
            "{count} of {total} quantities changed since {day}", count=changed, total=len(after), day=old.day
        )
        detail = "; ".join([*moves, quantities])
        return Surprise(new.index_code, new.day, expected=False, detail=detail)
    return None


def _unexplained_moves(
    before: dict[str, float], after: dict[str, float], first: date, last: date, market: Circumstances
) -> list[str]:
    """The entries and exits that no corporate event explains, in words."""
    moves = []
    for security in sorted(before.keys() ^ after.keys()):
        if market.out_of_reach(security, first, last) or market.succession(security, first, last):
            continue
        move = phrase("{ticker} joined") if security in after else phrase("{ticker} left")
        moves.append(move.format(ticker=market.listings.code_on(security, last)))
    return moves


def _changed_quantities(
    before: dict[str, float], after: dict[str, float], first: date, last: date, market: Circumstances
) -> int:
    """How many quantities moved against the others, share events apart."""
    ratios = [
        after[security] / before[security] / market.history.stated_split_factor(security, first, last)
        for security in before.keys() & after.keys()
    ]
    scale = median(ratios or [1])
    return sum(abs(ratio / scale - 1) > _SMALLEST_CHANGE for ratio in ratios)
