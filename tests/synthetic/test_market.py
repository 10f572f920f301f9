from datetime import date

import numpy as np
import pandas as pd
import pytest

from carteira.errors import CarteiraError
from carteira.synthetic import generate
from carteira.synthetic.listing import isin

FIRST, LAST = date(2022, 1, 3), date(2024, 12, 30)


@pytest.fixture(scope="module")
def market():
    return generate(1, FIRST, LAST)


@pytest.fixture(scope="module")
def closes(market):
    return market.quotes.pivot(index="date", columns="ticker", values="close")


def test_a_seed_gives_one_market(market):
    pd.testing.assert_frame_equal(generate(1, FIRST, LAST).quotes, market.quotes)
    assert not generate(2, FIRST, LAST).quotes.close.equals(market.quotes.close)


def test_every_kind_of_security_is_listed(market):
    assert market.securities.share_class.value_counts().to_dict() == {
        "ON": 114,
        "PN": 15,
        "UNT": 7,
        "CI": 15,
        "DRN": 15,
    }
    assert market.securities.name.str.contains("FICT|FAKE").all()


def test_isins_have_the_standard_check_digit():
    assert isin("VALE", "ON") == "BRVALEACNOR0"
    assert isin("PETR", "PN") == "BRPETRACNPR6"


def test_prices_are_in_order(market):
    quotes = market.quotes
    assert (quotes.low > 0).all()
    for column in ("open", "average", "close"):
        assert quotes[column].between(quotes.low, quotes.high).all()


def test_the_stories_show_in_the_quotes(market, closes):
    split = market.share_events.query("kind == 'DESDOBRAMENTO'").iloc[0]
    before, after = closes[split.ticker][split.last_cum_date :].iloc[:2]
    assert after / before == pytest.approx(0.5, abs=0.05)
    assert closes[market.ticker("penny_stock")].max() < 1
    assert closes[market.ticker("recent_listing")].first_valid_index().year == 2024
    assert set(market.quotes.query("bdi == 8").ticker) == {market.ticker("special_situation")}
    rename = market.ticker_changes.iloc[0]
    assert (closes[rename.old_ticker].isna() == closes[rename.new_ticker].notna()).all()


def test_the_distribution_number_rises_on_each_ex_date(market):
    quotes = market.quotes[market.quotes.ticker == market.ticker("bonus")]
    events = pd.concat([market.cash_events, market.share_events])
    last_days = quotes.date[quotes.distribution.diff(-1) < 0]
    assert set(last_days) == set(events.last_cum_date[events.ticker == market.ticker("bonus")])


def test_returns_have_the_stated_betas(market, closes):
    index = market.levels.query("index_code == 'IBOV'").set_index("date").level.pct_change()
    plain = market.securities.query("story == '' and bdi == 2")
    measured = [closes[ticker].pct_change().cov(index) / index.var() for ticker in plain.index]
    assert np.corrcoef(measured, plain.beta)[0, 1] > 0.95


def test_the_index_follows_its_holdings_on_days_without_events(market, closes):
    held = market.holdings.query("index_code == 'IBOV'").pivot(index="date", columns="ticker", values="quantity")
    expected = (held * closes).sum(axis=1) / (held * closes.shift()).sum(axis=1)
    level = market.levels.query("index_code == 'IBOV'").set_index("date").level
    cum_days = [*market.cash_events.last_cum_date, *market.share_events.last_cum_date]
    quiet = ~level.index.to_series().shift().isin(cum_days) & ~level.index.isin(market.ticker_changes.first_date)
    quiet.iloc[0] = False
    assert quiet.sum() > 30
    np.testing.assert_allclose((level / level.shift())[quiet], expected[quiet], atol=1e-6)
    assert level.pct_change().abs().max() < 0.07


@pytest.mark.parametrize("arguments", [(FIRST, FIRST), (FIRST, LAST, 5), (FIRST, LAST, 5000)])
def test_an_impossible_market_is_refused(arguments):
    with pytest.raises(CarteiraError, match="a synthetic market"):
        generate(1, *arguments)
