"""What follows from a metric's declaration."""

from datetime import date

import numpy as np
import pytest

from carteira.errors import CarteiraError
from carteira.metrics.catalogue import METRICS, PUBLISHED, find_metric
from carteira.metrics.measures import Measures
from carteira.metrics.return_history import History
from carteira.metrics.span import Span, Workspace
from tests.support.markets import cash, market, quotes, security


def with_a_fund():
    fund = quotes("FFFF11", [100, 101, 99], bdi=12, share_class="CI")
    return market(quotes("AAAA3", [20, 21, 22]), fund, cash_events=[cash("FFFF11", date(2024, 8, 1), 1, cum_price=100)])


def test_funds_skip_the_equity_metrics_unless_an_index_asks_for_them():
    found = with_a_fund()
    fund = security(found, "FFFF11")
    measures = Measures(found)
    assert np.isnan(measures.at("latest_yield", 2, among=found.equities)[fund])
    assert measures.at("presence", 2, among=found.equities)[fund] == 1
    assert measures.at("latest_yield", 2, among=~found.equities)[fund] == pytest.approx(0.01)
    assert measures.at("ewma_volatility", 2, among=~found.equities)[fund] > 0


def test_a_history_is_computed_once_and_only_for_assets_with_returns():
    found = market(quotes("AAAA3", [20, 21, 22, 23]), quotes("BBBB3", [None, None, None, 5]))
    asked = []

    def compute(securities):
        asked.extend(securities)
        return found.prices.returns[:, securities]

    history = History(found.prices.returns, compute)
    for row in (1, 2):
        history.during(Span(Workspace(found), row, row, np.arange(2)))
    assert asked == [security(found, "AAAA3")]


def test_every_metric_gives_one_value_for_each_day_and_security():
    span = Span(Workspace(with_a_fund()), 0, 2, np.array([1]))
    assert {metric.function(span).shape for metric in METRICS.values()} == {(3, 1)}


def test_the_table_has_the_published_metrics_and_no_others(context):
    columns = context.warehouse.db.table("metrics").columns
    assert set(columns) == {"date", "ticker", *(metric.name for metric in PUBLISHED)}


def test_an_undeclared_name_says_what_to_do():
    with pytest.raises(CarteiraError, match=r"no metric is declared as 'momentum'; choose from .*dymp.*catalogue\.py"):
        find_metric("momentum")
