"""Signs of a missing event and rows that could not be used, each with the line that would settle it."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from carteira.language import phrase
from carteira.market.kinds import ChangeKind


class FlagKind(StrEnum):
    RENAME = phrase("rename")
    MERGER = phrase("merger")
    SPIN_OFF = phrase("spin-off")
    HANDOUT = phrase("handout")
    CHANGE_IN_SHARES = phrase("change in shares")
    MISSING_EVENT = phrase("missing event")
    UNKNOWN_LABEL = phrase("unknown label")
    IMPLAUSIBLE = phrase("implausible")
    IMPOSSIBLE_AMOUNT = phrase("impossible amount")
    STALE_HISTORY = phrase("stale cash history")
    STOPPED_TRADING = phrase("stopped trading")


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
