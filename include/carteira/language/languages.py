"""The languages that are offered."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Language:
    tag: str  # as browsers and HTML write it
    name: str  # in the language itself
    decimal_mark: str
    group_mark: str
    day_format: str  # of `str.format`
    period_format: str  # of `str.format`, with the short names of the period's first and last month

    @property
    def locale(self) -> str:
        """As gettext and Babel write it."""
        return self.tag.replace("-", "_")


ENGLISH = Language(
    tag="en",
    name="English",
    decimal_mark=".",
    group_mark=",",
    day_format="{year}-{month}-{day}",
    period_format="{year}-{month}",
)
PORTUGUESE = Language(
    tag="pt-BR",
    name="Português",
    decimal_mark=",",
    group_mark=".",
    day_format="{day}/{month}/{year}",
    period_format="{first}\N{EN DASH}{last}/{year}",
)
LANGUAGES = (ENGLISH, PORTUGUESE)


def find_language(tag: str) -> Language | None:
    """The language for `pt-BR`, `pt_br`, `pt` or `pt-PT`: the region does not decide."""
    wanted = _without_region(tag)
    return next((language for language in LANGUAGES if _without_region(language.tag) == wanted), None)


def _without_region(tag: str) -> str:
    return tag.strip().lower().replace("_", "-").partition("-")[0]
