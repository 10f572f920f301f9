"""The page's catalogue has every message of the source, and no other, each with the same values and markup."""

import re

import pytest
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir
from babel.messages.frontend import parse_mapping_cfg
from babel.messages.pofile import read_po

from carteira.feeds.registry import DATASETS, FEEDS
from carteira.indices.provenance import InputBasis
from carteira.language import ENGLISH, LANGUAGES
from carteira.loading.batch import Status
from carteira.market.flags import FlagKind
from carteira.market.instruments import Instrument
from carteira.market.kinds import CashKind, ShareEventKind, Source
from carteira.reconciliation.tables import Cause, DifferenceKind, Timing
from carteira.reports.assets import Move
from carteira.reports.exports import FORMATS
from carteira.reports.findings import Severity
from carteira.reports.forms import FormKind
from carteira.reports.lookup import PORTFOLIOS
from carteira.web.labels import LABELS
from carteira.web.wording import CATALOGUES

TAG = re.compile("<[^>]*>")
PLACEHOLDER = re.compile(r"%\(\w+\)s|%%?")
CODES = {
    "basis": InputBasis,
    "cause": Cause,
    "data": [*DATASETS, *(feed.logged_as for feed in FEEDS)],
    "difference": DifferenceKind,
    "event": [*CashKind, *ShareEventKind],
    "flag": FlagKind,
    "form": FormKind,
    "format": FORMATS,
    "instrument": Instrument,
    "move": Move,
    "portfolio": PORTFOLIOS,
    "severity": Severity,
    "source": Source,
    "status": Status,
    "timing": Timing,
}


@pytest.fixture(scope="module", params=[one.locale for one in LANGUAGES if one != ENGLISH])
def messages(request):
    with (CATALOGUES / request.param / "page.po").open("rb") as file:
        return [message for message in read_po(file, abort_invalid=True) if message.id]


def forms_of(text):
    return [text] if isinstance(text, str) else list(text)


def test_it_has_the_messages_of_the_source_and_no_others(messages):
    with (CATALOGUES / "babel.cfg").open() as file:
        methods, options = parse_mapping_cfg(file)
    keywords = DEFAULT_KEYWORDS | {"Label": ((1, "c"), 2)}
    extracted = extract_from_dir(CATALOGUES.parent, methods, options, keywords)
    in_source = {(context, *forms_of(message)) for _, _, message, _, context in extracted}
    assert {(message.context, *forms_of(message.id)) for message in messages} == in_source


def test_each_message_is_translated_with_the_same_values_and_markup(messages):
    for message in messages:
        english = forms_of(message.id)[-1]
        assert not message.fuzzy, english
        for translation in forms_of(message.string):
            assert translation, english
            assert sorted(PLACEHOLDER.findall(translation)) == sorted(PLACEHOLDER.findall(english))
            assert TAG.findall(translation) == TAG.findall(english)
            # A message is HTML, and may stand in an attribute.
            assert not set(TAG.sub("", translation)) & set('<>&"'), translation


@pytest.mark.parametrize("kind", CODES)
def test_every_code_has_a_label(kind):
    assert set(CODES[kind]) <= LABELS[kind].keys()
