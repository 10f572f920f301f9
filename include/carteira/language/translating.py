"""Puts a stored English sentence into another language."""

from pathlib import Path

from carteira.language.catalogues import load_catalogue
from carteira.language.languages import Language

FOLDER = Path(__file__).parent / "locales"
DOMAIN = "sentences"


def translate(english: str, language: Language) -> str:
    """Text that the catalogue does not know comes back unchanged."""
    return english and load_catalogue(FOLDER, DOMAIN, language).gettext(english)
