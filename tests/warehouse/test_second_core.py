"""What the warehouse does on a second thread."""

import random
import threading
from datetime import date

import pandas as pd
import pytest

from carteira.context import open_context
from carteira.warehouse import quotes
from carteira.warehouse.background import BackgroundWriter
from carteira.warehouse.publishing import Publisher
from tests.support.homes import query

DAY = date(2024, 1, 2)


def load_quote(warehouse, ticker, close, origin="feed"):
    warehouse.insert("raw_quotes", pd.DataFrame([{"date": DAY, "ticker": ticker, "close": close, "origin": origin}]))
    warehouse.record_change("raw_quotes", DAY, "a test")


def closes(stored):
    return dict(zip(stored.rows.ticker, stored.rows.close, strict=True))


def test_quotes_read_ahead_are_not_read_again_and_have_the_same_fingerprint(context, monkeypatch):
    warehouse = context.warehouse
    load_quote(warehouse, "PETR4", 30.0)
    fingerprint = warehouse.quotes.fingerprint()
    warehouse.quotes.read_ahead()
    assert warehouse.quotes.fingerprint() == fingerprint
    monkeypatch.setattr(quotes, "read_quotes", None)
    assert closes(warehouse.quotes.take()) == {"PETR4": 30.0}


def test_quotes_loaded_after_the_reading_are_not_missed_and_a_users_row_wins(context):
    warehouse = context.warehouse
    load_quote(warehouse, "PETR4", 30.0)
    load_quote(warehouse, "VALE3", 60.0)
    warehouse.quotes.read_ahead()
    before = warehouse.quotes.fingerprint()
    load_quote(warehouse, "PETR4", 31.0, origin="user")
    assert warehouse.quotes.fingerprint() != before
    assert closes(warehouse.quotes.take()) == {"PETR4": 31.0, "VALE3": 60.0}


def test_a_background_write_that_fails_fails_the_block():
    with pytest.raises(ZeroDivisionError), BackgroundWriter() as writer:
        writer.start(lambda: 1 / 0)


def test_an_error_waits_for_the_running_write_so_that_the_rollback_undoes_it(context):
    warehouse = context.warehouse
    failing = threading.Event()

    def write():
        failing.wait(timeout=60)
        load_quote(warehouse, "PETR4", 30.0)

    with pytest.raises(KeyError), warehouse.transaction(), BackgroundWriter() as writer:
        writer.start(write)
        failing.set()
        raise KeyError
    assert warehouse.value("SELECT count(*) FROM raw_quotes") == 0


FINAL = random.Random(1).randbytes(700_000)


@pytest.mark.parametrize(
    "draft",
    [FINAL, b"", FINAL[:300_000], FINAL + b"more", FINAL[:400_000] + b"changed" + FINAL[400_007:]],
    ids=["the same", "empty", "shorter", "longer", "one block differs"],
)
def test_whatever_a_killed_run_left_as_a_draft_the_published_file_is_the_private_one(tmp_path, draft):
    private = tmp_path / "warehouse.duckdb"
    private.write_bytes(FINAL)
    (tmp_path / "draft.duckdb").write_bytes(draft)
    Publisher(private, tmp_path / "published").publish()
    assert (tmp_path / "published").read_bytes() == FINAL


def test_rows_stored_after_the_copy_began_are_published_and_no_draft_is_left(home):
    with open_context(home) as context:
        context.warehouse.prepare_to_publish()
        load_quote(context.warehouse, "PETR4", 30.0)
        context.warehouse.publish()
        context.warehouse.prepare_to_publish()
    assert query(home, "FROM quotes").close.tolist() == [30.0]
    assert not (home.private / "draft.duckdb").exists()
