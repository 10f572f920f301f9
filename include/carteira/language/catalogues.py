"""Reads gettext catalogues from their .po files, so there is no compiled file that could be stale."""

import gettext
import io
from functools import cache
from pathlib import Path

from carteira.language.languages import ENGLISH, Language


def catalogue_file(folder: Path, domain: str, language: Language) -> Path:
    return folder / language.locale / f"{domain}.po"


@cache
def load_catalogue(folder: Path, domain: str, language: Language) -> gettext.NullTranslations:
    """The translations in FOLDER/pt_BR/DOMAIN.po. A message that is missing, empty or fuzzy stays in English."""
    if language == ENGLISH:
        return gettext.NullTranslations()

    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    with catalogue_file(folder, domain, language).open("rb") as file:
        catalogue = read_po(file, locale=language.locale, abort_invalid=True)
    compiled = io.BytesIO()
    write_mo(compiled, catalogue)
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)
