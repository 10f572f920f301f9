"""Every published table, view and column says what it holds."""

import shutil

import duckdb
import pytest

from carteira.context import open_context
from carteira.schema import SCHEMA, current_version
from carteira.warehouse.descriptions import run_and_describe
from carteira.warehouse.migrations import migrate

DESCRIPTIONS = """
    SELECT table_name || '.' || column_name, comment FROM duckdb_columns() WHERE NOT internal
    UNION ALL SELECT table_name, comment FROM duckdb_tables()
    UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE NOT internal
"""


def descriptions_after(script):
    with duckdb.connect() as db:
        run_and_describe(db, script)
        return dict(db.sql(DESCRIPTIONS).fetchall())


def write_older_format(file, version, schema):
    for number in range(1, version + 1):
        shutil.copytree(SCHEMA / f"v{number}", schema / f"v{number}")
    file.parent.mkdir()
    with duckdb.connect(file) as db:
        migrate(db, file, schema)


@pytest.mark.parametrize("stored_format", range(current_version() + 1))
def test_all_is_described_in_a_new_folder_and_in_an_upgraded_one(home, tmp_path, stored_format):
    if stored_format:
        write_older_format(home.published, stored_format, tmp_path / "schema")
    with open_context(home) as context:
        context.warehouse.publish()
    with duckdb.connect(home.published, read_only=True) as db:
        found = dict(db.sql(DESCRIPTIONS).fetchall())
    assert [name for name, description in found.items() if not description] == []
    assert found["raw_sectors.sector"] == "Setor econômico"
    assert found["forecasts.by_own_rule"] == "As in candidate_revisions"
    assert found["candidates.by_own_rule"].startswith("Whether our rule alone takes it in")
    assert "volatility starts at the second return" in found["metrics"]


def test_a_table_is_described_however_it_is_laid_out():
    script = """
        -- A comment on a line of its own describes nothing; not even this table.
        create table if not exists lots ( -- Lotes de ações
          "size" DECIMAL(9, 2) DEFAULT 1, -- B3's size; -- in shares
          mark VARCHAR DEFAULT '-- no remark;', /* nor this */
          parts STRUCT(
              name VARCHAR, size INTEGER
          )[], -- Its parts
          UNIQUE (mark) -- No column
        );
    """
    assert descriptions_after(script) == {
        "lots": "Lotes de ações",
        "lots.size": "B3's size; -- in shares",
        "lots.mark": None,
        "lots.parts": "Its parts",
    }


@pytest.mark.parametrize(
    "addition",
    [
        "ALTER TABLE lots ADD COLUMN note VARCHAR; -- A note",
        "alter table lots add note varchar -- A note\n;",
        "ALTER TABLE lots\n    ADD COLUMN IF NOT EXISTS \"note\" VARCHAR DEFAULT ';';  --A note\r\n",
        "ALTER TABLE lots ADD COLUMN note VARCHAR; COMMENT ON COLUMN lots.note IS 'A note';",
        "ALTER TABLE lots ADD COLUMN draft VARCHAR; -- A note\nALTER TABLE lots RENAME draft TO note;",
        "ALTER TABLE lots ADD COLUMN note INTEGER; -- A note\nALTER TABLE lots ALTER note TYPE VARCHAR;",
    ],
)
def test_an_added_column_is_described_and_the_others_stay_so(addition):
    script = f"CREATE TABLE lots ( -- Lots\n size INTEGER -- Shares\n);\n{addition}"
    assert descriptions_after(script) == {"lots": "Lots", "lots.size": "Shares", "lots.note": "A note"}


def test_a_view_inherits_from_the_first_table_that_it_mentions():
    script = """
        CREATE TABLE asks (price DOUBLE -- Asked
        );
        CREATE TABLE bids (price DOUBLE -- Offered
        );
        CREATE VIEW spreads AS -- From the asks
        -- The asks are named first in this comment, which does not count.
        SELECT b.price,
            a.price - b.price AS spread -- The gap
        FROM bids b, asks a;
    """
    found = descriptions_after(script)
    assert (found["spreads"], found["spreads.price"], found["spreads.spread"]) == (
        "From the asks",
        "Offered",
        "The gap",
    )
