"""Finds what is still English in a view in Portuguese. It never reads a catalogue, so it sees what one lacks."""

import json
import re

from bs4 import BeautifulSoup

from tests.support.page import TABS, query

PORTUGUESE = {"Accept-Language": "pt-BR,pt;q=0.9,en;q=0.8"}

# None of these is a word in Portuguese.
_FUNCTION_WORDS = """the of and or is are was were be been has have had not it its in on at to from by with without that
    this than which when if an our we you your each any all none yet only but must would will cannot"""
# Words that the two languages spell alike, and the English terms of a Brazilian desk.
_ALIKE = """a as do no for carteira total final original real base capital volume beta item normal prévias data
    anexo circular prévia"""
_NAMES = """Airflow Excel Great Expectations Parquet CSV JSON UTC ISIN CVM BDR BDRs FII JCP DYMP EWMA IN HTTP
    COTAHIST Português"""
_ALLOWED = set(f"{_ALIKE} {_NAMES}".lower().split())
_BORROWED_TERMS = re.compile(
    r"\b(active share|tracking error|free float|penny stocks?|dividend yields?|yields?|units?|score|link|tag.along)\b",
    re.IGNORECASE,
)

_WORD = re.compile(r"\b[^\W\d_]{2,}\b")
_ISO_DATE = re.compile(r"\b\d{4}-\d{2}(?:-\d{2})?\b")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)+%?")
_BRAZILIAN_NUMBER = re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+%?)?|\d+,\d+%?")
_ATTRIBUTES = ("title", "aria-label", "placeholder", "alt", "data-done")
_PROPER_NAMES = """
SELECT concat_ws(' ', ticker, ticker[:4], name, share_class, sector) FROM listings
UNION SELECT concat_ws(' ', index_code, name) FROM indices"""
_CLAUSES = """
SELECT clause FROM candidate_revisions
UNION SELECT unnest([test.clause FOR test IN checks]) FROM candidate_revisions"""


def every_view(home, index_code="IBSD"):
    """An address of each view, and of the states that differ most: a member, an exit, a search, wrong addresses."""
    sql = """SELECT arg_max(ticker, weight), min(ticker) FILTER (NOT included) FROM candidates WHERE index_code = ?"""
    [(member, outsider)] = query(home, sql, index_code)
    return [
        *("/", "/index", "/flows", "/assets", "/assets?q=zzzz", "/quality"),
        *(f"/index/{index_code}{tab}" for tab in TABS),
        *(f"/asset/{ticker}?index={index_code}" for ticker in (member, outsider)),
        *(f"/index/{index_code}?period=2001-01", "/index/ZZZZ3", "/asset/ZZZZ3", "/quality?day=soon", "/nowhere"),
    ]


def names_in(home):
    """What the data spells alike in every language: companies, sectors, indices and the numbers of clauses."""
    names = " ".join(text for (text,) in query(home, _PROPER_NAMES))
    clauses = " ".join(text for (text,) in query(home, _CLAUSES))
    return {*_WORD.findall(names), *_NUMBER.findall(clauses)}


def english_left(portuguese_html, english_html, names):
    """Each text of the first that has an English word, date or number, after what gives it away.

    The two are the same view in each language, as served or as a browser holds it. `names` is from `names_in`.
    """
    english_words = {word.lower() for text in texts(english_html) for word in _WORD.findall(text)}
    suspects = (english_words - _ALLOWED) | set(_FUNCTION_WORDS.split())
    found = []
    for text in texts(portuguese_html):
        words = [word for word in _WORD.findall(_BORROWED_TERMS.sub("", text)) if word.lower() in suspects]
        numbers = [number for number in _NUMBER.findall(text) if not _BRAZILIAN_NUMBER.fullmatch(number)]
        signs = [sign for sign in (*words, *numbers, *_ISO_DATE.findall(text)) if sign not in names and sign != "IN"]
        if signs:
            found.append(f"{signs}: {text}")
    return found


def texts(html):
    """All that a reader can see or hear, once each. Code is left out, but for the comments of shell commands."""
    page = BeautifulSoup(html, "html.parser")
    found = [comment for block in page.select("pre") for comment in _comments(block.text)]
    for element in page.select("code, pre, script, style, a[hreflang], [translate=no]"):
        element.extract()
    found += page.stripped_strings
    for element in page.find_all():
        found += [element[name] for name in _ATTRIBUTES if element.has_attr(name)]
        if element.has_attr("data-chart"):
            found += _chart_texts(json.loads(element["data-chart"]))
    return list(dict.fromkeys(found))


def _comments(commands):
    return [re.sub("`.*?`", "", comment) for comment in re.findall("  # (.*)", commands)]


def _chart_texts(chart):
    for series in chart["series"]:
        yield series["name"]
        yield from series["labels"]
        if not chart["dated"]:
            yield from series["x"]
