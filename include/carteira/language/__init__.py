"""The languages of the page and the rebalance report. What is stored, and what commands print, stays in English."""

from carteira.language.catalogues import load_catalogue
from carteira.language.languages import ENGLISH, LANGUAGES, PORTUGUESE, Language, find_language
from carteira.language.lists import FEW, SEVERAL, all_of, any_of, some_of
from carteira.language.notation import write_day, write_number, write_period
from carteira.language.phrases import counted_phrase, phrase
from carteira.language.translating import translate

__all__ = [
    "ENGLISH",
    "FEW",
    "LANGUAGES",
    "PORTUGUESE",
    "SEVERAL",
    "Language",
    "all_of",
    "any_of",
    "counted_phrase",
    "find_language",
    "load_catalogue",
    "phrase",
    "some_of",
    "translate",
    "write_day",
    "write_number",
    "write_period",
]
