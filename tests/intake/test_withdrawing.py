"""Withdrawing an import leaves the raw tables as if it had never been loaded."""

import getpass
import json
import random
import shutil
from datetime import date

import pytest
from typer.testing import CliRunner

from carteira.archive import Archive
from carteira.cli import app
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.loading import loader
from carteira.pipeline import job
from tests.support.cvm import CNPJ, reference_forms, registration_forms
from tests.support.intake import column, raw_tables, rows, run
from tests.support.mock_b3 import cotahist_zip, quote_line

CASH = "ticker,last_cum_date,kind,amount\n"
AMOUNTS = "SELECT amount FROM raw_cash_events WHERE source = 'user' ORDER BY 1"
LAST_FILE = "SELECT max(batch_id) FROM batches WHERE origin = 'user' AND format NOT IN ('acceptance', 'withdrawal')"


def load(home, name, content):
    """Import a file, accepting it if it is held back. Returns its batch."""
    file = home.root.parent / name
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    try:
        job.import_files(home, [file])
    except CarteiraError:
        job.accept(home, *column(home, LAST_FILE), "it is right")
    return column(home, LAST_FILE)[0]


def saved_supplement(b3, amount):
    served = b3.cash, b3.splits
    b3.cash, b3.splits = [("PETR4", date(2024, 8, 21), amount)], [("PETR4", date(2024, 9, 10), 100)]
    reply = b3.GetListedSupplementCompany({"issuingCompany": "PETR"})
    b3.cash, b3.splits = served
    return reply if isinstance(reply, bytes | str) else json.dumps(reply)


def files_of_every_dataset(b3, n):
    """Files with another `n` have the same keys and other values."""
    filing = [(1, CNPJ, "2024-05-30")]
    return {
        "quotes.csv": f"date,ticker,close\n2024-09-30,PETR4,10.{n}\n2024-09-2{n + 2},VALE3,10.{n}\n",
        "day.zip": cotahist_zip([quote_line(date(2024, 9, 30), "PETR4", 10 + n)]),
        "cash.csv": f"{CASH}PETR4,2024-08-21,DIVIDENDO,0.5{n}\n",
        "splits.csv": "ticker,last_cum_date,kind,shares_after,issued_ticker,issued_per_share\n"
        f"VALE3,2024-09-10,DESDOBRAMENTO,{n + 1},,\nPETR4,2024-09-11,BONIFICACAO,1,PETR3,0.{n}\n",
        "handouts.csv": f"ticker,last_cum_date,kind,value\nPETR4,2024-09-11,BONIFICACAO,0.{n}\n",
        "changes.csv": f"old_ticker,new_ticker,first_date,kind,ratio\nABEV3,VALE3,2024-09-20,merger,{n}\n",
        "portfolio.csv": f"index,date,ticker,quantity\nIBOV,2024-10-02,PETR4,{n}00\nIBOV,2024-10-02,VALE3,50\n",
        "levels.csv": f"index,date,level\nIBOV,2024-09-30,13000{n}\n",
        "counts.csv": f"as_of,issuer,common\n2024-09-02,PETR,{n}000\n",
        "sectors.csv": f"as_of,issuer,sector,subsector\n2024-09-02,PETR,Energia,Ramo {n}\n",
        "float.csv": f"ticker,date,free_float\nPETR4,2024-09-02,{n}000\n",
        "eligible.csv": f"index,period,ticker,score\nISEE,2024-09,PETR4,{n}\n",
        "supplement.json": saved_supplement(b3, n / 10),
        "fre.zip": reference_forms(filing, [(1, n * 1000, 500)], [(1, "PNA", n * 200)]),
        "fca.zip": registration_forms(filing, [(1, "Ações Ordinárias", f"ABC{'XYZ'[n - 1]}3", "", "")]),
    }


@pytest.mark.slow
def test_every_dataset_is_restored(home, b3):
    run(home, b3)
    before = raw_tables(home)
    folder = home.root.parent / "files"
    folder.mkdir()
    for name, content in files_of_every_dataset(b3, 1).items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(CarteiraError, match="absent"):
        job.import_files(home, [folder, folder / "absent"])
    for batch_id in column(home, "SELECT batch_id FROM batches WHERE status = 'quarantined'"):
        job.accept(home, batch_id, "it is right")
    during = raw_tables(home)
    assert [name for name in before if before[name] == during[name]] == []

    batch_ids = column(home, "SELECT batch_id FROM batches WHERE contains(name, 'files')")
    random.Random(1).shuffle(batch_ids)
    for batch_id in batch_ids:
        job.withdraw(home, batch_id, "wrong")
    assert raw_tables(home) == before
    job.rebuild(home)
    assert raw_tables(home) == before


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_stacked_imports_withdrawn_in_any_order_leave_what_the_others_alone_would(home, b3, tmp_path, seed):
    chance = random.Random(seed)
    run(home, b3)
    twin = Home(shutil.copytree(home.root, tmp_path / "twin"))
    names = list(files_of_every_dataset(b3, 1))[seed::4]
    files = [(name, files_of_every_dataset(b3, n)[name]) for name in names for n in (1, 2, 3)]
    chance.shuffle(files)
    loaded = {load(home, name, content): (name, content) for name, content in files}

    for batch_id in chance.sample(sorted(loaded), len(loaded) * 2 // 3):
        job.withdraw(home, batch_id, "wrong")
        del loaded[batch_id]
    for name, content in loaded.values():
        load(twin, name, content)
    assert raw_tables(home) == raw_tables(twin)
    job.rebuild(home)
    assert raw_tables(home) == raw_tables(twin)


def test_the_earlier_import_comes_back_and_the_file_can_be_imported_again(home, b3):
    load(home, "a.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,0.5\n" * 2)
    second = load(home, "b.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,0.7\n")
    for _ in range(2):
        job.withdraw(home, second, "a typo")
        assert column(home, AMOUNTS) == [0.5, 0.5]
    assert column(home, "SELECT detail FROM batches WHERE format = 'withdrawal'") == ["a typo"]
    listed = CliRunner().invoke(app, ["imports"]).stdout.splitlines()
    assert listed[3].split()[-8:] == ["cash", "events,", "2024-08-21", "1", "withdrawn", getpass.getuser(), "a", "typo"]

    assert load(home, "b.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,0.7\n") > second
    assert column(home, AMOUNTS) == [0.7]


def test_a_day_that_an_import_stood_in_for_is_fetched_afterwards(home, b3):
    run(home, b3)
    day = date(2024, 10, 3)
    batch_id = load(home, "day.zip", cotahist_zip([quote_line(day, ticker, 11) for ticker in b3.tickers]))
    job.withdraw(home, batch_id, "wrong day")
    run(home, b3, day)
    assert rows(home, f"SELECT DISTINCT close, origin FROM quotes WHERE date = '{day}'") == [(10, "feed")]


def test_an_accepted_batch_keeps_its_place_and_a_quarantined_one_is_dropped(home, b3, real_suites, tmp_path):
    (tmp_path / "a.csv").write_text(CASH + "PETR4,2024-08-21,DIVIDENDO,-1\n")
    (tmp_path / "b.csv").write_text(CASH + "VALE3,2024-08-21,DIVIDENDO,-2\n")
    (tmp_path / "c.csv").write_text(CASH + "PETR4,2024-08-21,DIVIDENDO,3\n")
    (tmp_path / "d.csv").write_text(CASH + "ABEV3,2024-08-21,DIVIDENDO,4\n")
    with pytest.raises(CarteiraError):
        job.import_files(home, sorted(tmp_path.glob("*.csv")))
    job.accept(home, 1, "on purpose")
    job.withdraw(home, 4, "wrong")
    job.withdraw(home, 2, "not wanted")
    assert column(home, AMOUNTS) == [-1]
    assert rows(home, "FROM batches WHERE status = 'quarantined'") == []
    job.withdraw(home, 1, "wrong after all")
    assert column(home, AMOUNTS) == [3]
    job.rebuild(home)
    assert column(home, AMOUNTS) == [3]


def test_only_an_import_can_be_withdrawn(home, b3):
    run(home, b3)
    for batch_id, message in {1: "a user's decision", 2: "fetched, not imported", 999: "does not exist"}.items():
        with pytest.raises(CarteiraError, match=message):
            job.withdraw(home, batch_id, "wrong")
    with pytest.raises(CarteiraError, match="needs a reason"):
        job.withdraw(home, 2, " ")


def test_a_withdrawal_cut_short_after_it_was_archived_is_finished_by_the_next_command(home, b3, monkeypatch):
    batch_id = load(home, "a.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,0.5\n")

    def killed(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loader, "record_batches", killed)
        job.withdraw(home, batch_id, "wrong")
    assert column(home, AMOUNTS) == [0.5]
    job.run(home, None, b3.today, offline=True)
    assert column(home, AMOUNTS) == []


def test_nothing_is_withdrawn_if_the_rows_to_restore_are_lost(home, b3):
    first = load(home, "a.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,0.5\n")
    second = load(home, "b.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,0.7\n")
    archive = Archive(home.archive)
    archive.path(archive.entries[first].sha256).unlink()
    with pytest.raises(CarteiraError, match="restore it from a backup"):
        job.withdraw(home, second, "wrong")
    job.run(home, None, b3.today, offline=True)
    assert column(home, AMOUNTS) == [0.7]


@pytest.mark.slow
def test_a_row_of_b3s_that_was_accepted_survives_the_withdrawal_of_a_saved_reply(home, b3, real_suites):
    """The first reply is mostly odd rows, so it waits. In the next they are few enough to be set aside."""
    odd = "SELECT source, count(*) FROM raw_cash_events WHERE amount < 0 GROUP BY ALL ORDER BY ALL"
    b3.cash += [("VALE3", date(2024, 9, day), -1) for day in (10, 11, 12)]
    with pytest.raises(CarteiraError, match="failed validation"):
        run(home, b3)
    for batch_id in column(home, "SELECT batch_id FROM batches WHERE status = 'quarantined'"):
        job.accept(home, batch_id, "as B3 said")
    b3.cash += [("VALE3", date(2024, 9, day), 0.1) for day in (2, 3, 16, 17)]
    run(home, b3, refetch=True)
    assert rows(home, odd) == [("history", 3), ("supplement", 3)]

    job.withdraw(home, load(home, "supplement.json", saved_supplement(b3, 0.6)), "wrong")
    assert rows(home, odd) == [("history", 3), ("supplement", 3)]
