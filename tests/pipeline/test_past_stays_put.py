"""Nothing dated after a day changes a result whose cut-off is before it, B3's portfolios for its period aside."""

import random
from datetime import date

import numpy as np
import pandas as pd
import pytest

from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue
from carteira.metrics.measures import Measures
from tests.support.markets import SCHEDULE, absorption, cash, change, isin, market, quotes, share_event, snapshot

PAST = SCHEDULE.days.between(date(2023, 1, 2), date(2024, 9, 30))
LATER = SCHEDULE.days.between(date(2024, 10, 1), date(2025, 2, 28))
LIVE = [f"L{letter * 3}3" for letter in "ABCDEFGHIJKLMN"]
# One merged into LAAA3, one renamed with no row to say so, and one that simply stopped.
MERGED, RENAMED, STOPPED = "MMMM3", "RRRR3", "SSSS3"
NEW_CODE, UNSEEN = "NNNN3", "UUUU3"
ENDS = 300
BONUS_DAY = PAST.index(date(2024, 7, 10))
CODES = ["IBSD", "IBLV", "IDIV", "IBOV", "IBRA"]


def filed(ticker, day, amount):
    """A payment as B3's history gives it: by issuer and class, not by ticker."""
    return cash(None, day, amount, source="history", issuer=ticker[:4], share_class="ON")


def the_past():
    dice = np.random.default_rng(5)
    traded, paid = [], []
    for ticker in [*LIVE, MERGED, RENAMED, STOPPED]:
        closes = 20 * np.exp(np.cumsum(dice.normal(0, dice.uniform(0.005, 0.02), len(PAST))))
        size = dice.uniform(1, 30)
        rows = quotes(ticker, closes, PAST, trades=int(100 * size), volume=1e5 * size, ex_mark=None)
        if ticker == LIVE[1]:  # a bonus that the feed lacks
            rows.loc[BONUS_DAY:, "close"] /= 1.1
            rows.loc[BONUS_DAY:, "distribution"] = 101
            rows.loc[BONUS_DAY, "ex_mark"] = "EB"
        if ticker == RENAMED:
            traded.append(rows[ENDS:].assign(ticker=NEW_CODE, isin=isin(NEW_CODE)))
        traded.append(rows if ticker in LIVE else rows[:ENDS])
        paid += [filed(ticker, PAST[day], dice.uniform(0.1, 1)) for day in (20, 150, 280)]
    floats = dict.fromkeys(LIVE, 1000)
    held = [row for code in ("IBOV", "IBRA") for day in PAST[100:400:90] for row in snapshot(code, day, floats)]
    merger = absorption(MERGED, LIVE[0], PAST[ENDS - 1], 1)
    return traded, {"cash_events": paid, "portfolios": held, "handouts": [merger]}


def later_facts(seed):
    """The market goes on, with a random choice of the things that could reach back."""
    dice = random.Random(seed)

    def day():
        return dice.choice(LATER[1:])

    def ticker():
        return dice.choice([*LIVE, MERGED, RENAMED, STOPPED, NEW_CODE, UNSEEN])

    traded = [quotes(code, [20] * len(LATER), LATER, distribution=101) for code in dice.sample([*LIVE, NEW_CODE], 13)]
    for code in dice.sample([MERGED, RENAMED, STOPPED, UNSEEN], 3):
        kind = dice.choice([{}, {}, {"share_class": "CI", "bdi": 12}, {"bdi": 8}, {"isin": "BRXXXXACNOR0"}])
        traded.append(quotes(code, [dice.uniform(1, 50)], [day()], **kind))
    quantities = dict.fromkeys(dice.sample(LIVE[2:], 10), 1000) | {LIVE[1]: 1100}
    old, new = dice.sample([*LIVE, STOPPED, UNSEEN], 2)
    new_change = dice.choice([change(old, new, day(), "merger"), change(old, "VVVV3", day())])
    tables = {
        "cash_events": [filed(ticker(), day(), 0.5) for _ in range(5)] + [cash(ticker(), day(), 1)],
        "share_events": [share_event(ticker(), day(), "BONIFICACAO", 1.1)],
        "handouts": [absorption(ticker(), ticker(), day(), 0.5)],
        "ticker_changes": [new_change],
        "portfolios": snapshot(dice.choice(CODES), dice.choice(LATER[-30:]), quantities),
        "free_float": [{"source": "user", "as_of": day(), "ticker": ticker(), "quantity": 5}],
    }
    return traded, tables


def results(found):
    """Every stage of two periods, and the daily metrics up to the last day of the past."""
    measures = Measures(found)
    composer = Composer(measures, Catalogue().definitions, date(2024, 5, 6))
    members = {}
    for code in CODES:
        for stage in composer.due(code)[:8]:
            one = composer.compose(code, stage.period, stage.stage)
            for security in np.flatnonzero(one.included):
                key = (code, stage.period, stage.stage, one.cutoff.tickers[security])
                members[key] = (round(one.weight[security], 12), one.quantity[security], one.complete)
    tickers = found.tickers(len(PAST) - 1)
    quoted = found.panel.quoted[len(PAST) - 1]
    names = ("negotiability", "dymp", "ewma_volatility", "median_yield")
    metrics = pd.DataFrame({name: measures.at(name, len(PAST) - 2) for name in names}, index=tickers)
    return members, metrics[quoted].sort_index()


@pytest.fixture(scope="module")
def as_it_was():
    traded, tables = the_past()
    return results(market(*traded, **tables))


@pytest.mark.parametrize("seed", range(6))
def test_later_facts_change_no_earlier_result(as_it_was, seed):
    traded, tables = the_past()
    more_traded, more_tables = later_facts(seed)
    tables = {name: tables.get(name, []) + more_tables.get(name, []) for name in tables | more_tables}
    members, metrics = results(market(*traded, *more_traded, **tables))
    assert {key[:3] for key in members} >= {("IDIV", "2024-09", "final"), ("IBSD", "2024-05", "preview1")}
    assert members == as_it_was[0]
    pd.testing.assert_frame_equal(metrics, as_it_was[1])
