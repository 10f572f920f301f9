"""Puts a stored English sentence into another language.

Sentences are stored in English, in published columns and in revisions that never change. So they are translated when
they are shown: each is written from a marked template (`phrases`), the catalogue translates the templates, and the
`reader` finds which of them wrote a text.
"""

from functools import cache, lru_cache
from pathlib import Path

from carteira.language import reader
from carteira.language.catalogues import load_catalogue, translated_messages
from carteira.language.languages import ENGLISH, Language
from carteira.language.phrasebook import Phrasebook
from carteira.language.reader import Reading

FOLDER = Path(__file__).parent / "locales"
DOMAIN = "sentences"


@lru_cache(maxsize=4096)
def translate(english: str, language: Language) -> str:
    """What the catalogue does not know stays in English."""
    if language == ENGLISH:
        return english
    return read(english, language).text


def read(english: str, language: Language) -> Reading:
    """The translation, with the parts that it kept as they were."""
    return reader.read(english, _phrasebook(language))


@cache
def _phrasebook(language: Language) -> Phrasebook:
    translations = load_catalogue(FOLDER, DOMAIN, language)
    return Phrasebook(language, translations, translated_messages(FOLDER, DOMAIN, language))
