"""LibreOffice calculates each workbook, and must arrive at the figures that the run published."""

import shutil
from datetime import datetime
from io import BytesIO

import openpyxl
import pytest

from carteira.errors import CarteiraError
from carteira.indices.definition import Catalogue
from carteira.pipeline import job
from carteira.reports.explain import explain
from carteira.warehouse.published import open_published
from carteira.warehouse.published_market import open_composer
from carteira.working.workbook import subject_of, workbook_for, workbook_of
from tests.support.libreoffice import cells, errors, figure, recalculated
from tests.support.page import HOSTILE, query, republish

# Before 2025-05 the Smart indices measure on the day before the cut-off, which the workbook must follow.
PERIOD = "2025-01"
METRICS_OF = {
    "IBSD": ["dymp", "recurrence", "dividend_cv", "dividend_score"],
    "IDIV": ["median_yield", "latest_yield"],
    "IBHB": ["beta_ma_252", "beta_ma_756"],
    "IBLV": ["ewma_volatility"],
}


def largest_member(home, index_code):
    sql = "SELECT arg_max(ticker, weight) FROM compositions WHERE index_code = ? AND period = ? AND stage = 'final'"
    return query(home, sql, index_code, PERIOD)[0][0]


def explained(home, index_code, ticker=None):
    with open_published(home) as db:
        return explain(db, index_code, ticker or largest_member(home, index_code), PERIOD, "final")


def published(home, index_code, metric, ticker=None):
    sql = "SELECT metrics[?] FROM candidates WHERE index_code = ? AND period = ? AND stage = 'final' AND ticker = ?"
    return query(home, sql, metric, index_code, PERIOD, ticker or largest_member(home, index_code))[0][0]


def text_of(sheet):
    return " ".join(str(cell.value) for row in sheet.iter_rows() for cell in row if cell.value is not None)


def with_a_payment(content, columns, day, amount, price):
    """Typed into the last empty row, as an auditor would."""
    book = openpyxl.load_workbook(BytesIO(content))
    for name, value in zip(columns, (day, amount, price), strict=True):
        cells(book, name)[-1].value = value
    changed = BytesIO()
    book.save(changed)
    return changed.getvalue()


@pytest.fixture(scope="module")
def written(published_home):
    composer = open_composer(published_home, Catalogue())
    explanations = {code: explained(published_home, code) for code in [*METRICS_OF, "IBOV"]}
    return {code: workbook_of(subject_of(composer, one), one) for code, one in explanations.items()}


@pytest.fixture(scope="module")
def calculated(written, tmp_path_factory):
    payment = (datetime(2024, 11, 5), 0.5, 10)
    changed = {
        "IBSD changed": with_a_payment(written["IBSD"], ("paid_on", "paid_amount", "paid_price"), *payment),
        "IDIV changed": with_a_payment(written["IDIV"], ("payment_day", "payment_amount", "payment_price"), *payment),
    }
    return recalculated(tmp_path_factory.mktemp("workbooks"), written | changed)


@pytest.mark.parametrize("index_code", METRICS_OF)
def test_the_formulas_arrive_at_the_published_figures(calculated, published_home, index_code):
    book = calculated[index_code]
    assert errors(book) == []
    for metric in METRICS_OF[index_code]:
        assert figure(book, metric) == pytest.approx(published(published_home, index_code, metric), rel=1e-9), metric
    assert {cell.value for cell in cells(book, "result_difference")} == {0}
    assert "OUT OF DATE" not in text_of(book["Summary"])


def test_a_workbook_has_the_sheets_that_its_index_needs(written):
    sheets = {code: openpyxl.load_workbook(BytesIO(content)).sheetnames for code, content in written.items()}
    assert sheets == {
        "IBSD": ["Summary", "Payments", "DYMP", "Score"],
        "IDIV": ["Summary", "Yield"],
        "IBHB": ["Summary", "Beta"],
        "IBLV": ["Summary", "Volatility"],
        "IBOV": ["Summary", "Payments", "DYMP", "Yield", "Beta", "Volatility"],
    }


def test_an_index_without_these_metrics_shows_them_all_and_says_so(calculated):
    book = calculated["IBOV"]
    assert errors(book) == []
    assert "IBOV uses none of these metrics" in text_of(book["Summary"])
    assert {cell.value for cell in cells(book, "result_difference")} == {0}


def test_a_payment_added_to_the_yield_sheet_adds_its_yield(calculated):
    before = figure(calculated["IDIV"], "latest_yield")
    assert figure(calculated["IDIV changed"], "latest_yield") == pytest.approx(before + 0.5 / 10)


def test_a_payment_added_to_the_workbook_has_the_effect_of_importing_it(calculated, published_home, home, tmp_path):
    ticker = largest_member(published_home, "IBSD")
    shutil.copytree(published_home.root, home.root)
    home.settings.write_text('synthetic = true\nindices.enabled = ["IBSD"]\n')
    file = tmp_path / "payment.csv"
    file.write_text(f"ticker,last_cum_date,kind,amount,cum_price\n{ticker},2024-11-05,DIVIDENDO,0.5,10\n")
    job.import_files(home, [file])

    assert published(home, "IBSD", "dymp", ticker) != pytest.approx(published(published_home, "IBSD", "dymp"))
    for metric in METRICS_OF["IBSD"]:
        assert figure(calculated["IBSD changed"], metric) == pytest.approx(published(home, "IBSD", metric, ticker))


def test_changed_settings_are_followed_and_flagged(published_home, home, tmp_path):
    home.root.mkdir()
    shutil.copyfile(published_home.published, home.published)
    home.settings.write_text('indices.volatility = "squared_returns"\n')
    book = recalculated(tmp_path, {"IBLV": workbook_for(home, explained(home, "IBLV"))})["IBLV"]

    returns = [cell.value for cell in cells(book, "volatility_return")]
    weights = [(251 / 253) ** age for age in reversed(range(len(returns)))]
    known = [(weight, value) for weight, value in zip(weights, returns, strict=True) if value is not None]
    variance = sum(weight * value**2 for weight, value in known) / sum(weight for weight, _ in known)
    assert figure(book, "ewma_volatility") == pytest.approx((252 * variance) ** 0.5)
    assert "OUT OF DATE" in text_of(book["Summary"])


def test_text_from_the_data_never_becomes_a_formula(published_home, home):
    home.root.mkdir()
    republish(published_home, home, "UPDATE composition_revisions SET notes = ['=1+1' || chr(7), $text]")
    summary = openpyxl.load_workbook(BytesIO(workbook_for(home, explained(home, "IDIV"))))["Summary"]
    kinds = {cell.value: cell.data_type for cell in summary["A"]}
    assert kinds["=1+1"] == kinds[HOSTILE] == "s"


def test_an_asset_listed_after_the_cut_off_has_no_working(published_home, home):
    home.root.mkdir()
    ticker = largest_member(published_home, "IDIV")
    republish(published_home, home, f"DELETE FROM raw_quotes WHERE ticker = '{ticker}' AND date < '2025-02-03'")
    with pytest.raises(CarteiraError, match=f"{ticker} has no quotes up to the cut-off"):
        workbook_for(home, explained(home, "IDIV", ticker))
