from datetime import date

import pytest

from carteira.errors import CarteiraError
from carteira.pipeline import job
from tests.support.intake import column, rows, run
from tests.support.mock_b3 import cotahist_zip, quote_line

CASH = "ticker,last_cum_date,kind,amount\n"


def write(folder, name, text):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(text)
    return folder / name


def test_a_bad_file_stops_no_good_one(home, b3, tmp_path):
    folder = tmp_path / "files"
    write(folder, "a.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,abc\n")
    write(folder, "b.csv", CASH + "VALE3,2024-08-21,DIVIDENDO,1.5\n")
    write(folder, ".DS_Store", "not data")
    with pytest.raises(CarteiraError, match=r"(?s)a\.csv.*line 2.*absent\.csv") as raised:
        job.import_files(home, [folder, tmp_path / "absent.csv"])
    assert "DS_Store" not in str(raised.value)
    assert rows(home, "SELECT ticker, amount FROM raw_cash_events") == [("VALE3", 1.5)]


def test_later_rows_replace_those_of_the_same_key_and_no_others(home, b3, tmp_path):
    first = write(tmp_path, "a.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,0.5\n" * 2 + "VALE3,2024-03-01,DIVIDENDO,2\n")
    second = write(tmp_path, "b.csv", CASH + "PETR4,2024-08-21,DIVIDENDO,0.7\n")
    held = "SELECT amount FROM raw_cash_events ORDER BY 1"
    for _ in range(2):
        job.import_files(home, [first, second])
        assert column(home, held) == [0.7, 2]
        assert len(rows(home, "FROM batches")) == 2
    job.import_files(home, [first])
    assert column(home, held) == [0.5, 0.5, 2]
    changes = rows(home, "SELECT since, cause FROM changes ORDER BY change_id")
    assert changes == [(date(2024, 3, 1), "a.csv"), (date(2024, 8, 21), "b.csv"), (date(2024, 8, 21), "a.csv")]


def test_imported_quotes_sit_beside_the_feeds(home, b3, tmp_path):
    run(home, b3)
    for ticker in ("PETR4", "VALE3"):
        (tmp_path / "day.zip").write_bytes(cotahist_zip([quote_line(b3.today, ticker, 12)]))
        job.import_files(home, [tmp_path / "day.zip"])
    assert column(home, "SELECT close FROM quotes WHERE date = '2024-10-02' ORDER BY ticker") == [10, 12, 12]
    assert len(rows(home, "FROM raw_quotes WHERE date = '2024-10-02'")) == 5
