"""A market small enough to rank by eye: AAAA3 trades most, then BBBB3, and so on."""

import tomllib
from datetime import date

from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue, Definition
from carteira.metrics.measures import Measures
from tests.support.markets import SCHEDULE, market, quotes, security, snapshot

PERIOD = "2024-09"
CUTOFF = date(2024, 8, 28)
START = date(2024, 9, 2)
YEAR = SCHEDULE.days.between(date(2023, 9, 4), date(2024, 9, 6))
SHARES = {"AAAA3": 40, "BBBB3": 25, "CCCC3": 15, "DDDD3": 7, "EEEE3": 5, "FFFF3": 4.5, "GGGG3": 3.5}


def listed(ticker, share, close=10.0, first=YEAR[0], last=YEAR[-1], **columns):
    """Trades and volume are in one proportion, so `share` is also the asset's negotiability."""
    closes = [close if first <= day <= last else None for day in YEAR]
    return quotes(
        ticker, closes, YEAR, trades=int(share * 100), volume=share * 1e5, quantity=int(share * 1e5 / close), **columns
    )


def build(*others, **tables):
    replaced = {rows.ticker.iloc[0] for rows in others}
    return market(
        *(listed(ticker, share) for ticker, share in SHARES.items() if ticker not in replaced), *others, **tables
    )


def composer(found, *steps):
    definitions = Catalogue().definitions
    if steps:
        text = f'code = "MINE"\nname = "Mine"\nsteps = [{{ step = "eligible" }}, {", ".join(steps)}]'
        definitions["MINE"] = Definition.model_validate(tomllib.loads(text))
    return Composer(Measures(found), definitions, START)


def weights(composition):
    return dict(
        zip(composition.cutoff.tickers[composition.included], composition.weight[composition.included], strict=True)
    )


def members(found, code, *steps, stage="preview3"):
    return "".join(sorted(ticker[0] for ticker in weights(composer(found, *steps).compose(code, PERIOD, stage))))


def outgoing(code, *tickers):
    return snapshot(code, date(2024, 6, 3), dict.fromkeys(tickers), basis="members", weight_pct=None)


def clause(composition, ticker):
    position = composition.deciding_criteria()[security(composition.cutoff.market, ticker)]
    return composition.criteria[position].clause


EQUAL = '{ step = "weigh" }'
