"""The catalogue against the code that marks its phrases."""

import ast
import re
from itertools import pairwise

import pytest
from babel.messages.pofile import read_po

from carteira.language import PORTUGUESE, extraction, translate
from carteira.language.catalogues import catalogue_file
from carteira.language.templates import Kind, Template
from carteira.language.translating import DOMAIN, FOLDER
from carteira.metrics.catalogue import METRICS

FIELD = re.compile(r"\{[^}]*\}")
UPDATE = "run `python -m carteira.language.extraction`, and translate what it lists"


@pytest.fixture(scope="module")
def messages():
    with catalogue_file(FOLDER, DOMAIN, PORTUGUESE).open("rb") as file:
        return [message for message in read_po(file) if message.id]


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def test_the_catalogue_has_exactly_the_marked_phrases(messages):
    assert {message.id for message in messages} == {one.id for one in extraction.extract() if one.id}, UPDATE


def test_every_phrase_is_translated_with_the_same_fields(messages):
    for message in messages:
        fields = set(FIELD.findall(forms(message.id)[0]))
        assert not message.fuzzy
        for translation in forms(message.string):
            assert translation, f"{message.id}: {UPDATE}"
            assert set(FIELD.findall(translation)) == fields, message.id


def test_every_template_can_be_read_back(messages):
    for message in messages:
        fields = Template.parse(forms(message.id)[0]).fields
        assert all(field.followed_by for field, _ in pairwise(fields)), f"two fields touch in {message.id}"
        assert "\n" not in forms(message.id)[0], "each line is read by itself"
        assert ("count" in [field.name for field in fields]) == message.pluralizable, message.id


def test_each_mark_gives_its_fields_or_none():
    """Many of these lines run only on rare input, where a misspelt field would hide the message."""
    for file in extraction.PACKAGE.rglob("*.py"):
        source = file.read_text(encoding="utf-8")
        for call in ast.walk(ast.parse(source if "phrase(" in source else "")):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") in ("phrase", "counted_phrase"):
                wanted = {field.name for field in Template.parse(call.args[0].value).fields}
                assert {keyword.arg for keyword in call.keywords} in (wanted, set()), f"{file}:{call.lineno}"


def sample(field, position):
    """A value of the field's kind, in English and in Portuguese."""
    if field.name == "count":
        return "12", "12"
    if field.kind is Kind.NUMBER:
        return f"-{position},234.5", f"-{position}.234,5"
    if field.name == "quoted":
        return "'1,5.x'", "'1,5.x'"
    if field.kind is Kind.KEPT:
        return f"word_{position}", f"word_{position}"
    return f"2024-03-0{position}", f"0{position}/03/2024"


def test_no_template_is_taken_for_another(messages):
    for message in messages:
        english = forms(message.id)[0]
        expected = forms(message.string)[-1]
        for position, field in enumerate(Template.parse(english).fields, 1):
            given, wanted = sample(field, position)
            pattern = rf"\{{{field.name}\b[^}}]*\}}" if field.name else r"\{\}"
            english = re.sub(pattern, given, english)
            expected = re.sub(pattern, wanted, expected)
        assert translate(english, PORTUGUESE) == expected, message.id


def test_the_built_in_metrics_have_labels_in_the_catalogue(messages):
    known = {message.id for message in messages}
    assert [metric.label for metric in METRICS.values() if metric.label not in known] == ["DYMP"]
