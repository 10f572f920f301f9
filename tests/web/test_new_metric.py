"""A metric that the page has never heard of shows as its declaration says."""

from dataclasses import replace

import pytest

from carteira.indices import vocabulary
from carteira.metrics import catalogue
from carteira.metrics.metric import Headline, Line
from tests.support.page import client_of, read
from tests.support.small_market import EVE, LAST


@pytest.fixture
def declared(monkeypatch):
    metric = replace(
        catalogue.find_metric("ewma_volatility"),
        name="drawdown",
        label="deepest fall",
        format=".3%",
        line=Line("Falls", "one year"),
        headline=Headline("Drawdown", "from the peak"),
    )
    monkeypatch.setitem(vocabulary.DESCRIPTIONS, metric.name, metric)
    catalogue.PUBLISHED.append(metric)
    yield metric
    catalogue.PUBLISHED.remove(metric)


def test_it_has_a_figure_a_chart_a_row_and_its_format_in_the_tests(market, home, declared):
    market.sql("ALTER TABLE metrics ADD COLUMN drawdown DOUBLE")
    market.add("metrics", date=EVE, ticker="AAAA3", drawdown=0.125)
    market.sql("UPDATE candidate_revisions SET checks = [struct_update(checks[1], measure := 'drawdown')]")
    market.warehouse.publish()
    page = read(client_of(home), "/asset/AAAA3")
    assert page.figures()["Drawdown"] == "12.500%"
    assert page.series("Falls", "one year") == {str(EVE): 0.125, str(LAST): None}
    assert page.rows("Latest metrics") == [
        {"Metric": "Deepest fall", "Column": "drawdown", "Value": 0.125, "Unit": "fraction", "Day": str(EVE)}
    ]
    assert "20.000%" in page.select_one(".stack table").text


def test_it_is_blank_until_a_run_has_added_its_column(market, home, declared):
    market.warehouse.publish()
    assert read(client_of(home), "/asset/AAAA3").figures()["Drawdown"] == "\N{EN DASH}"
