"""Finds what is still English in a view in Portuguese. It never reads a catalogue, so it sees what one lacks."""

import json
import re
from dataclasses import dataclass

from bs4 import BeautifulSoup

from tests.support.page import TABS, query

PORTUGUESE = {"Accept-Language": "pt-BR,pt;q=0.9,en;q=0.8"}

# None of these is a word in Portuguese.
_FUNCTION_WORDS = """the of and or is are was were be been has have had not it its in on at to from by with without that
    this than which when if an our we you your each any all none yet only but must would will cannot"""
# Words that the two languages spell alike, and the English terms of a Brazilian desk.
_ALIKE = "as do no for carteira total final real base capital volume beta item data circular zero ex"
# B3's terms, which the English views use too.
_FROM_B3 = "anexo negociabilidade dividendos diversos trailer"
_NAMES = """Airflow Excel Great Expectations Parquet CSV JSON UTC ISIN CVM BDR BDRs FII JCP DYMP EWMA IN HTTP
    COTAHIST ESG"""
_ALLOWED = set(f"{_ALIKE} {_FROM_B3} {_NAMES}".lower().split())
_BORROWED_TERMS = re.compile(
    r"\b(active share|tracking error|free float|penny stocks?|dividend yields?|yields?|units?|score|link|tag.along)\b",
    re.IGNORECASE,
)

_WORD = re.compile(r"\b[^\W\d_]{2,}\b")
_FILE = re.compile(r"(?<![^\s(])/\S+|[\w-]+\.(zip|txt|csv|xlsx)\b", re.IGNORECASE)
# In a period or on an axis. Some, such as "set" and "out", are English words anywhere else.
_MONTH = "(jan|fev|mar|abr|mai|jun|jul|ago|set|out|nov|dez)"
_MONTHS = re.compile(rf"\b({_MONTH}\N{{EN DASH}})?{_MONTH}/\d|\d/{_MONTH}\b")
_ISO_DATE = re.compile(r"\b\d{4}-\d{2}(?:-\d{2})?\b")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)+%?")
_BRAZILIAN_NUMBER = re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+%?)?|\d+,\d+%?")
_ATTRIBUTES = ("title", "aria-label", "placeholder", "alt", "data-done")
_CODES_AND_COMPANIES = """
SELECT concat_ws(' ', ticker, ticker[:4], name, share_class) FROM listings UNION SELECT index_code FROM indices
UNION SELECT index_code FROM raw_portfolios UNION SELECT segment FROM raw_quotes"""
_ALREADY_PORTUGUESE = """
SELECT concat_ws(' ', sector, subsector, segment) FROM raw_sectors UNION SELECT sector FROM listings
UNION SELECT kind FROM cash_events UNION SELECT kind FROM share_events"""
_CLAUSES = """
SELECT clause FROM candidate_revisions
UNION SELECT unnest([test.clause FOR test IN checks]) FROM candidate_revisions"""


def every_view(home, index_code="IBSD"):
    """An address of each view, and of the states that differ most: a member, an exit, a search, wrong addresses."""
    sql = """SELECT arg_max(ticker, weight), min(ticker) FILTER (NOT included) FROM candidates WHERE index_code = ?"""
    [(member, outsider)] = query(home, sql, index_code)
    return [
        *("/", "/index", "/flows", "/assets", "/assets?q=99999", "/quality"),
        *(f"/index/{index_code}{tab}" for tab in TABS),
        *(f"/asset/{ticker}?index={index_code}" for ticker in (member, outsider)),
        *(f"/index/{index_code}?period=2001-01", "/index/ZZZZ3", "/asset/ZZZZ3", "/quality?day=soon", "/nowhere"),
    ]


@dataclass(frozen=True)
class Names:
    """What a folder's data spells alike in every language."""

    indices: re.Pattern  # whole names, so that "Low Volatility" does not excuse "Volatility"
    exact: set  # codes, the words of companies' names, and the numbers of clauses
    portuguese: set  # the words of B3's sectors and events, in lower case


def names_in(home):
    def text_of(sql):
        return " ".join(text or "" for (text,) in query(home, sql))

    indices = [re.escape(name) for (name,) in query(home, "SELECT name FROM indices ORDER BY length(name) DESC")]
    return Names(
        indices=re.compile("|".join(indices)),
        exact={"IN", *_WORD.findall(text_of(_CODES_AND_COMPANIES)), *_NUMBER.findall(text_of(_CLAUSES))},
        portuguese=set(_WORD.findall(text_of(_ALREADY_PORTUGUESE).lower())),
    )


def english_left(portuguese_html, english_html, names):
    """Each text of the first that has an English word, date or number, after what gives it away.

    The two are the same view in each language, as served or as a browser holds it. `names` is from `names_in`.
    """
    english = names.indices.sub("", " ".join(texts(english_html)))
    english_words = {word.lower() for word in _WORD.findall(english) if word.isascii() and word not in names.exact}
    suspects = (english_words - _ALLOWED - names.portuguese) | set(_FUNCTION_WORDS.split())
    found = []
    for whole in texts(portuguese_html):
        text = _FILE.sub("", whole)
        rest = _BORROWED_TERMS.sub("", names.indices.sub("", _MONTHS.sub("", text)))
        words = [word for word in _WORD.findall(rest) if word.lower() in suspects]
        numbers = [number for number in _NUMBER.findall(text) if not _BRAZILIAN_NUMBER.fullmatch(number)]
        signs = [sign for sign in (*words, *numbers, *_ISO_DATE.findall(text)) if sign not in names.exact]
        if signs:
            found.append(f"{signs}: {whole}")
    return found


def texts(html):
    """All that a reader can see or hear, once each, but for commands, names set as code and users' own words."""
    page = BeautifulSoup(html, "html.parser")
    found = [comment for block in page.select("pre") for comment in _comments(block.text)]
    found += [code.text for code in page.select("code") if _is_a_sentence(code.text)]
    for element in page.select("code, pre, script, style, a[hreflang], [translate=no]"):
        element.extract()
    found += page.stripped_strings
    for element in page.find_all():
        found += [element[name] for name in _ATTRIBUTES if element.has_attr(name)]
        if element.has_attr("data-chart"):
            found += _chart_texts(json.loads(element["data-chart"]))
    return list(dict.fromkeys(found))


def _is_a_sentence(code):
    """English does not pass for having been set as code."""
    return not set(code.split()).isdisjoint(_FUNCTION_WORDS.split())


def _comments(commands):
    return [re.sub("`.*?`", "", comment) for comment in re.findall("  # (.*)", commands)]


def _chart_texts(chart):
    for series in chart["series"]:
        yield series["name"]
        yield from series["labels"]
        if not chart["dated"]:
            yield from series["x"]
