"""What `import` tells, and what `withdraw` restores, in the published results of a small synthetic market."""

import random
import shutil
from contextlib import suppress
from datetime import date

import pandas as pd
import pytest
from typer.testing import CliRunner

from benchmarks.results import differences
from carteira import synthetic
from carteira.cli import app
from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.indices.definition import Catalogue
from carteira.loading.loader import Loader
from carteira.pipeline import compute, job
from carteira.pipeline.answers import signed
from carteira.reports.doctor import examine
from tests.support.homes import query
from tests.support.intake import rows as rows_of
from tests.support.page import client_of, read

LAST = date(2024, 12, 27)
# These record what happened, or how far the work has got. Every other table and view must be restored.
HISTORY = {
    *("batches", "validations", "changes", "state", "input_checksums", "alerts", "alert_deliveries", "fetch_log"),
    *("composition_revisions", "candidate_revisions", "revision_timing", "revision_scores", "track_record"),
    "decisions",
}
OF_A_REVISION = {"revision", "cause", "difference", "emitted_at", "checksums", "minor", "quotes_through"}
# Nested values are slow to compare one by one.
FLATTENED = {"metrics": "list_sum(map_values(metrics))", "checks": "list_sum([test.value FOR test IN checks])"}
UNCOMPARED = {"latest_revisions": OF_A_REVISION | {"b3_stage_stored"}, "forecasts": {"made_at"}}


@pytest.fixture(scope="module")
def original(tmp_path_factory, synthetic_market):
    home = Home(tmp_path_factory.mktemp("original"))
    home.settings.write_text('synthetic = true\nindices.enabled = ["IBOV", "IDIV", "ISEE"]\n')
    with synthetic.serve(synthetic_market) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("CARTEIRA_B3_URL", server.url)
        server.today = LAST
        job.run(home, date(2024, 9, 2), LAST)
    return home


@pytest.fixture
def copy(original, home):
    shutil.copytree(original.root, home.root)
    return home


@pytest.fixture(scope="module")
def members(original):
    sql = "FROM compositions WHERE (index_code, period, stage) = ('IBOV', '2024-09', 'final') ORDER BY weight DESC"
    return query(original, sql).ticker.tolist()


def assert_restored(home, original):
    sql = "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal ORDER BY column_index"
    selections = {}
    for table, columns in query(original, sql).groupby("table_name").column_name:
        left_out = UNCOMPARED.get(table, set()) | {"revision", "fingerprint"}
        compared = ", ".join(FLATTENED.get(name, f'"{name}"') for name in columns if name not in left_out)
        if table not in HISTORY:
            selections[table] = f"SELECT {compared} FROM {table}"
    assert len(selections) > 30
    # Comparing within rounding noise is slow, so it is left for the tables whose checksums differ.
    sums = [f"SELECT '{table}' AS name, sum(hash(r))::VARCHAR FROM ({rows}) r" for table, rows in selections.items()]
    ours, theirs = (set(rows_of(one, " UNION ALL ".join(sums))) for one in (home, original))
    queries = {table: f"{selections[table]} ORDER BY ALL" for table, _ in ours - theirs}
    assert differences(home.root, original.root, queries) == {}


def write(home, name, text):
    file = home.root.parent / name
    file.write_text(text)
    return file


def load(home, name, text):
    """Import a file, accepting it if it is held back. Returns its batch."""
    with suppress(CarteiraError):
        job.import_files(home, [write(home, name, text)])
    batch = query(home, "FROM batches WHERE address = ? ORDER BY batch_id", name).iloc[-1]
    if batch.status == "quarantined":
        job.accept(home, int(batch.batch_id), "it is right")
    return int(batch.batch_id)


def eligibility(members):
    return "index,period,ticker,score\n" + "".join(f"ISEE,2024-09,{ticker},70\n" for ticker in members[:15])


def later_quotes(original):
    quotes = query(original, "SELECT ticker, close, trades, quantity, volume FROM quotes WHERE date = ?", LAST)
    days = ("2024-12-30", "2025-01-02", "2025-01-03", "2025-01-06")
    rows = [quotes.assign(date=day).to_csv(index=False, header=day == days[0]) for day in days]
    return "".join(rows)


def random_files(chance, original, members):
    """One of each table that users can import."""
    one, other = chance.sample(members[:8], 2)
    days = query(original, "FROM trading_days WHERE date BETWEEN '2024-06-03' AND ?", LAST).date
    day = f"{chance.choice(days.tolist()):%Y-%m-%d}"
    n = chance.randint(2, 9)
    return {
        "quotes.csv": f"date,ticker,close,volume\n{day},{one},{n}.5,{n}000000000\n2024-08-28,{other},{n}.5,1000\n",
        "later.csv": later_quotes(original),
        "cash.csv": f"ticker,last_cum_date,kind,amount\n{one},{day},DIVIDENDO,0.{n}\n",
        "splits.csv": f"ticker,last_cum_date,kind,shares_after\n{one},{day},DESDOBRAMENTO,{n}\n",
        "handouts.csv": f"ticker,last_cum_date,kind,value\n{one},{day},CISAO,0.{n}\n",
        "changes.csv": f"old_ticker,new_ticker,first_date,kind,ratio\n{one},{other},{day},merger,{n}\n",
        "portfolio.csv": f"index,date,ticker,quantity\nIBOV,{day},{one},{n}000000\nIBOV,{day},{other},5000000\n",
        "levels.csv": f"index,date,level\nIBOV,{day},{n}0000\n",
        "counts.csv": f"as_of,issuer,common\n{day},{one[:4]},{n}000000\n",
        "sectors.csv": f"as_of,issuer,sector,subsector\n{day},{one[:4]},Saúde,Medicamentos\n",
        "float.csv": f"ticker,date,free_float\n{one},{day},{n}000000\n",
        "eligible.csv": eligibility(members),
    }


def decide(home, decision, batch_ids):
    """Accept or withdraw several batches, and compute once."""
    with open_context(home) as context:
        loader = job.catch_up(context)
        for batch_id in batch_ids:
            decision(loader, batch_id, signed("a trial"))
    job.run(home, None, LAST, offline=True)


def import_at_random(home, original, members, chance, names):
    """A name that comes twice gives two files of that table. Returns the batches, in a random order."""
    files = []
    for number, name in enumerate(names):
        files.append(write(home, f"{number}-{name}", random_files(chance, original, members)[name]))
    with suppress(CarteiraError):
        job.import_files(home, files)
    batches = query(home, "FROM batches WHERE ends_with(format, '_table') ORDER BY batch_id")
    assert len(batches) == len(names)
    decide(home, Loader.accept, batches.query("status == 'quarantined'").batch_id.tolist())
    assert len(query(home, "FROM composition_revisions")) > len(query(original, "FROM composition_revisions"))
    return chance.sample(batches.batch_id.tolist(), len(batches))


@pytest.mark.slow
def test_withdrawing_restores_every_published_result(copy, original, members):
    batch_ids = import_at_random(copy, original, members, random.Random(0), ["splits.csv", "later.csv"])
    decide(copy, Loader.withdraw, batch_ids)
    assert_restored(copy, original)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_so_does_withdrawing_stacked_imports_of_every_table_and_a_rebuild_agrees(copy, original, members, seed):
    chance = random.Random(seed)
    names = list(random_files(chance, original, members))
    batch_ids = import_at_random(copy, original, members, chance, names + chance.sample(names, 4))
    decide(copy, Loader.withdraw, batch_ids[:8])
    decide(copy, Loader.withdraw, batch_ids[8:])
    assert_restored(copy, original)

    revisions = len(query(copy, "FROM composition_revisions"))
    job.rebuild(copy)
    assert_restored(copy, original)
    assert len(query(copy, "FROM composition_revisions")) == revisions


def test_a_composition_that_only_an_import_made_possible_ends_with_it(copy, members):
    batch_id = load(copy, "eligible.csv", eligibility(members))
    weights = "SELECT period, stage, ticker, weight FROM compositions WHERE index_code = 'ISEE' ORDER BY ALL"
    computed = query(copy, weights)
    assert len(computed) > 0

    told = CliRunner().invoke(app, ["withdraw", str(batch_id), "--reason", "last year's list"])
    assert "Compositions withdrawn, as they can no longer be computed" in told.stdout
    assert query(copy, weights).empty
    assert len((copy.compositions / "ISEE/2025-01/preview1.r2.csv").read_text().splitlines()) == 1
    assert "Withdrawn composition: ISEE 2025-01 preview1" in query(copy, "FROM alerts").subject.tolist()
    assert "eligibility" in str(CliRunner().invoke(app, ["composition", "ISEE"]).exception)
    assert "no longer computed" in read(client_of(copy), "/index/ISEE/revisions").text

    load(copy, "eligible.csv", eligibility(members))
    assert query(copy, weights).equals(computed)


def test_a_dry_run_tells_what_the_import_then_does_and_doctor_points_at_the_harm(copy, members):
    def contents():
        return {file: file.read_bytes() for file in copy.root.rglob("*") if file.is_file()}

    largest = members[0]
    sql = "FROM compositions WHERE (index_code, period, stage, ticker) = ('IBOV', '2024-09', 'final', ?)"
    too_few = int(query(copy, sql, largest).quantity[0] * 0.6)
    file = write(copy, "float.csv", f"ticker,date,free_float,analyst\n{largest},2024-08-27,{too_few},Ana\n")
    findings_before = {finding.title for finding in examine(copy)}
    before = contents()
    rehearsed = CliRunner().invoke(app, ["import", str(file), "--dry-run"])
    assert contents() == before

    real = CliRunner().invoke(app, ["import", str(file)])
    assert (rehearsed.exit_code, rehearsed.stdout.splitlines()[1:]) == (real.exit_code, real.stdout.splitlines())
    assert "free float: 1 added, 0 replaced" in real.stdout
    assert "analyst" in real.stdout
    assert any(line.startswith("IBOV 2024-09 final") and largest in line for line in real.stdout.splitlines())

    (batch_id,) = query(copy, "FROM batches WHERE address = 'float.csv'").batch_id
    advice = [finding.title for finding in examine(copy) if f"carteira withdraw {batch_id} " in finding.mend]
    assert f"Import {batch_id} (float.csv) moved compositions away from B3's" in advice
    job.withdraw(copy, int(batch_id), "an old figure")
    assert {finding.title for finding in examine(copy)} == findings_before


def test_a_dry_run_fails_as_the_import_would(home, tmp_path):
    with pytest.raises(CarteiraError, match=r"absent\.csv"):
        job.import_files(home, [tmp_path / "absent.csv"], dry_run=True)
    assert [file.name for file in home.root.rglob("*") if file.is_file()] in ([], ["writer.lock"])


@pytest.mark.slow
def test_withdrawing_the_only_quotes_ends_every_result(home, original):
    home.root.mkdir()
    home.settings.write_text('synthetic = true\nindices.enabled = ["IBOV"]\n')
    quotes = query(original, "SELECT * EXCLUDE (origin) FROM quotes WHERE date >= '2023-08-01'").to_csv(index=False)
    batch_id = load(home, "quotes.csv", quotes)
    load(home, "counts.csv", query(original, "SELECT as_of, issuer, common, preferred FROM raw_share_counts").to_csv())
    job.run(home, date(2024, 9, 2), LAST, offline=True)
    levels = query(home, "FROM index_levels ORDER BY ALL")
    assert len(levels) > 0

    job.withdraw(home, batch_id, "a trial")
    for table in ("compositions", "index_levels", "forecasts", "metrics"):
        assert query(home, f"FROM {table}").empty, table
    load(home, "quotes.csv", quotes)
    assert query(home, "FROM index_levels ORDER BY ALL").equals(levels)


def compute_as_airflow_does(home):
    """The results in one task, and their files in the next."""
    with open_context(home) as context:
        job.catch_up(context)
        compute.update_results(context, Catalogue(home.definitions))
    job.run(home, None, LAST, offline=True)


@pytest.mark.slow
@pytest.mark.parametrize("start_again", [job.rebuild, compute_as_airflow_does])
def test_the_files_of_lost_revisions_do_not_pass_for_the_new_ones(copy, members, start_again):
    load(copy, "float.csv", f"ticker,date,free_float\n{members[0]},2024-08-01,2000000\n")
    latest = query(copy, "FROM latest_revisions WHERE revision > 1").iloc[0]
    stem = f"{latest.index_code}/{latest.period}/{latest.stage}"
    first, second = (pd.read_csv(copy.compositions / f"{stem}.r{number}.csv").weight for number in (1, 2))
    assert not first.equals(second)

    shutil.rmtree(copy.private)
    copy.published.unlink()
    start_again(copy)
    assert pd.read_csv(copy.compositions / f"{stem}.r1.csv").weight.tolist() == pytest.approx(second.tolist())
    assert not (copy.compositions / f"{stem}.r2.csv").exists()
    assert len(list(copy.compositions.glob(f"before-*/{stem}.r?.csv"))) == 2
