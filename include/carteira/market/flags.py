"""Signs of a missing event and rows that could not be used, each with the line that would settle it."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from carteira.market.kinds import ChangeKind


class FlagKind(StrEnum):
    RENAME = "rename"
    MERGER = "merger"
    SPIN_OFF = "spin-off"
    HANDOUT = "handout"
    CHANGE_IN_SHARES = "change in shares"
    MISSING_EVENT = "missing event"
    UNKNOWN_LABEL = "unknown label"
    IMPLAUSIBLE = "implausible"
    IMPOSSIBLE_AMOUNT = "impossible amount"
    STALE_HISTORY = "stale cash history"
    STOPPED_TRADING = "stopped trading"


@dataclass(frozen=True)
class Flag:
    ticker: str
    last_cum_date: date
    kind: FlagKind
    evidence: str
    import_line: str | None = None
    applied: bool = False  # whether the event is in use


def share_event_line(ticker: str, day: date, kind: str, shares_after: object, price: object = "") -> str:
    return f"ticker,last_cum_date,kind,shares_after,price\n{ticker},{day},{kind},{shares_after},{price}"


def cash_event_line(ticker: str, day: date, kind: str, amount: object) -> str:
    return f"ticker,last_cum_date,kind,amount\n{ticker},{day},{kind},{amount}"


def handout_line(ticker: str, day: date, kind: str, value: object) -> str:
    return f"ticker,last_cum_date,kind,value\n{ticker},{day},{kind},{value}"


def ticker_change_line(
    old: str, new: str, first_date: date, kind: ChangeKind = ChangeKind.RENAME, ratio: object = 1
) -> str:
    return f"old_ticker,new_ticker,first_date,ratio,kind\n{old},{new},{first_date},{ratio},{kind}"
