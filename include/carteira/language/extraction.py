"""Finds every marked phrase. `python -m carteira.language.extraction` brings the catalogues up to date with them."""

import tomllib
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from carteira.language.catalogues import catalogue_file
from carteira.language.languages import ENGLISH, LANGUAGES, Language
from carteira.language.translating import DOMAIN, FOLDER

PACKAGE = Path(__file__).parent.parent
# As `pybabel extract -k phrase -k counted_phrase:1,1`: the English of a counted phrase is its own plural.
_KEYWORDS = {"phrase": None, "counted_phrase": (1, 1)}
_WORDS_OF_A_STEP = ("clause", "stay_clause", "of")


def extract(package: Path = PACKAGE) -> Catalog:
    """The phrases of the code, and the words of the definitions that are shipped."""
    found = Catalog()
    for file in sorted(package.rglob("*.py")):
        if "phrase(" in file.read_text(encoding="utf-8"):
            for _, message, _, _ in extract_from_file("python", file, _KEYWORDS):
                found.add(message, locations=[(file.relative_to(package).as_posix(), 0)])
    for file in sorted(package.glob("indices/*/*.toml")):
        for message in _words_of_definition(file):
            found.add(message, locations=[(file.parent.relative_to(package).as_posix(), 0)])
    return found


def _words_of_definition(file: Path) -> Iterator[str]:
    """Not its name, which is B3's."""
    definition = tomllib.loads(file.read_text(encoding="utf-8"))
    yield from definition.get("notes", [])
    for step in definition["steps"]:
        for key in _WORDS_OF_A_STEP:
            if any(map(str.isalpha, step.get(key, ""))):
                yield step[key]


def update(language: Language, found: Catalog) -> list[str]:
    """Adds new phrases without a translation, and drops those that are gone. Returns those still to translate."""
    path = catalogue_file(FOLDER, DOMAIN, language)
    with path.open("rb") as file:
        catalogue = read_po(file, abort_invalid=True)
    catalogue.update(found, no_fuzzy_matching=True, update_creation_date=False)
    for message in catalogue:
        # Babel takes "5% of" for a placeholder of the old kind.
        message.flags.discard("python-format")
    with path.open("wb") as file:
        write_po(file, catalogue, width=120, ignore_obsolete=True, include_lineno=False)
    return [str(message.id) for message in catalogue if message.id and not any(message.string or "")]


def main() -> None:
    found = extract()
    for language in LANGUAGES:
        if language != ENGLISH:
            for english in update(language, found):
                print(f"{language.tag} lacks: {english}")


if __name__ == "__main__":
    main()
