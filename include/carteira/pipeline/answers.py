"""A user's answer on a quarantined batch or a flagged event, from the command line or from Airflow."""

import getpass
import os
from dataclasses import dataclass
from enum import StrEnum

from carteira.errors import CarteiraError
from carteira.loading.decisions import Signature
from carteira.market.flag_ids import FlagId


class AnswerError(CarteiraError):
    """The answer cannot be carried out as it is. Nothing of it was stored, so the question stands."""


class Choice(StrEnum):
    ACCEPT = "Accept"
    REJECT = "Reject"


@dataclass(frozen=True)
class Answer:
    about: int | FlagId  # a batch is known by its number
    choice: Choice
    signature: Signature
    lines: bytes | None = None  # for a flagged event, a table to import in place of the suggested lines
    # A question may have waited for days. Its answer must not overturn what was settled meanwhile.
    only_if_open: bool = False


def batch_or_flag(text: str) -> int | FlagId:
    return int(text) if text.isdecimal() else FlagId.parse(text)


def signed(reason: str | None, user: str | None = None) -> Signature:
    """By default, `user` is the operating system's."""
    if not reason or not reason.strip():
        raise AnswerError("a decision needs a reason")
    return Signature(reason.strip(), user or _system_user())


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # as in a container that runs under a bare number
        return f"uid {os.getuid()}"
