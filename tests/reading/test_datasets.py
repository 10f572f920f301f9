"""A dataset's columns come from the migrations alone."""

import pytest

from carteira import schema
from carteira.reading import datasets


def test_a_dataset_has_the_columns_of_its_raw_table_but_origin():
    assert list(datasets.columns_of("levels").items()) == [
        ("index_code", "str"),
        ("date", "datetime64[us]"),
        ("level", "float64"),
    ]
    assert datasets.columns_of("quotes")["bdi"] == "Int64"
    assert datasets.columns_of("ticker_changes")["price_history"] == "boolean"


def test_every_raw_table_of_a_warehouse_is_a_dataset(context):
    tables = context.warehouse.frame("SELECT table_name FROM duckdb_tables() WHERE table_name LIKE 'raw%'")
    assert sorted(tables.table_name) == [f"raw_{name}" for name in datasets.names()]
    for name in datasets.names():
        stored = context.warehouse.db.table(f"raw_{name}").columns
        assert list(datasets.columns_of(name)) == [column for column in stored if column != "origin"]


def test_later_migrations_add_rename_and_drop_columns(tmp_path):
    scripts = {
        "v1": "CREATE TABLE raw_lots (size INTEGER, old DATE, mark VARCHAR) -- no semicolon",
        "v2": "ALTER TABLE raw_lots ADD price DOUBLE; ALTER TABLE raw_lots DROP old; UPDATE raw_lots SET price = 1;",
        "v3": "ALTER TABLE raw_lots RENAME mark TO label;",
    }
    for version, script in scripts.items():
        (tmp_path / version).mkdir()
        (tmp_path / version / "1.sql").write_text(script)
    assert schema.column_types(tmp_path) == {"raw_lots": {"size": "INTEGER", "label": "VARCHAR", "price": "DOUBLE"}}


def test_a_dataset_without_a_table_says_what_is_missing():
    with pytest.raises(LookupError, match="no migration creates raw_lots"):
        datasets.from_rows("lots", [])
