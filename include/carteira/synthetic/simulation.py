"""Prices, trading and corporate events, as matrices of days by securities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

YEAR = 252
MARK_DAYS = 8
SUBSCRIPTION_DISCOUNT = 0.8
# Per story: when it happens, as a fraction of the whole range; B3's label; `shares_after` as the warehouse has it.
SHARE_EVENTS = (
    ("split", 0.55, "DESDOBRAMENTO", 2.0),
    ("bonus", 0.6, "BONIFICACAO", 1.1),
    ("bonus", 0.92, "BONIFICACAO", 1.05),
    ("reverse_split", 0.7, "GRUPAMENTO", 0.2),
    ("subscription", 0.8, "SUBSCRICAO", 0.25),
)
RENAME_AT, LISTING_AT, SPECIAL_SITUATION_AT = 0.85, 0.88, 0.95
EX_MARKS = {"DIVIDENDO": "ED", "JRS CAP PROPRIO": "EJ", "RENDIMENTO": "ER", "GRUPAMENTO": "EG", "SUBSCRICAO": "ES"}


@dataclass(frozen=True)
class Simulation:
    """Events carry `row`, their last day with the right, and `column`, their security."""

    close: np.ndarray
    traded: np.ndarray
    special: np.ndarray
    trades: np.ndarray
    volume: np.ndarray
    float_shares: np.ndarray
    distribution: np.ndarray
    ex_mark: np.ndarray
    cash_events: pd.DataFrame
    share_events: pd.DataFrame


def simulate(random: np.random.Generator, listed: pd.DataFrame, days: int) -> Simulation:
    shape, rows = (days, len(listed)), np.arange(days)[:, None]
    story = listed.story.to_numpy()
    first_row = np.where(story == "recent_listing", int(days * LISTING_AT), 0)
    special = (story == "special_situation") & (rows >= int(days * SPECIAL_SITUATION_AT))
    shares = _share_events(listed, days)
    cash = _cash_events(random, listed, days)
    cash = cash[(cash.row >= first_row[cash.column]) & ~special[cash.row, cash.column]]
    cash = cash[~(cash.row * len(listed) + cash.column).isin(shares.row * len(listed) + shares.column)]

    offered = shares.kind == "SUBSCRICAO"
    new_shares, price_drop = np.ones(shape), np.ones(shape)
    new_shares[shares.row + 1, shares.column] = shares.shares_after + offered
    price_drop[shares.row + 1, shares.column] = 1 + offered * shares.shares_after * SUBSCRIPTION_DISCOUNT
    price_drop[cash.row + 1, cash.column] = 1 - cash.fraction
    growth = np.exp(_log_returns(random, listed, days)) * price_drop / new_shares
    close = np.maximum((listed.price.to_numpy() * growth.cumprod(axis=0)).round(2), 0.01)

    cash["cum_price"] = close[cash.row, cash.column]
    cash["amount"] = (cash.fraction * cash.cum_price).round(8)
    shares["price"] = np.where(offered, (SUBSCRIPTION_DISCOUNT * close[shares.row, shares.column]).round(2), np.nan)
    events = pd.concat([cash, shares])
    distribution, ex_mark = _distribution_marks(events, shape)

    # Liquidity swells and fades over the years, so that assets cross the indices' thresholds.
    tide = 0.5 * np.sin(rows / random.uniform(150, 400, shape[1]) + random.uniform(0, 2 * np.pi, shape[1]))
    volume = listed.daily_volume.to_numpy() * np.exp(tide + random.normal(0, 0.3, shape))
    thin = ((listed.daily_volume < 3e6) & (listed.bdi == 2) & (listed.story == "")).to_numpy()
    traded = (rows >= first_row) & ~(thin & (random.random(shape) < 0.15))
    traded[events.row, events.column] = traded[events.row + 1, events.column] = True
    return Simulation(
        close=pd.DataFrame(np.where(traded, close, np.nan)).ffill().bfill().to_numpy(),
        traded=traded,
        special=special,
        trades=np.clip(volume**0.7 / 30, 1, 90_000).astype(int),
        volume=volume,
        float_shares=(listed.float_shares.to_numpy() * new_shares.cumprod(axis=0)).round(),
        distribution=distribution,
        ex_mark=ex_mark,
        cash_events=cash.drop(columns="fraction"),
        share_events=shares,
    )


def _log_returns(random: np.random.Generator, listed: pd.DataFrame, days: int) -> np.ndarray:
    """Total returns: beta times the market's, plus the company's own, which its classes share."""
    company, issuers = listed.issuer.factorize()
    own = 0.95 * random.normal(size=(days, len(issuers)))[:, company] + 0.3 * random.normal(size=(days, len(listed)))
    market = random.normal(0, 0.2, (days, 1))
    noise = (market * listed.beta.to_numpy() + own * listed.volatility.to_numpy()) / np.sqrt(YEAR)
    # Taking out the mean keeps prices in a plausible range, however long the history.
    return noise - noise.mean(axis=0) + (0.03 + listed.dividend_yield.to_numpy()) / YEAR


def _cash_events(random: np.random.Generator, listed: pd.DataFrame, days: int) -> pd.DataFrame:
    """Evenly spaced payments, steady for some issuers and erratic for others. `fraction` is of the price."""
    payments = []
    for _, classes in listed[listed.dividend_yield > 0].groupby("issuer"):
        fund, count, yearly = classes.bdi.iat[0] == 12, classes.payments.iat[0], classes.dividend_yield.iat[0]
        rows = np.arange(random.integers(YEAR // count), days - 1, YEAR // count)
        fractions = yearly / count * random.lognormal(0, 0.05 if fund else random.uniform(0.05, 0.4), len(rows))
        kinds = random.choice(["RENDIMENTO"] if fund else ["DIVIDENDO", "JRS CAP PROPRIO"], len(rows))
        payments += [(column, *paid) for column in classes.index for paid in zip(rows, kinds, fractions, strict=True)]
    types = {"column": int, "row": int, "kind": str, "fraction": float}
    return pd.DataFrame(payments, columns=list(types)).astype(types)


def _share_events(listed: pd.DataFrame, days: int) -> pd.DataFrame:
    columns = pd.Series(listed.index, listed.story)
    events = [(columns[story], int((days - 1) * when), kind, after) for story, when, kind, after in SHARE_EVENTS]
    return pd.DataFrame(events, columns=["column", "row", "kind", "shares_after"])


def _distribution_marks(events: pd.DataFrame, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """COTAHIST's traces of events: a number that rises on each ex-date, and a mark that lingers for some days."""
    goes_ex = np.zeros(shape, int)
    goes_ex[events.row + 1, events.column] = 1
    marks = np.full((shape[0] + MARK_DAYS, shape[1]), "", "U2")
    labels = [EX_MARKS.get(kind, "EB") for kind in events.kind]
    for days_after in range(MARK_DAYS, 0, -1):
        marks[events.row + days_after, events.column] = labels
    return 100 + goes_ex.cumsum(axis=0), marks[: shape[0]]
