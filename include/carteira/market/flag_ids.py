"""How a user, or a decision in the archive, names one flagged event."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from carteira.errors import CarteiraError
from carteira.language import phrase


@dataclass(frozen=True)
class FlagId:
    ticker: str
    last_cum_date: date
    kind: str

    def __str__(self) -> str:
        """As in PETR4:2024-05-02:missing_event, which needs no quotes in a shell."""
        return f"{self.ticker}:{self.last_cum_date}:{self.kind.replace(' ', '_')}"

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            ticker, day, kind = text.split(":")
            return cls(ticker.upper(), date.fromisoformat(day), kind.replace("_", " "))
        except ValueError:
            raise CarteiraError(
                f"{text!r} names neither a batch, such as 7, nor a flagged event, such as "
                "PETR4:2024-05-02:missing_event; `carteira quarantine --all` lists both"
            ) from None

    @property
    def title(self) -> str:
        return phrase("{ticker}: {kind} after {day}", ticker=self.ticker, kind=self.kind, day=self.last_cum_date)
