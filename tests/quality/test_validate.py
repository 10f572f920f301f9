import subprocess
import sys

import pytest

from carteira.loading.validation import validate
from carteira.reading.parsed import Parsed
from tests.support.cotahist import cotahist, line
from tests.support.formats import LEVELS, PORTFOLIO, SCHEDULE, parse

QUOTES = "date,ticker,close,high,low,quantity,volume\n"
CASH = "ticker,last_cum_date,kind,amount,cum_price\n"
SHARES = "ticker,last_cum_date,kind,shares_after,price\n"
HOLDINGS = "index,period,date,basis,ticker,quantity\n"
OPEN_DAYS = ("20200709", "20201120", "20220125", "20230222", "20231120")

CLEAN = [
    cotahist(line(), line("VALE3")),
    cotahist(line(), line("VALE3"), count=2),
    cotahist(line(bdi="92"), line(market="021", bdi="93")),
    cotahist(*(line(day=day) for day in OPEN_DAYS)),
    cotahist(line(day="20001225")),  # before the calendar can be trusted
    PORTFOLIO,
    LEVELS,
    CASH + "PETR4,2024-06-03,DIVIDENDO,0.35,38\n" * 2 + "VALE3,2024-06-03,JCP,0,\n",
    SHARES + "PETR4,2024-06-03,GRUPAMENTO,1,\nVALE3,2024-06-03,SUBSCRICAO,0,5\n",
]
# The file, the severity, words of the one expectation that fails, and how the rows are named.
FAULTY = [
    (cotahist(line(), count=9), "error", "trailer", "states 9 and holds 1"),
    (cotahist(line("VALE3"), line(), line()), "error", "appear once", "line 3 (PETR4 2024-11-08), line 4"),
    (cotahist(line(), line(isin="BRPETRACNPR7")), "warning", "one ISIN", "line 2"),
    (cotahist(line(), line("A/B3")), "warning", "understood", "line 3"),
    *((cotahist(line(day=day)), "error", "trading day", "line 2") for day in ("20221230", "20231229", "20241120")),
    (QUOTES + "2024-06-03,PETR4,0,,,,\n", "error", "close is above zero", "close=0"),
    (QUOTES + "2024-06-03,PETR4,5,,,-1,\n", "error", "negative", "line 2"),
    (QUOTES + "2024-06-03,PETR4,5,4,6,,\n", "error", "high is not below", "high=4.0 low=6.0"),
    (QUOTES + "2024-06-03,PETR4,7,6,4,,\n", "warning", "between low and high", "line 2"),
    (QUOTES + "2024-06-03,PETR4,50,,,100,100\n", "warning", "near the close", "line 2"),
    (CASH + "PETR4,2024-06-03,JCP,-1,\n", "error", "amount is not negative", "PETR4 2024-06-03"),
    (CASH + "PETR4,2024-06-03,JCP,40,38\n", "warning", "below the share's price", "line 2"),
    (CASH + "PETR4,2024-06-03,PREMIO,1,38\n", "warning", "known label", "PREMIO"),
    (CASH + "PETR4,2024-06-02,JCP,1,38\n", "warning", "trading day", "2024-06-02"),
    (SHARES + "PETR4,2024-06-03,GRUPAMENTO,10,\n", "error", "lowers the shares", "line 2"),
    (SHARES + "PETR4,2024-06-03,BONIFICACAO,0.1,\n", "error", "raises them", "line 2"),
    (SHARES + "PETR4,2024-06-03,DESDOBRAMENTO,2,\n" * 2, "error", "appears once", "line 3"),
    ("ticker,last_cum_date,kind,value\nPCAR3,2021-02-26,CISAO,\n", "error", "is given", "line 2"),
    ("old_ticker,new_ticker,first_date,kind\nVIIA3,VIIA3,2023-09-20,rename\n", "error", "differs", "line 2"),
    (PORTFOLIO.replace("39,875", "9,875"), "error", "add up to 100", "total_weight=70"),
    (PORTFOLIO.replace(";4.500;", ";94.500;"), "error", "stated total", "holds 4,566,540,352"),
    (HOLDINGS + "IBOV,2024-01,2024-06-03,day,PETR4,5\n", "error", "in the period", "line 2"),
    (HOLDINGS + "IBOV,2024-05,2024-06-03,day,PETR4,5\nIBOV,2024-05,2024-06-03,day,VALE3,\n", "error", "all", "VALE3"),
    ("index,date,level\nIBOV,1997-02-28,88287.3\nIBOV,1997-03-03,8978.22\n", "warning", "one before", "line 3"),
    ("ticker,date,free_float\nPETR4,2024-06-03,63.5\n", "error", "not a fraction", "line 2"),
    ("index,period,ticker\n" + "ISEE,2024-01,PETR4\n" * 2, "error", "appears once", "line 3"),
]


@pytest.fixture(scope="module")
def verdicts():
    """Judged together, so that a fault of one batch showing in another fails these tests."""
    files = [*CLEAN, *(case[0] for case in FAULTY)]
    return dict(zip(files, validate([parse(content) for content in files], SCHEDULE), strict=True))


@pytest.mark.parametrize("content", CLEAN, ids=range(len(CLEAN)))
def test_a_clean_batch_passes_every_check(verdicts, content):
    assert len(verdicts[content].results) > 3
    assert verdicts[content].summary == ""


@pytest.mark.parametrize(("content", "severity", "words", "named"), FAULTY, ids=[case[2] for case in FAULTY])
def test_a_fault_is_put_down_to_its_batch_and_rows(verdicts, content, severity, words, named):
    verdict = verdicts[content]
    (check,) = [check for check in verdict.results if not check.success and check.severity == severity]
    assert words in check.expectation
    assert named in verdict.summary
    assert verdict.passed == (severity == "warning")


def test_a_fault_after_thousands_of_others_is_still_found(capfd):
    many = parse(CASH + "PETR4,2024-06-03,JCP,-1,\n" * 3000)
    first, second, third = validate([many, parse(CLEAN[-2]), parse(CASH + "VALE3,2024-06-03,JCP,-2,\n")], SCHEDULE)
    assert "3000 rows fail" in first.summary
    assert second.passed
    assert "VALE3" in third.summary
    assert capfd.readouterr() == ("", "")


def test_a_frame_without_a_column_fails_alone():
    levels = parse(LEVELS)
    broken = Parsed("levels", {"levels": levels.frames["levels"].drop(columns="level")})
    assert [verdict.passed for verdict in validate([broken, levels], SCHEDULE)] == [False, True]


def test_great_expectations_is_not_imported_until_there_are_rows():
    code = (
        "import sys, carteira.loading.validation as v; v.validate([], None); print('great_expectations' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_batches_too_large_to_join_keep_their_own_faults(monkeypatch):
    monkeypatch.setattr("carteira.quality.validate._MOST_ROWS_AT_ONCE", 3)
    good = "PETR4,2024-06-03,JCP,1,\n"
    bad = "VALE3,2024-06-03,JCP,-1,\n"
    files = [good + bad, good * 4, bad, good + bad]
    verdicts = validate([parse(CASH + rows) for rows in files], SCHEDULE)
    assert [verdict.positions_at_fault("cash_events") for verdict in verdicts] == [[1], [], [0], [1]]
