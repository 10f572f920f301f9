import shutil
from datetime import date

import pytest

from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.pipeline import job, rebuilding
from tests.support.intake import column, raw_tables, rows, run

FORECASTS = "FROM forecasts ORDER BY as_of"


def contents(home):
    return {file: file.read_bytes() for file in home.root.rglob("*") if file.is_file()}


def test_a_rebuild_gives_the_same_raw_tables_from_the_archive_alone(home, b3, tmp_path):
    b3.today = date(2024, 10, 31)
    job.run(home, date(2024, 10, 1), date(2024, 10, 15))
    b3.cash = [("PETR4", date(2024, 8, 21), 0.55), ("VALE3", date(2024, 10, 16), 2)]
    b3.closes[date(2024, 10, 14), "PETR4"], b3.shares = 11, 2000
    job.run(home, None, date(2024, 10, 22))
    (tmp_path / "a.csv").write_text("ticker,last_cum_date,kind,amount\nPETR4,2024-08-21,DIVIDENDO,0.6\n")
    job.import_files(home, [tmp_path / "a.csv"])
    before = raw_tables(home), rows(home, "FROM batches ORDER BY 1")
    shutil.rmtree(home.private), home.published.unlink(), b3.requests.clear()
    job.rebuild(home)
    assert (raw_tables(home), rows(home, "FROM batches ORDER BY 1")) == before
    assert column(home, "SELECT value FROM state WHERE key = 'covered_from'") == ["2024-10-01"]
    assert b3.requests == []


def test_what_was_emitted_is_carried_over_from_the_published_file_when_the_private_one_is_damaged(home, b3):
    with open_context(home) as context:
        context.warehouse.raise_alert("sent", "drift", None, "subject", "body")
    run(home, b3)
    (home.private / "warehouse.duckdb").write_bytes(b"damaged")
    job.rebuild(home)
    assert column(home, "SELECT key FROM alerts") == ["sent"]


@pytest.mark.parametrize("harm", ["newer release", "checksum", "lacks"])
def test_a_rebuild_that_fails_changes_nothing(home, b3, harm):
    run(home, b3)
    manifest = home.archive / "manifest.jsonl"
    if harm == "newer release":
        with open_context(home) as context:
            context.warehouse.set("format_version", 99)
    elif harm == "checksum":
        next(home.archive.glob("objects/*/*")).write_bytes(b"changed")
    else:
        manifest.write_text("".join(manifest.read_text().splitlines(keepends=True)[:-1]))
    before = contents(home)
    with pytest.raises(CarteiraError, match=harm):
        job.rebuild(home)
    assert contents(home) == before


def store_forecasts(home):
    """Returns them as they are published."""
    with open_context(home) as context:
        context.warehouse.execute(
            """INSERT INTO forecasts BY NAME
            SELECT DATE '2024-01-01' + n::INT AS as_of, 'IBOV' AS index_code, '2025-01' AS period, 'PETR4' AS ticker,
                true AS included, false AS incumbent, n / 200 AS probability, '' AS clause, '' AS reason,
                MAP {'beta': n} AS metrics, [] AS checks
            FROM range(200) numbers(n)"""
        )
        context.warehouse.publish()
    return rows(home, FORECASTS)


@pytest.mark.slow
def test_forecasts_outlive_a_rebuild_that_is_cut_short_and_the_one_that_follows(home, b3, monkeypatch):
    def killed(*arguments):
        raise KeyboardInterrupt

    run(home, b3)
    before = store_forecasts(home)
    for module, step in [(rebuilding, "refile"), (job, "catch_up")]:  # before and after the swap
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(module, step, killed)
            job.rebuild(home)
    home.published.unlink()
    job.run(home, None, b3.today, offline=True)
    assert len(before) == 200
    assert rows(home, FORECASTS) == before
