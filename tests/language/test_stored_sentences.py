import duckdb

from tests.support.sentences import left_in_english, stored_sentences


def test_nothing_that_the_synthetic_market_stores_stays_in_english(published_home):
    with duckdb.connect(published_home.published, read_only=True) as db:
        sentences = stored_sentences(db)
    assert len(sentences) > 100
    assert left_in_english(sentences) == {}


def test_the_check_sees_english():
    unknown = ["a new kind of note", "fails: must have worst drawdown of at most 0.25"]
    assert list(left_in_english([*unknown, "first emission", "4.1"])) == unknown
