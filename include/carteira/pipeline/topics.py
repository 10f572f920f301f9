"""The topics by which inputs are checksummed, so that a stage can tell which of them changed."""

from dataclasses import dataclass
from enum import StrEnum


class Subject(StrEnum):
    """The values are stored in `input_checksums`, and a revision's cause quotes them."""

    SETTINGS = "settings"
    QUOTES = "quotes"
    CASH_EVENTS = "cash events"
    SHARE_EVENTS = "share events"
    TICKER_CHANGES = "ticker changes"
    FREE_FLOAT = "free float"
    UNDELIVERED_EVENTS = "undelivered events"
    ROWS_SET_ASIDE = "rows set aside"
    STOPS_IN_TRADING = "stops in trading"
    SHARE_COUNTS = "share counts"
    SECTORS = "sectors"
    CALENDAR_DEPARTURES = "turns"
    # Each of these has one topic per index.
    OFFICIAL_LEVELS = "levels"
    OFFICIAL_PORTFOLIOS = "portfolios"
    ELIGIBILITY_LIST = "list"
    DEFINITION = "definition"
    FINAL_PORTFOLIOS = "finals"


@dataclass(frozen=True)
class Topic:
    subject: Subject
    index_code: str | None = None

    def __str__(self) -> str:
        """As it is stored, such as "quotes" or "levels of IBOV"."""
        if self.index_code is None:
            return self.subject.value
        return f"{self.subject} of {self.index_code}"

    @classmethod
    def parse(cls, stored: str) -> "Topic | None":
        """None for a topic that only another release knows."""
        subject, _, index_code = stored.partition(" of ")
        try:
            return cls(Subject(subject), index_code or None)
        except ValueError:
            return None


# What adjusted prices rest on, and with them every result.
PRICE_TOPICS = (
    Topic(Subject.SETTINGS),
    Topic(Subject.QUOTES),
    Topic(Subject.CASH_EVENTS),
    Topic(Subject.SHARE_EVENTS),
    Topic(Subject.TICKER_CHANGES),
)
IBOVESPA_LEVELS = Topic(Subject.OFFICIAL_LEVELS, "IBOV")
