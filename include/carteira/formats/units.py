"""Reads a unit's make-up, which companies write freely: '1 ON + 2 PN', '1 ação ordinária e 4 ações preferenciais'."""

import re
from dataclasses import dataclass

from carteira.reading.text import fold

_NUMBERS = {"um": 1, "uma": 1, "dois": 2, "duas": 2, "tres": 3, "quatro": 4, "cinco": 5}
_CLASS_BY_SUFFIX = {"3": "ON", "4": "PN", "5": "PNA", "6": "PNB", "7": "PNC", "8": "PND"}
_SPELLED = "|".join(_NUMBERS)
_PART = re.compile(
    rf"""\b(?P<count>\d+|{_SPELLED})\ ?(?:(?:{_SPELLED})\ )?(?:(?:acao|acoes)\ )?
    (?: [a-z][a-z0-9]{{3}}(?P<suffix>[3-8])
      | (?P<common>ons?|ordinarias?)
      | pn(?P<letter>[a-h])?s?
      | preferencia(?:l|is)(?:\ (?:d[ae]\ )?classe\ (?P<named_letter>[a-h]))?
    )\b""",
    re.VERBOSE,
)
# What is left of a text once its parts are read must not speak of anything else that the unit holds.
_SOMETHING_ELSE = re.compile(r"\d|recibo|bonus|bdr")
_LEAD_IN = re.compile(r"\b1 unit\b")


@dataclass(frozen=True)
class MakeUp:
    common: int
    preferred: int
    share_class: str  # of the preferred shares: PN, PNA and so on


def read_make_up(text: str) -> MakeUp | None:
    """None unless the text gives common shares, one class of preferred shares, and nothing else."""
    words = _LEAD_IN.sub("", fold(text))
    parts = list(_PART.finditer(words))
    counts = {_share_class(part): _count(part) for part in parts}
    common = counts.pop("ON", 0)
    unread_words = _PART.sub("", words)
    if len(parts) != 2 or len(counts) != 1 or _SOMETHING_ELSE.search(unread_words):
        return None
    share_class, preferred = counts.popitem()
    return MakeUp(common, preferred, share_class) if common and preferred else None


def _count(part: re.Match[str]) -> int:
    return _NUMBERS.get(part["count"]) or int(part["count"])


def _share_class(part: re.Match[str]) -> str:
    if part["suffix"]:
        return _CLASS_BY_SUFFIX[part["suffix"]]
    if part["common"]:
        return "ON"
    letter = part["letter"] or part["named_letter"] or ""
    return f"PN{letter.upper()}"
