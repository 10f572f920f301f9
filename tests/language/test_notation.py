from datetime import date

import pytest

from carteira.language import ENGLISH, PORTUGUESE, find_language, load_catalogue, write_day, write_number, write_period


@pytest.mark.parametrize(
    ("value", "spec", "english", "portuguese"),
    [(1234567.891, ",.2f", "1,234,567.89", "1.234.567,89"), (-0.0525, "+.2%", "-5.25%", "-5,25%"), (7, "d", "7", "7")],
)
def test_numbers(value, spec, english, portuguese):
    assert write_number(value, spec, ENGLISH) == english
    assert write_number(value, spec, PORTUGUESE) == portuguese


def test_days_and_periods():
    assert write_day(date(2025, 5, 2), ENGLISH) == "2025-05-02"
    assert write_day(date(2025, 5, 2), PORTUGUESE) == "02/05/2025"
    assert write_period("2025-09", ENGLISH) == "2025-09"
    assert write_period("2025-09", PORTUGUESE) == "set\N{EN DASH}dez/2025"
    assert write_period("2025-13", PORTUGUESE) == "2025-13"


@pytest.mark.parametrize(
    ("tag", "language"), [("pt-BR", PORTUGUESE), ("PT_pt", PORTUGUESE), ("en-GB", ENGLISH), ("es", None), ("", None)]
)
def test_a_language_is_found_whatever_the_region(tag, language):
    assert find_language(tag) is language


def test_a_catalogue_is_read_from_its_po_file(tmp_path):
    (tmp_path / "pt_BR").mkdir()
    entries = 'msgid "share"\nmsgstr "ação"\n\n#, fuzzy\nmsgid "cap"\nmsgstr "boné"\n\nmsgid "unit"\nmsgstr ""\n'
    (tmp_path / "pt_BR" / "words.po").write_text(entries, encoding="utf-8")
    catalogue = load_catalogue(tmp_path, "words", PORTUGUESE)
    assert [catalogue.gettext(word) for word in ("share", "cap", "unit")] == ["ação", "cap", "unit"]
    assert load_catalogue(tmp_path, "words", ENGLISH).gettext("share") == "share"
