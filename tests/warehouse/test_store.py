import shutil
from datetime import date

import duckdb
import pandas as pd
import pytest

from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.warehouse import migrations
from carteira.warehouse.published import is_from_older_release, open_published

CONTRACT = {
    "quotes": "date ticker close trades quantity volume",
    "cash_events": "ticker last_cum_date kind amount",
    "metrics": "date ticker beta_252 beta_ma_252 beta_ma_756 ewma_volatility dymp",
    "rebalance_calendar": "period stage publish_date cutoff_date start_date",
    "compositions": "index_code period stage cutoff_date ticker weight quantity",
    "index_levels": "index_code portfolio variant date level",
}


def levels(**by_day):
    rows = [("IBOV", date(2024, 1, int(day[1:])), level, "user") for day, level in by_day.items()]
    return pd.DataFrame(rows, columns=["index_code", "date", "level", "origin"])


def test_the_published_file_keeps_the_contract_and_comments_every_column(context):
    context.warehouse.publish()
    with duckdb.connect(context.home.published, read_only=True) as db:
        for name, columns in CONTRACT.items():
            assert set(columns.split()) <= set(db.sql(f"FROM {name}").columns)
        assert (
            db.sql(
                "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal AND comment IS NULL"
            ).fetchall()
            == []
        )
        (tags,) = db.execute("SELECT tags FROM duckdb_databases() WHERE NOT internal").fetchone()
    assert tags["storage_version"].startswith("v1.4.0")


def test_an_open_notebook_blocks_nothing_and_keeps_its_copy(context):
    context.warehouse.publish()
    with duckdb.connect(context.home.published, read_only=True) as notebook:
        context.warehouse.insert("raw_levels", levels(d2=100))
        context.warehouse.publish()
        assert notebook.execute("SELECT count(*) FROM raw_levels").fetchone() == (0,)
        with open_published(context.home) as db:
            assert db.execute("SELECT count(*) FROM raw_levels").fetchone() == (1,)


@pytest.mark.parametrize(
    ("by_day", "copies", "stored"),
    [
        ({"d2": 100, "d4": 103}, 1, [(2, 100), (4, 103)]),
        ({"d2": 101, "d3": 100}, 1, [(2, 101), (3, 100)]),
        ({"d2": 100, "d3": 101}, 2, [(2, 100), (3, 101), (2, 100), (3, 101)]),
        ({}, 1, []),
        ({"d3": 101, "d2": 100}, 1, [(2, 100), (3, 101)]),
    ],
    ids=["other rows", "swapped values", "each row twice", "no rows", "the same rows, left in their order"],
)
def test_replace_writes_only_rows_that_differ(context, by_day, copies, stored):
    warehouse = context.warehouse
    warehouse.replace("raw_levels", levels(d2=100, d3=101))
    warehouse.replace("raw_levels", pd.concat([levels(**by_day)] * copies))
    assert warehouse.db.sql("SELECT day(date), level FROM raw_levels").fetchall() == stored


def test_a_failed_transaction_leaves_nothing(context):
    with pytest.raises(ZeroDivisionError), context.warehouse.transaction():
        context.warehouse.insert("raw_levels", levels(d2=100))
        raise ZeroDivisionError
    assert context.warehouse.value("SELECT count(*) FROM raw_levels") == 0


def test_a_lost_private_file_is_restored_from_the_published_one(home):
    with open_context(home) as context:
        context.warehouse.insert("raw_levels", levels(d2=100))
        context.warehouse.publish()
    shutil.rmtree(home.private)
    with open_context(home) as context:
        assert context.warehouse.value("SELECT level FROM raw_levels") == 100


def test_a_folder_from_a_newer_release_is_refused_untouched(home):
    with open_context(home) as context:
        context.warehouse.set("format_version", migrations.current_version() + 1)
        context.warehouse.publish()
    before = home.published.read_bytes()
    for opener in (open_context, open_published):
        with pytest.raises(CarteiraError, match="from a newer release"), opener(home):
            pass
    assert home.published.read_bytes() == before


@pytest.fixture
def next_schema(tmp_path):
    """Today's schema, with an empty folder for the next version's scripts."""
    schema = shutil.copytree(migrations.SCHEMA, tmp_path / "schema")
    folder = schema / f"v{migrations.current_version() + 1}"
    folder.mkdir()
    return folder


def test_a_migration_keeps_the_rows_and_renews_the_views(context, next_schema):
    warehouse = context.warehouse
    warehouse.insert("raw_levels", levels(d2=100))
    (next_schema / "1.sql").write_text("ALTER TABLE raw_levels ADD COLUMN note VARCHAR DEFAULT 'kept';")
    migrations.migrate(warehouse.db, warehouse.file, next_schema.parent)
    assert warehouse.records("SELECT level, note FROM raw_levels") == [{"level": 100, "note": "kept"}]
    assert warehouse.value("SELECT level FROM official_levels") == 100
    assert warehouse.get("format_version") == next_schema.name[1:]


def test_a_failed_migration_leaves_the_old_format_whole(context, next_schema):
    warehouse = context.warehouse
    warehouse.insert("raw_levels", levels(d2=100))
    (next_schema / "1.sql").write_text("DELETE FROM raw_levels; SELECT * FROM no_such_table;")
    with pytest.raises(duckdb.CatalogException):
        migrations.migrate(warehouse.db, warehouse.file, next_schema.parent)
    assert warehouse.value("SELECT level FROM raw_levels") == 100
    assert warehouse.get("format_version") == str(migrations.current_version())


@pytest.mark.parametrize(("printed", "label"), [(88_287.0, "as B3 serves it"), (8_828.7, "already restated")])
def test_ibovespas_division_by_ten_is_no_crash(context, printed, label):
    rows = [(date(1997, 2, 28), printed), (date(1997, 3, 3), 8_978.2)]
    frame = pd.DataFrame(rows, columns=["date", "level"]).assign(index_code="IBOV", origin="user")
    context.warehouse.insert("raw_levels", frame)
    found = context.warehouse.frame("FROM official_levels ORDER BY date")
    assert found.level.tolist() == pytest.approx([8_828.7, 8_978.2]), label
    assert found.published_level.tolist() == [printed, 8_978.2]


@pytest.mark.parametrize(
    "printed",
    [(50_000, 51_000, 5_200), (50_000, 5_100, 5_200), (5_000, 5_100, 5_200), (50_000, 51_000)],
    ids=["a session late", "on the day", "already restated", "ending on the day"],
)
def test_an_old_division_is_found_where_the_levels_step(context, printed):
    days = [date(1993, 8, 26), date(1993, 8, 27), date(1993, 8, 30)][: len(printed)]
    frame = pd.DataFrame({"date": days, "level": printed}).assign(index_code="IBOV", origin="user")
    context.warehouse.insert("raw_levels", frame)
    found = context.warehouse.frame("FROM official_levels ORDER BY date")
    assert found.level.tolist() == pytest.approx([50, 51, 52][: len(printed)])  # 1994 and 1997 divided it again


def test_an_added_column_gets_its_comment(context, next_schema):
    (next_schema / "1.sql").write_text("ALTER TABLE raw_levels ADD COLUMN note VARCHAR; -- B3's remark; if any\n")
    migrations.migrate(context.warehouse.db, context.warehouse.file, next_schema.parent)
    sql = "SELECT comment FROM duckdb_columns() WHERE table_name = ? AND column_name = 'note'"
    assert context.warehouse.value(sql, "raw_levels") == "B3's remark; if any"


def test_a_published_file_of_format_1_is_read_in_todays_format_and_left_alone(home, tmp_path):
    schema = tmp_path / "schema"
    shutil.copytree(migrations.SCHEMA / "v1", schema / "v1")
    (schema / "views.sql").write_text("SELECT 1;")
    home.root.mkdir()
    with duckdb.connect(home.published) as db:
        migrations.migrate(db, home.published, schema)
        db.execute("INSERT INTO raw_levels VALUES ('IBOV', '2024-01-02', 100, 'feed')")
    before = home.published.read_bytes()
    with open_published(home) as db:
        assert db.sql("SELECT level FROM official_levels").fetchall() == [(100,)]
        assert db.sql("FROM track_record").fetchall() == []
        assert is_from_older_release(db)
    assert home.published.read_bytes() == before
