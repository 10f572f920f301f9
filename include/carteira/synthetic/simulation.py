"""Prices, trading and corporate events, as matrices of days by securities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.synthetic.listing import REAL_ESTATE_FUND, STANDARD_LOT, Story

YEAR = 252  # trading days
SUBSCRIPTION_PRICE = 0.8  # as a fraction of the close
FIRST_DISTRIBUTION = 100
# When a story happens, as a fraction of the whole range.
RENAME_AT = 0.85
LISTING_AT = 0.88
SPECIAL_SITUATION_AT = 0.95

_EX_MARKS = {"DIVIDENDO": "ED", "JRS CAP PROPRIO": "EJ", "RENDIMENTO": "ER", "GRUPAMENTO": "EG", "SUBSCRICAO": "ES"}
_BONUS_MARK = "EB"
_MARK_DAYS = 8
_MARKET_VOLATILITY = 0.2
_YEARLY_GROWTH = 0.03
_THIN_VOLUME = 3e6  # R$ a day
_THIN_IDLE_SHARE = 0.15  # of the days
_MOST_TRADES = 90_000  # COTAHIST has five digits for them


@dataclass(frozen=True)
class _PlannedEvent:
    story: Story
    at: float  # as a fraction of the whole range
    kind: str  # B3's label
    shares_after: float  # as the warehouse has it: for a subscription, the new shares offered per share


_SHARE_EVENTS = (
    _PlannedEvent(Story.SPLIT, 0.55, "DESDOBRAMENTO", 2.0),
    _PlannedEvent(Story.BONUS, 0.6, "BONIFICACAO", 1.1),
    _PlannedEvent(Story.BONUS, 0.92, "BONIFICACAO", 1.05),
    _PlannedEvent(Story.REVERSE_SPLIT, 0.7, "GRUPAMENTO", 0.2),
    _PlannedEvent(Story.SUBSCRIPTION, 0.8, "SUBSCRICAO", 0.25),
)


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


def share_multiples(share_events: pd.DataFrame) -> pd.Series:
    """Shares after per share before, for a holder who takes up every subscription."""
    return share_events.shares_after.mask(share_events.kind == "SUBSCRICAO", share_events.shares_after + 1)


def simulate(random: np.random.Generator, listed: pd.DataFrame, days: int) -> Simulation:
    shape = (days, len(listed))
    is_unlisted = _has_story(listed, Story.RECENT_LISTING) & ~_from_then_on(LISTING_AT, days)
    is_special = _has_story(listed, Story.SPECIAL_SITUATION) & _from_then_on(SPECIAL_SITUATION_AT, days)

    shares = _share_events(listed, days)
    cannot_pay = is_unlisted | is_special
    cannot_pay[shares.row, shares.column] = True
    cash = _cash_events(random, listed, days)
    cash = cash[~cannot_pay[cash.row, cash.column]]

    multiples = np.ones(shape)
    multiples[shares.row + 1, shares.column] = share_multiples(shares)
    growth = np.exp(_log_returns(random, listed, days)) * _value_kept(cash, shares, shape) / multiples
    prices = listed.price.to_numpy() * growth.cumprod(axis=0)
    close = np.maximum(prices.round(2), 0.01)

    cash["cum_price"] = close[cash.row, cash.column]
    cash["amount"] = (cash.fraction * cash.cum_price).round(8)
    offer_prices = (SUBSCRIPTION_PRICE * close[shares.row, shares.column]).round(2)
    shares["price"] = np.where(shares.kind == "SUBSCRICAO", offer_prices, np.nan)
    events = pd.concat([cash, shares])

    volume = _volumes(random, listed, days)
    traded = ~is_unlisted & ~_idle_days(random, listed, days)
    traded[events.row, events.column] = True
    traded[events.row + 1, events.column] = True
    return Simulation(
        close=pd.DataFrame(np.where(traded, close, np.nan)).ffill().bfill().to_numpy(),
        traded=traded,
        special=is_special,
        trades=np.clip(volume**0.7 / 30, 1, _MOST_TRADES).astype(int),
        volume=volume,
        float_shares=(listed.float_shares.to_numpy() * multiples.cumprod(axis=0)).round(),
        distribution=_distribution_numbers(events, shape),
        ex_mark=_ex_marks(events, shape),
        cash_events=cash.drop(columns="fraction"),
        share_events=shares,
    )


def _has_story(listed: pd.DataFrame, story: Story) -> np.ndarray:
    return (listed.story == story).to_numpy()


def _from_then_on(fraction: float, days: int) -> np.ndarray:
    """A column of days, true from that fraction of the range."""
    return np.arange(days)[:, None] >= int(days * fraction)


def _value_kept(cash: pd.DataFrame, shares: pd.DataFrame, shape: tuple[int, int]) -> np.ndarray:
    """On each ex-date, what a holding is worth after the event over what it was worth before."""
    kept = np.ones(shape)
    offers = shares[shares.kind == "SUBSCRICAO"]
    kept[offers.row + 1, offers.column] = 1 + offers.shares_after * SUBSCRIPTION_PRICE
    kept[cash.row + 1, cash.column] = 1 - cash.fraction
    return kept


def _log_returns(random: np.random.Generator, listed: pd.DataFrame, days: int) -> np.ndarray:
    """Total returns: beta times the market's, plus the company's own, which its classes share."""
    issuer_numbers, issuers = listed.issuer.factorize()
    of_company = random.normal(size=(days, len(issuers)))[:, issuer_numbers]
    of_class = random.normal(size=(days, len(listed)))
    own = 0.95 * of_company + 0.3 * of_class
    market = random.normal(0, _MARKET_VOLATILITY, (days, 1))
    noise = (market * listed.beta.to_numpy() + own * listed.volatility.to_numpy()) / np.sqrt(YEAR)
    drift = (_YEARLY_GROWTH + listed.dividend_yield.to_numpy()) / YEAR
    # Taking out the mean keeps prices in a plausible range, however long the history.
    return noise - noise.mean(axis=0) + drift


def _volumes(random: np.random.Generator, listed: pd.DataFrame, days: int) -> np.ndarray:
    """Liquidity swells and fades over the years, so that assets cross the indices' thresholds."""
    days_per_radian = random.uniform(150, 400, len(listed))
    phase = random.uniform(0, 2 * np.pi, len(listed))
    tide = 0.5 * np.sin(np.arange(days)[:, None] / days_per_radian + phase)
    noise = random.normal(0, 0.3, (days, len(listed)))
    return listed.daily_volume.to_numpy() * np.exp(tide + noise)


def _idle_days(random: np.random.Generator, listed: pd.DataFrame, days: int) -> np.ndarray:
    is_thin = (listed.daily_volume < _THIN_VOLUME) & (listed.bdi == STANDARD_LOT) & (listed.story == "")
    return is_thin.to_numpy() & (random.random((days, len(listed))) < _THIN_IDLE_SHARE)


def _cash_events(random: np.random.Generator, listed: pd.DataFrame, days: int) -> pd.DataFrame:
    """Evenly spaced payments, steady for some issuers and erratic for others. `fraction` is of the price."""
    payments = []
    for _, classes in listed[listed.dividend_yield > 0].groupby("issuer"):
        issuer = classes.iloc[0]
        is_fund = issuer.bdi == REAL_ESTATE_FUND
        days_apart = YEAR // issuer.payments
        rows = np.arange(random.integers(days_apart), days - 1, days_apart)
        spread = 0.05 if is_fund else random.uniform(0.05, 0.4)
        fractions = issuer.dividend_yield / issuer.payments * random.lognormal(0, spread, len(rows))
        kinds = random.choice(["RENDIMENTO"] if is_fund else ["DIVIDENDO", "JRS CAP PROPRIO"], len(rows))
        for column in classes.index:
            for row, kind, fraction in zip(rows, kinds, fractions, strict=True):
                payments.append({"column": column, "row": row, "kind": kind, "fraction": fraction})
    types = {"column": int, "row": int, "kind": str, "fraction": float}
    return pd.DataFrame(payments, columns=list(types)).astype(types)


def _share_events(listed: pd.DataFrame, days: int) -> pd.DataFrame:
    events = []
    for event in _SHARE_EVENTS:
        column = listed.index[listed.story == event.story][0]
        row = int((days - 1) * event.at)
        events.append({"column": column, "row": row, "kind": event.kind, "shares_after": event.shares_after})
    return pd.DataFrame(events)


def _distribution_numbers(events: pd.DataFrame, shape: tuple[int, int]) -> np.ndarray:
    """COTAHIST's number that rises on each ex-date."""
    goes_ex = np.zeros(shape, int)
    goes_ex[events.row + 1, events.column] = 1
    return FIRST_DISTRIBUTION + goes_ex.cumsum(axis=0)


def _ex_marks(events: pd.DataFrame, shape: tuple[int, int]) -> np.ndarray:
    """COTAHIST's mark, which lingers for some days. A later event's replaces an earlier one's."""
    days, securities = shape
    marks = np.full((days + _MARK_DAYS, securities), "", "U2")
    labels = [_EX_MARKS.get(kind, _BONUS_MARK) for kind in events.kind]
    for days_after in range(_MARK_DAYS, 0, -1):
        marks[events.row + days_after, events.column] = labels
    return marks[:days]
