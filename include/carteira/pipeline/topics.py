"""The topics by which inputs are checksummed, so that a stage can tell which of them changed."""

from dataclasses import dataclass
from enum import StrEnum

from carteira.language import phrase


class Subject(StrEnum):
    """The values are stored in `input_checksums`, and a revision's cause quotes them."""

    SETTINGS = phrase("settings")
    QUOTES = phrase("quotes")
    CASH_EVENTS = phrase("cash events")
    SHARE_EVENTS = phrase("share events")
    TICKER_CHANGES = phrase("ticker changes")
    FREE_FLOAT = phrase("free float")
    UNDELIVERED_EVENTS = phrase("undelivered events")
    ROWS_SET_ASIDE = phrase("rows set aside")
    STOPS_IN_TRADING = phrase("stops in trading")
    SHARE_COUNTS = phrase("share counts")
    SECTORS = phrase("sectors")
    CALENDAR_DEPARTURES = phrase("turns")
    # Each of these has one topic per index.
    OFFICIAL_LEVELS = phrase("levels")
    OFFICIAL_PORTFOLIOS = phrase("portfolios")
    ELIGIBILITY_LIST = phrase("list")
    DEFINITION = phrase("definition")
    FINAL_PORTFOLIOS = "finals"


@dataclass(frozen=True)
class Topic:
    subject: Subject
    index_code: str | None = None

    def __str__(self) -> str:
        """As it is stored, such as "quotes" or "levels of IBOV"."""
        if self.index_code is None:
            return self.subject.value
        return phrase("{subject} of {code}", subject=self.subject, code=self.index_code)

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
