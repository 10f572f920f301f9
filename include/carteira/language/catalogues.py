"""Reads gettext catalogues from their .po files, so there is no compiled file that could be stale."""

import gettext
import io
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from carteira.language.languages import ENGLISH, Language

if TYPE_CHECKING:
    from babel.messages.catalog import Catalog


def catalogue_file(folder: Path, domain: str, language: Language) -> Path:
    return folder / language.locale / f"{domain}.po"


@cache
def load_catalogue(folder: Path, domain: str, language: Language) -> gettext.NullTranslations:
    """The translations in FOLDER/pt_BR/DOMAIN.po. A message that is missing, empty or fuzzy stays in English."""
    if language == ENGLISH:
        return gettext.NullTranslations()

    from babel.messages.mofile import write_mo

    compiled = io.BytesIO()
    write_mo(compiled, _read(folder, domain, language))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)


def translated_messages(folder: Path, domain: str, language: Language) -> list[str]:
    """The English of each message that has a translation; of one with a plural, its singular."""
    english = []
    for message in _read(folder, domain, language):
        if not message.id or not message.string or message.fuzzy:
            continue
        if isinstance(message.id, str):
            english.append(message.id)
        elif all(message.string):
            english.append(message.id[0])
    return english


@cache
def _read(folder: Path, domain: str, language: Language) -> "Catalog":
    from babel.messages.pofile import read_po

    with catalogue_file(folder, domain, language).open("rb") as file:
        return read_po(file, locale=language.locale, abort_invalid=True)
