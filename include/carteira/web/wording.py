"""Words, numbers and days in one language. Whatever becomes HTML here is escaped on the way."""

from datetime import date, datetime
from functools import cache
from pathlib import Path

from markupsafe import Markup, escape

from carteira.language import ENGLISH, Language, load_catalogue, translate, write_day, write_period
from carteira.web import formatting
from carteira.web.labels import LABELS

CATALOGUES = Path(__file__).with_name("locales")
DOMAIN = "page"
_BEFORE_A_COMMENT = "  # "
_MILLION = 1e6
_BILLION = 1e9


class Wording:
    """The page's own messages go through `gettext` and its kin. Sentences from the data go through `say`."""

    def __init__(self, language: Language) -> None:
        self.language = language
        self.is_english = language == ENGLISH
        self.catalogue = load_catalogue(CATALOGUES, DOMAIN, language)
        self.gettext = self.catalogue.gettext
        self.ngettext = self.catalogue.ngettext
        self.pgettext = self.catalogue.pgettext

    def label(self, code: str, kind: str) -> str:
        """A code that has no label, such as a user's own kind of event, is shown as it is."""
        label = LABELS[kind].get(code)
        return self.pgettext(label.context, label.english) if label else code

    def say(self, english: str) -> str:
        """A sentence that is stored, or that a lower part wrote. One that no catalogue knows stays as it is."""
        return translate(english, self.language)

    def said(self, english: str | None) -> Markup:
        """`say`, as HTML. Only a translation has its `commands` set as code."""
        text = self.say(english or "")
        return escape(text) if text == english else with_code(text)

    def prose(self, english: str) -> Markup:
        """A message as a sentence: a capital first, and `commands` set as code."""
        text = self.say(english)
        return with_code(text[:1].upper() + text[1:])

    def named(self, name: str | None) -> Markup:
        """Either words, such as "B3's portfolio of IBOV", or a file's name or content."""
        if not name:
            return Markup()
        return self.untranslated(name) if self.say(name) == name else self.said(name)

    def untranslated(self, text: str) -> Markup:
        """What is English in every language, such as a column's name. Among other words it is set as code."""
        return escape(text) if self.is_english else Markup("<code>{}</code>").format(text)

    def command(self, line: str) -> str:
        """A line for a shell, of which only the comment is translated."""
        command, mark, comment = line.partition(_BEFORE_A_COMMENT)
        return command + mark + self.say(comment)

    def number(self, value: float | None, spec: str = ",.0f") -> str:
        return formatting.number(value, spec, self.language)

    def amount(self, reais: float) -> str:
        """In English it is always in millions, like the tables beside it."""
        if abs(reais) >= _BILLION and not self.is_english:
            return self.gettext("R$ %(amount)s bn") % {"amount": self.number(reais / _BILLION, ",.2f")}
        return self.gettext("R$ %(amount)s m") % {"amount": self.number(reais / _MILLION, ",.1f")}

    def day(self, day: date | None) -> str:
        return write_day(day, self.language) if day else ""

    def minute(self, moment: datetime | None) -> str:
        return f"{self.day(moment)} {moment:%H:%M}" if moment else ""

    def period(self, period: str) -> str:
        return write_period(period, self.language)


@cache
def wording_in(language: Language) -> Wording:
    return Wording(language)


def with_code(text: str) -> Markup:
    """What is between backticks becomes a `code` element."""
    html = Markup()
    for position, part in enumerate(text.split("`")):
        is_quoted = position % 2 == 1
        html += Markup("<code>{}</code>").format(part) if is_quoted else part
    return html
