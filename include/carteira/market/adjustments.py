"""The events of each ex-day and security, added up and turned into an ex-theoretical price."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market.ex_price import ex_theoretical_price, shares_subscribed
from carteira.market.flags import Flag, FlagKind
from carteira.market.identity import Identity
from carteira.market.kinds import ORDINARY_CASH, ChangeKind
from carteira.market.panel import Panel
from carteira.market.records import Adjustment, records_of

# About 50 calendar days, the last limit on a suspension that B3 is known to have published.
SUSPENSION_DAYS = 35
# A listed split this close to a change's ratio is the same event.
_SAME_RATIO = 1e-3

COLUMNS = [field.name for field in fields(Adjustment)]


@dataclass(frozen=True)
class Adjustments:
    """`rows` and `impossible` have the columns of `Adjustment`, in order of row and security."""

    rows: pd.DataFrame
    impossible: pd.DataFrame  # left out, because they would take the price to zero or below
    conversions: pd.DataFrame  # `security`, `last_cum_date` and `shares_after` of each change within a security


def compute_adjustments(
    panel: Panel, identity: Identity, cash: pd.DataFrame, share_events: pd.DataFrame
) -> Adjustments:
    conversions = _conversions(panel, identity, share_events)
    days = _by_ex_day(panel, cash, pd.concat([share_events, conversions]))
    days = _go_ex(panel, _without_stale_payments(panel, days))[COLUMNS]
    return Adjustments(days[days.ex > 0].reset_index(drop=True), days[days.ex <= 0], conversions)


def flag_impossible(adjustments: Adjustments, identity: Identity, panel: Panel) -> list[Flag]:
    flags = []
    for adjustment in records_of(adjustments.impossible, Adjustment):
        day = panel.day(adjustment.row - 1)
        evidence = phrase(
            "this day's events exceed the price of R$ {price:g}; returns ignore them", price=adjustment.cum
        )
        flags.append(Flag(identity.ticker_of(adjustment.security, day), day, FlagKind.IMPOSSIBLE_AMOUNT, evidence))
    return flags


def _by_ex_day(panel: Panel, cash: pd.DataFrame, share_events: pd.DataFrame) -> pd.DataFrame:
    is_ordinary = cash.kind.isin(ORDINARY_CASH)
    cash_terms = {
        "row": panel.ex_rows(cash.last_cum_date),
        "security": cash.security,
        "income": cash.net_amount.where(is_ordinary),
        "capital": cash.net_amount.mask(is_ordinary),
    }
    share_terms = {
        "row": panel.ex_rows(share_events.last_cum_date),
        "security": share_events.security,
        "handout": share_events.value,
        "shares_after": share_events.shares_after,
        "offered": share_events.offered.where(share_events.price.notna()),
        "offer_cost": share_events.offered * share_events.price,
    }
    terms = pd.concat([pd.DataFrame(cash_terms), pd.DataFrame(share_terms)], ignore_index=True)
    terms = terms[(terms.security >= 0) & (terms.row > 0) & (terms.row < len(panel.days))]

    by_day = terms.groupby(["row", "security"])
    days = by_day[["income", "capital", "handout", "offered", "offer_cost"]].sum()
    days["shares_after"] = by_day.shares_after.prod()
    days["offer_price"] = (days.pop("offer_cost") / days.offered).fillna(0)
    return days.astype(float).reset_index().astype({"row": int, "security": int})


def _without_stale_payments(panel: Panel, days: pd.DataFrame) -> pd.DataFrame:
    """Money cannot be set against a price that is months old. Changes in shares still count."""
    eves = days.row.to_numpy() - 1
    is_stale = eves - panel.last_quoted[eves, days.security] > SUSPENSION_DAYS
    payments = ("income", "capital", "handout", "offered")
    return days.assign(**{column: np.where(is_stale, 0.0, days[column]) for column in payments})


def _go_ex(panel: Panel, days: pd.DataFrame) -> pd.DataFrame:
    """Add `cum` and `ex`, and keep in `offered` only what is subscribed."""
    securities = days.security.to_numpy()
    cash = (days.income + days.capital).to_numpy()
    handout = days.handout.to_numpy()
    shares_after = days.shares_after.to_numpy()
    offered = days.offered.to_numpy()
    offer_price = days.offer_price.to_numpy()
    last_quotes = panel.last_quoted[days.row - 1, securities]
    cum = panel.close[np.maximum(last_quotes, 0), securities]

    def ex_price(which: int | slice) -> np.ndarray:
        return ex_theoretical_price(
            cum_price=cum[which],
            subscribed=shares_subscribed(offered[which], offer_price[which], cum[which]),
            subscription_price=offer_price[which],
            cash=cash[which],
            other_assets=handout[which],
            shares_after=shares_after[which],
        )

    ex = ex_price(slice(None))
    # With no trade since the security's previous event, this one starts from the price which that one left.
    earlier = days.assign(position=np.arange(len(days))).groupby("security")[["row", "position"]].shift(fill_value=-1)
    previous_of = earlier.position.to_numpy()
    for position in np.flatnonzero((earlier.row > last_quotes) & (last_quotes >= 0)).tolist():
        previous = previous_of[position]
        cum[position] = ex[previous] if ex[previous] > 0 else cum[previous]
        ex[position] = ex_price(position)
    return days.assign(cum=cum, offered=shares_subscribed(offered, offer_price, cum), ex=ex)


def _conversions(panel: Panel, identity: Identity, share_events: pd.DataFrame) -> pd.DataFrame:
    """The stated ratio. Where a merger states none, the one that leaves the holder's value unchanged."""
    changes = identity.changes[identity.changes.continues & (identity.changes.new >= 0)]
    stated = changes.ratio.where(changes.ratio > 0)  # an accepted batch may have any number
    is_plain_rename = stated.isna() & (changes.kind == ChangeKind.RENAME)
    ratios = np.where(is_plain_rename, 1.0, stated)
    event_rows = panel.ex_rows(share_events.last_cum_date)
    event_securities = share_events.security.to_numpy()
    event_ratios = share_events.shares_after.to_numpy()

    for position, (row, security) in enumerate(zip(panel.first_rows(changes.first_date), changes.new, strict=True)):
        if not 0 < row < len(panel.days):
            continue
        listed = event_ratios[(event_rows == row) & (event_securities == security)].prod()
        if np.isnan(ratios[position]):
            last_close = panel.latest(panel.close, row - 1)[security]
            ratios[position] = last_close / panel.close[row, security] / listed
        elif abs(listed - ratios[position]) <= _SAME_RATIO * ratios[position]:
            # The feed lists the exchange as a split; it must not count twice.
            ratios[position] = 1.0
    last_days = changes.first_date - pd.Timedelta(days=1)
    return pd.DataFrame({"security": changes.new, "last_cum_date": last_days, "shares_after": ratios}).dropna()
