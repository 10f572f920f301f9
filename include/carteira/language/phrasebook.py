"""A catalogue's templates, arranged so that those which may have written a text are found quickly."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from gettext import NullTranslations

from carteira.language.languages import Language
from carteira.language.templates import Template

# How writers put sentences together without a word of their own. These need no translation.
_PUNCTUATION = ("{text}.", "{text} ({remark})", "{file!s}: {text}", "{file!s}, {text}")


class Phrasebook:
    def __init__(self, language: Language, translations: NullTranslations, english: Iterable[str]) -> None:
        """`english` has the templates that `translations` knows."""
        self.language = language
        self.translations = translations
        self.fixed: set[str] = set()  # the phrases that have no field
        self._by_first_word: dict[str, list[Template]] = defaultdict(list)
        self._without_first_word: list[Template] = []
        for text in (*english, *_PUNCTUATION):
            self._add(Template.parse(text))

    def _add(self, template: Template) -> None:
        first_word, space, _ = template.opening.partition(" ")
        if not template.fields:
            self.fixed.add(template.text)
        elif space:
            self._by_first_word[first_word].append(template)
        else:
            self._without_first_word.append(template)

    def candidates(self, text: str) -> list[Template]:
        """The templates that start and end as the text does, those with the most words of their own first."""
        first_word, _, _ = text.partition(" ")
        found = [
            template
            for template in (*self._by_first_word.get(first_word, ()), *self._without_first_word)
            if template.longest_own_text in text
            and text.startswith(template.opening)
            and text.endswith(template.own_texts[-1])
        ]
        return sorted(found, key=lambda template: -template.own_length)

    def write(self, template: Template, values: Mapping[str, str]) -> str:
        """The template's translation, filled with values that are translated already."""
        if any(field.name == "count" for field in template.fields):
            count = 1 if values["count"] == "1" else 2
            translated = self.translations.ngettext(template.text, template.text, count)
        else:
            translated = self.translations.gettext(template.text)
        return Template.parse(translated).fill(values)
