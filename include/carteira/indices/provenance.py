"""What a composition rests on, what it must say about itself, and the error for an input that it cannot do without."""

from dataclasses import dataclass, field
from enum import StrEnum

from carteira.errors import CarteiraError
from carteira.language import phrase


class MissingInputError(CarteiraError):
    """An index cannot be computed; the message says what it needs."""


class InputBasis(StrEnum):
    """How far an input can be trusted. Revisions store these words."""

    OFFICIAL = phrase("official")
    USER = phrase("user")
    ESTIMATED = phrase("estimated")
    B3_MEMBERS = phrase("b3_members")  # B3's published members, in place of a list that is not public


@dataclass(frozen=True)
class Input:
    name: str
    basis: InputBasis
    detail: str


@dataclass
class Provenance:
    inputs: dict[str, Input] = field(default_factory=dict)  # by name
    notes: list[str] = field(default_factory=list)  # warnings
    gaps: list[str] = field(default_factory=list)  # inputs known to be missing; they make the result incomplete

    def used(self, source: Input) -> None:
        self.inputs[source.name] = source
