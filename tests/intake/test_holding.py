"""A doubtful file on its way through the loader: quarantine, acceptance, rebuild, and what is reported."""

import json
from datetime import date

import pytest

from carteira.archive import Archive
from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.loading import holding
from carteira.loading.importing import import_paths
from carteira.loading.loader import Loader
from carteira.loading.outcome import RowCounts
from carteira.loading.suspects import suspect_imports
from carteira.pipeline import job
from carteira.reading.options import NO_OPTIONS
from carteira.warehouse.published import open_published
from tests.support.intake import column, raw_tables, rows, run
from tests.support.mock_b3 import cotahist_zip, quote_line

# The mock's closes are 10, with 100 shares traded.
YAHOO = "Date,Ticker,Open,Close,Volume\n2024-09-30,VALE3.SA,9.4871,9.4871,100\n2024-10-01,VALE3.SA,9.4871,9.4871,100\n"
CASH = "Papel;Data Com;Valor;Tipo\n"
VALE = "SELECT close, volume FROM quotes WHERE ticker = 'VALE3' AND date = '2024-10-01'"
STATUSES = "SELECT status FROM batches WHERE origin = 'user' AND row_count > 0 ORDER BY batch_id"


def write(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def suspects(home):
    with open_context(home) as context:
        schedule = context.schedule
    with open_published(home) as db:
        return suspect_imports(db, Archive(home.archive), schedule)


def test_doubtful_files_wait_until_accepted_and_a_rebuild_agrees(home, b3, tmp_path):
    b3.splits = [("PETR4", date(2024, 9, 10), 100)]
    run(home, b3)
    files = [
        write(tmp_path, "yahoo.csv", YAHOO),
        write(tmp_path, "halved.csv", CASH + "PETR4;21/08/2024;0,25;Dividendo\n"),
        write(tmp_path, "label.csv", CASH + "PETR4;21/08/2024;0,50;Amortização\n"),
    ]
    with pytest.raises(CarteiraError) as raised:
        job.import_files(home, files)
    message = str(raised.value)
    assert "adjusted for dividends (line 2: VALE3 has close 9.4871 on 2024-09-30, against 10 stored" in message
    assert "against 0.5 stored, before a split into 2 for 1" in message
    assert "under another label" in message
    assert rows(home, VALE) == [(10, 1000)]
    assert rows(home, "FROM raw_cash_events WHERE source = 'user'") == []

    (batch_id,) = column(home, "SELECT batch_id FROM batches WHERE name LIKE '%yahoo.csv'")
    job.accept(home, batch_id, "they are right")
    assert column(home, VALE) == [9.4871]
    before = raw_tables(home)
    job.rebuild(home)
    assert column(home, STATUSES) == ["accepted", "quarantined", "quarantined"]
    assert raw_tables(home) == before


def test_a_file_that_came_before_b3s_rows_stays_loaded_and_becomes_a_suspect(home, b3, tmp_path):
    job.import_files(home, [write(tmp_path, "cents.csv", "date,ticker,close\n2024-10-01,VALE3,1000\n")])
    assert suspects(home) == []
    run(home, b3)
    job.rebuild(home)
    assert column(home, STATUSES) == ["loaded"]
    (suspect,) = suspects(home)
    assert "VALE3 has close 1,000 on 2024-10-01, against 10 stored" in suspect.cause

    job.import_files(home, [write(tmp_path, "mended.csv", "date,ticker,close\n2024-10-01,VALE3,10\n")])
    assert suspects(home) == []


def test_what_an_earlier_release_loaded_is_loaded_again(home, b3, tmp_path, monkeypatch):
    run(home, b3)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(holding, "hold_if_doubtful", lambda *arguments: None)
        job.import_files(home, [write(tmp_path, "cents.csv", "date,ticker,close\n2024-10-01,VALE3,1000\n")])
    manifest = Archive(home.archive).manifest
    *earlier, last = map(json.loads, manifest.read_text().splitlines())
    del last["arguments"]["options"]["edition"]
    manifest.write_text("".join(json.dumps(entry) + "\n" for entry in [*earlier, last]))
    job.rebuild(home)
    assert column(home, VALE) == [1000]


def test_files_of_one_command_are_compared_and_counted_in_order(home, b3, tmp_path):
    run(home, b3)
    heading = "date,ticker,close\n"
    first = heading + "2024-10-01,VALE3,10\n2024-10-01,PETR4,10.5\n2024-10-01,WEGE3,50\n2024-10-01,ITUB4,30\n"
    files = [
        write(tmp_path, "a.csv", first),
        write(tmp_path, "b.csv", heading + "2024-10-01,WEGE3,51\n"),
        write(tmp_path, "c.csv", heading + "2024-10-01,ITUB4,3000\n"),
        write(tmp_path, "d.csv", CASH + "PETR4;21/08/2024;0,55;Dividendo\nABEV3;21/12/2023;0,73;Dividendo\n"),
    ]
    with open_context(home) as context:
        loader = Loader(context)
        import_paths(loader, files, NO_OPTIONS)
    assert [(outcome.status, *outcome.counts.values()) for outcome in loader.outcomes] == [
        ("loaded", RowCounts(added=2, replaced_b3=1, replaced_imported=0, unchanged=1)),
        ("loaded", RowCounts(added=0, replaced_b3=0, replaced_imported=1, unchanged=0)),
        ("quarantined", RowCounts(added=0, replaced_b3=0, replaced_imported=1, unchanged=0)),
        ("loaded", RowCounts(added=0, replaced_b3=1, replaced_imported=0, unchanged=1)),
    ]


def test_bare_closes_do_not_blank_out_an_imported_cotahist(home, b3, tmp_path):
    days = b3.calendar.between(date(2024, 8, 1), date(2024, 9, 30))
    (tmp_path / "b3.zip").write_bytes(cotahist_zip([quote_line(day, "VALE3", 10) for day in days]))
    bare = write(tmp_path, "bare.csv", "date,ticker,close\n" + "".join(f"{day},VALE3,10\n" for day in days))
    with pytest.raises(CarteiraError, match="VALE3 has no volume on 2024-08-01"):
        job.import_files(home, [tmp_path / "b3.zip", bare])
    assert column(home, "SELECT DISTINCT volume FROM quotes") == [1000]


def test_a_portfolio_in_thousands_waits(home, b3, tmp_path):
    b3.portfolio = {"PETR4": 100_000, "VALE3": 200_000}
    run(home, b3)
    text = "index,date,ticker,quantity\nIBOV,2024-10-02,PETR4,100\nIBOV,2024-10-02,VALE3,200\n"
    with pytest.raises(CarteiraError, match="quantity 100 on 2024-10-02, against 100,000 stored for PETR4"):
        job.import_files(home, [write(tmp_path, "thousands.csv", text)])


def test_an_extract_of_a_portfolio_loads_with_a_warning(home, b3, tmp_path):
    b3.portfolio = {"PETR4": 100_000, "VALE3": 200_000, "ITUB4": 300_000}
    run(home, b3)
    summaries = []
    extract = write(tmp_path, "extract.csv", "index,date,ticker,quantity\nIBOV,2024-02-01,PETR4,100000\n")
    job.import_files(home, [extract], tell=summaries.append)
    [outcome] = summaries[0].outcomes
    assert outcome.status == "loaded"
    assert "IBOV has 1 members on 2024-02-01, against 3 on the nearest stored day" in " ".join(outcome.warnings)


def test_a_mended_file_is_told_of_the_events_that_its_earlier_version_leaves_behind(home, b3, tmp_path):
    summaries = []
    for day, amount in [("22/08/2024", "0,5"), ("22/08/2024", "0,6"), ("20/08/2024", "0,6")]:
        file = write(tmp_path, "events.csv", f"{CASH}PETR4;{day};{amount};Dividendo\n")
        job.import_files(home, [file], tell=summaries.append)
    first, same_event, moved = (summary.outcomes[0].warnings for summary in summaries)
    assert first == same_event == []
    assert "batch 2, has events that this one lacks, and they still count: PETR4 DIVIDENDO of 2024-08-22" in moved[0]


def test_a_file_on_which_the_comparison_fails_waits_and_stops_nothing(home, b3, tmp_path, monkeypatch):
    monkeypatch.setattr(holding.tables, "compare", lambda stored, parsed: 1 / 0)
    with pytest.raises(CarteiraError, match=r"could not be compared .*ZeroDivisionError"):
        job.import_files(home, [write(tmp_path, "a.csv", "date,ticker,close\n2024-10-01,VALE3,10\n")])
    job.withdraw(home, 1, "not wanted")
    assert column(home, STATUSES) == ["withdrawn"]
