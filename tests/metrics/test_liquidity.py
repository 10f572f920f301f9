import numpy as np
import pytest

from carteira.metrics.measures import Measures
from carteira.metrics.span import Workspace
from carteira.metrics.turnover import Turnover
from tests.support.daily import daily
from tests.support.markets import DAYS, change, market, quotes, security, share_event


def measure(found, name, ticker, row=None):
    return Measures(found).at(name, found.panel.last_row if row is None else row)[security(found, ticker)]


def test_negotiability_is_the_mean_of_each_days_index_against_the_whole_market():
    etf = quotes("EEEE11", [1, 1], trades=50, volume=100.0, bdi=14, share_class="CI")
    found = market(
        quotes("AAAA3", [1, None], trades=10, volume=300.0), quotes("BBBB3", [1, 1], trades=40, volume=600.0), etf
    )
    assert measure(found, "negotiability", "AAAA3") == pytest.approx(0.1 ** (1 / 3) * 0.3 ** (2 / 3) / 2)
    assert measure(found, "volume_share", "AAAA3") == pytest.approx(300 / 1700)
    assert measure(found, "presence", "AAAA3") == 0.5


def test_block_trades_count_only_up_to_a_multiple_of_the_average_trade():
    found = market(quotes("AAAA3", [1], trades=1, volume=901.0), quotes("BBBB3", [1], trades=99, volume=99.0))
    assert measure(found, "negotiability_ex_blocks", "AAAA3") == pytest.approx(0.01 ** (1 / 3) * (25 / 124) ** (2 / 3))


def test_a_converted_class_passes_its_turnover_on_from_its_last_day():
    found = market(
        quotes("AAAA4", [1, 1], volume=900.0),
        quotes("AAAA3", [1, 1, 1], volume=100.0),
        ticker_changes=[change("AAAA4", "AAAA3", DAYS[2], "merger")],
    )
    assert [measure(found, "volume_share", "AAAA3", row) for row in (0, 1, 2)] == pytest.approx([0.1, 1, 1])


def test_presence_starts_again_after_a_special_situation():
    found = market(quotes("AAAA3", [1, None, None, 1, 1, 1], bdi=[8, 8, 8, 8, 2, 2]), quotes("BBBB3", [1] * 6))
    assert measure(found, "presence_since_listing", "AAAA3") == 1


def test_turnover_counts_only_from_the_day_of_leaving_a_special_situation():
    found = market(quotes("AAAA3", [1] * 5, bdi=[2, 8, 8, 2, 2]), quotes("BBBB3", [1] * 5))
    # Half the market on each of two days, out of five.
    assert measure(found, "negotiability", "AAAA3") == pytest.approx(0.5 * 2 / 5)
    assert measure(found, "volume_share", "AAAA3") == pytest.approx(0.5 * 2 / 5)
    assert measure(found, "presence", "AAAA3") == pytest.approx(2 / 5)
    assert daily(found, "negotiability")[:, 0] == pytest.approx([0.5, 0.5, 0.5, 0.5 / 4, 1 / 5])


def test_the_average_price_is_restated_for_a_reverse_split():
    found = market(
        quotes("AAAA3", [0.5, 6], quantity=[3000, 100]), share_events=[share_event("AAAA3", DAYS[0], "GRUPAMENTO", 0.1)]
    )
    assert [measure(found, "average_price", "AAAA3", row) for row in (0, 1)] == pytest.approx([0.5, 2100 / 400])


def test_a_price_without_turnover_is_not_read_as_no_trading():
    found = market(quotes("AAAA3", [1, 1], trades=[100, 0], volume=[1000.0, 0]), quotes("BBBB3", [1, 1], volume=1000.0))
    assert measure(found, "volume_share", "AAAA3") == pytest.approx(1500 / 3500)


def busy(printed, quantity, **columns):
    rows = quotes("AAAA3", [10] * 11, trades=[50_000] * 10 + [printed], quantity=[10**7] * 10 + [quantity], **columns)
    return Turnover(Workspace(market(rows))).trades(slice(0, 11))[:, 0]


@pytest.mark.parametrize(
    ("printed", "quantity", "repaired"),
    [(2_991, 4 * 10**7, 102_991), (41_000, 25 * 10**7, 241_000), (48_000, 10**7, 48_000), (9_000, 10**6, 9_000)],
)
def test_a_trade_count_that_wrapped_is_repaired(printed, quantity, repaired):
    np.testing.assert_array_equal(busy(printed, quantity), [50_000] * 10 + [repaired])


def test_a_count_that_the_user_states_is_left_alone():
    assert busy(2_991, 4 * 10**7, origin="user", distribution=None)[-1] == 2_991
