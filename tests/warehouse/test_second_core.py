"""What the warehouse does on a second thread."""

import threading
from datetime import date

import pandas as pd
import pytest

from carteira.warehouse import quotes
from carteira.warehouse.background import BackgroundWriter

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
