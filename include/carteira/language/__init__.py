"""The languages of the page and the rebalance report. What is stored, and what commands print, stays in English."""

from carteira.language.catalogues import load_catalogue
from carteira.language.languages import ENGLISH, LANGUAGES, PORTUGUESE, Language, find_language
from carteira.language.notation import write_day, write_number, write_period
from carteira.language.translating import translate

__all__ = [
    "ENGLISH",
    "LANGUAGES",
    "PORTUGUESE",
    "Language",
    "find_language",
    "load_catalogue",
    "translate",
    "write_day",
    "write_number",
    "write_period",
]
