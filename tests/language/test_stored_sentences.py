import duckdb
import pytest

from carteira.language import PORTUGUESE, translate
from tests.support.sentences import left_in_english, stored_sentences


def test_nothing_that_the_synthetic_market_stores_stays_in_english(published_home):
    with duckdb.connect(published_home.published, read_only=True) as db:
        sentences = stored_sentences(db)
    assert len(sentences) > 100
    assert left_in_english(sentences) == {}


def test_the_check_sees_english():
    unknown = ["a new kind of note", "fails: must have worst drawdown of at most 0.25"]
    assert list(left_in_english([*unknown, "first emission", "4.1"])) == unknown


@pytest.mark.parametrize(
    ("english", "portuguese"),
    [
        (
            "these columns are ignored: 'source', 'analyst'; its Close is loaded, not its Adj Close",
            "estas colunas são ignoradas: `'source', 'analyst'`; a coluna carregada é `Close`, e não `Adj Close`",
        ),
        (
            "1,204 rows without a close or without trades are left out, from line 7",
            "1.204 linhas sem fechamento ou sem negócios ficam de fora, a partir da linha 7",
        ),
        ("row 9, of another class than PETR4, is left out", "linha 9, de classe diferente de PETR4, fica de fora"),
        (
            "sheet IBOV: row 90 is a total or a note, and is left out",
            "aba `IBOV`: linha 90 é um total ou uma observação, e fica de fora",
        ),
    ],
)
def test_the_warnings_on_a_users_file(english, portuguese):
    assert translate(english, PORTUGUESE) == portuguese
