"""CVM's reference forms (FRE) and registration forms (FCA)."""

import pytest

from carteira.formats.units import MakeUp, read_make_up
from tests.support.cvm import CNPJ, reference_forms, registration_forms
from tests.support.formats import parse, rows

FILINGS = [(7, CNPJ, "2024-05-29")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 ON + 2 PNs", MakeUp(1, 2, "PN")),
        ("1 ON / 2 PN", MakeUp(1, 2, "PN")),
        ("1 ON+ 4PN", MakeUp(1, 4, "PN")),
        ("1 ON E 2 PNA", MakeUp(1, 2, "PNA")),
        ("1 KLBN3 + 4 KLBN4", MakeUp(1, 4, "PN")),
        ("1 CPLE3 + 4 CPLE6", MakeUp(1, 4, "PNB")),
        ("2 ações preferenciais e 1 ação ordinária", MakeUp(1, 2, "PN")),
        ("1 Unit = 1 (uma) ação ordinária e 4 (quatro) ações preferenciais classe B", MakeUp(1, 4, "PNB")),
        ("uma ação ordinária e duas preferenciais", MakeUp(1, 2, "PN")),
        ("55 ON e 50 PN", MakeUp(55, 50, "PN")),
        ("1 PN + 3 recibos de subscrição", None),
        ("1 ON + 2 PN + 1 bônus de subscrição", None),
        ("1 ON + 1 PNA + 1 PNB", None),
        ("1 ON + 0 PN", None),
        ("não se aplica", None),
    ],
)
def test_a_units_make_up(text, expected):
    assert read_make_up(text) == expected


def test_the_registration_form_gives_shares_and_units_only():
    securities = [
        (7, "Ações Ordinárias", "aaaa3", "", ""),
        (7, "Ações Preferenciais", "NÃO HÁ", "", ""),
        (7, "Debêntures", "AAAA11", "", ""),
        (7, "Units", "AAAA11", "1 PN + 3 recibos", "2019-11-28"),
        (7, "Units", "000000", "1 ON E 2 PNA", ""),
        (7, "Units", "AAAA11", "vide estatuto", ""),
    ]
    parsed = parse(registration_forms(FILINGS, securities))
    assert rows(parsed, "kind ticker last_date unit_common unit_preferred unit_class") == [
        ("ON", "AAAA3", None, None, None, None),
        ("UNT", "AAAA11", "2019-11-28", None, None, None),
        ("UNT", None, None, 1, 2, "PNA"),
        ("UNT", "AAAA11", None, None, None, None),
    ]
    assert set(rows(parsed, "cnpj as_of")) == {("11111111000111", "2024-05-29")}
    assert parsed.warnings == ["line 7: the unit's make-up 'vide estatuto' is not understood"]


def test_classes_come_from_the_days_last_filing_without_its_zeros():
    filings = [*FILINGS, (8, CNPJ, "2024-05-29")]
    classes = [(7, "PNA", 10), (8, "PNA", 0), (8, "PNB", 700)]
    parsed = parse(reference_forms(filings, [(8, 300, 700), (7, 1, 10)], classes))
    assert rows(parsed, "common preferred", "free_float") == [(300, 700)]
    assert rows(parsed, "as_of share_class quantity", "class_floats") == [("2024-05-29", "PNB", 700)]


def test_an_unreadable_table_of_classes_does_not_cost_the_totals():
    parsed = parse(reference_forms(FILINGS, [(7, 300, 700)], [(7, "PNA", "many")]))
    assert rows(parsed, "common preferred") == [(300, 700)]
    assert "classe_acao_2024.csv, line 2: quantity 'many'" in parsed.warnings[0]


def test_one_companys_mistake_does_not_cost_the_others():
    filings = [*FILINGS, (8, "22.222.222/0001-22", "2024-05-30")]
    parsed = parse(reference_forms(filings, [(7, "many", 0), (8, 300, 0)]))
    assert rows(parsed, "cnpj common line") == [("22222222000122", 300, 3)]
    assert "line 2: common 'many'" in parsed.warnings[0]


@pytest.mark.parametrize("build", [reference_forms, registration_forms])
def test_a_year_without_filings_is_empty(build):
    assert not any(len(frame) for frame in parse(build([], [])).frames.values())
