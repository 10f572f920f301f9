"""Ex-theoretical prices (preços ex-teóricos) and the returns that follow from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.market.cash import ORDINARY
from carteira.market.identity import Identity
from carteira.market.panel import Panel
from carteira.market.records import Adjustment, records_of

# After this many days without a trade the carried price is no longer news, and returns stop until trading resumes.
STALE_AFTER_DAYS = 20
# About 50 calendar days, the last limit on a suspension that B3 is known to have published.
SUSPENSION_DAYS = 35


def ex_theoretical_price(
    cum: np.ndarray, paid_out: np.ndarray, shares_after: np.ndarray, offered: np.ndarray, offer_price: np.ndarray
) -> np.ndarray:
    """Pex = (Pc + S x Z - cash - other assets) / (1 + B + S)."""
    return (cum + offered * offer_price - paid_out) / (shares_after + offered)


@dataclass
class Prices:
    price: np.ndarray  # the last close, taken ex any events since; NaN before the first quote
    returns: np.ndarray  # price over the day's ex-theoretical price, less 1
    split_factor: np.ndarray  # shares held per first-day share, through splits, bonuses and conversions
    holding_factor: np.ndarray  # the same for a holder who also takes up each advantageous subscription
    # One row per ex-day and security: row, security, income, capital, handout, shares_after, offered, offer_price,
    # cum and ex. Amounts are R$ per share before that day's share events; `income` is net of tax.
    adjustments: pd.DataFrame
    conversions: pd.DataFrame  # security, last_cum_date and shares_after of each change of code within a security
    impossible: pd.DataFrame  # adjustments left out because they would take the price to zero or below

    @property
    def split_and_subscription_factor(self) -> np.ndarray:
        return self.holding_factor

    def carry(
        self, quantities: np.ndarray, from_row: int, to_row: int, securities: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """What an index's quantities of one day become on another, earlier or later."""
        factor = self.split_and_subscription_factor
        return quantities * factor[to_row, securities] / factor[from_row, securities]

    def adjustment_records(self) -> list[Adjustment]:
        return list(records_of(self.adjustments, Adjustment))


def build_prices(panel: Panel, identity: Identity, cash: pd.DataFrame, share_events: pd.DataFrame) -> Prices:
    conversions = _conversions(panel, identity, share_events)
    events = _by_ex_day(panel, cash, pd.concat([share_events, conversions]))
    price = panel.carried(panel.close)
    row, security = events.row.to_numpy(), events.security.to_numpy()
    # Cash cannot be set against a price that is months old.
    stale = row - 1 - panel.last_quoted[row - 1, security] > SUSPENSION_DAYS
    events.loc[stale, ["income", "capital", "handout", "offered"]] = 0.0
    terms = events[["income", "capital", "handout", "shares_after", "offered", "offer_price"]].to_numpy()

    def go_ex(chosen: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        income, capital, handout, shares_after, offered, offer_price = terms[chosen].T
        cum = price[row[chosen] - 1, security[chosen]]
        offered = np.where(offer_price < cum, offered, 0)
        return cum, offered, ex_theoretical_price(cum, income + capital + handout, shares_after, offered, offer_price)

    # In date order, since an event on a day without trades moves the price that the next event starts from.
    for position in np.flatnonzero(~panel.quoted[row, security]):
        first, column = row[position], security[position]
        ex = go_ex(slice(position, position + 1))[2][0]
        if ex > 0:
            price[first : np.searchsorted(panel.last_quoted[:, column], first), column] = ex

    cum, offered, ex = go_ex(slice(None))
    events = events.assign(cum=cum, offered=offered, ex=ex)
    impossible, events = events[ex <= 0], events[ex > 0]
    cells = events.row.to_numpy(), events.security.to_numpy()

    returns = np.full_like(price, np.nan)
    np.divide(price[1:], price[:-1], out=returns[1:])
    returns[cells] = price[cells] / events.ex
    returns -= 1
    idle = np.arange(len(panel.days), dtype=np.int32)[:, None] - panel.last_quoted
    returns[1:][idle[:-1] >= STALE_AFTER_DAYS] = np.nan
    # A day that is not loaded is no day without trades: neither it nor the next has a daily return.
    returns[~(panel.held & np.roll(panel.held, 1))] = np.nan

    def accumulated(factors: pd.Series) -> np.ndarray:
        matrix = np.ones_like(price)
        matrix[cells] = factors
        return np.cumprod(matrix, axis=0, out=matrix)

    return Prices(
        price,
        returns,
        accumulated(events.shares_after),
        accumulated(events.shares_after + events.offered),
        events.reset_index(drop=True),
        conversions,
        impossible,
    )


def _by_ex_day(panel: Panel, cash: pd.DataFrame, share_events: pd.DataFrame) -> pd.DataFrame:
    ordinary = cash.kind.isin(ORDINARY)
    parts = [
        {
            "row": panel.rows(cash.last_cum_date) + 1,
            "security": cash.security,
            "income": cash.net_amount.where(ordinary),
            "capital": cash.net_amount.mask(ordinary),
        },
        {
            "row": panel.rows(share_events.last_cum_date) + 1,
            "security": share_events.security,
            "handout": share_events.value,
            "shares_after": share_events.shares_after,
            "offered": share_events.offered.where(share_events.price.notna()),
            "offer_cost": share_events.offered * share_events.price,
        },
    ]
    rows = pd.concat([pd.DataFrame(part) for part in parts], ignore_index=True)
    rows = rows[(rows.security >= 0) & (rows.row > 0) & (rows.row < len(panel.days))]
    grouped = rows.groupby(["row", "security"])
    events = grouped[["income", "capital", "handout", "offered", "offer_cost"]].sum()
    events["shares_after"] = grouped.shares_after.prod()
    events["offer_price"] = (events.pop("offer_cost") / events.offered).fillna(0)
    return events.astype(float).reset_index().astype({"row": int, "security": int})


def _conversions(panel: Panel, identity: Identity, share_events: pd.DataFrame) -> pd.DataFrame:
    """The stated ratio. Where a merger states none, the one that leaves the holder's value unchanged."""
    links = identity.changes[identity.changes.continues & (identity.changes.new >= 0)]
    last_days = links.first_date - pd.Timedelta(days=1)
    rows = panel.rows(last_days) + 1
    ratios = links.ratio.mask(links.ratio.isna() & (links.kind == "rename"), 1.0).to_numpy(float, copy=True)
    splits = (
        share_events.shares_after.groupby([panel.rows(share_events.last_cum_date) + 1, share_events.security])
        .prod()
        .to_dict()
    )
    for position, (row, security) in enumerate(zip(rows, links.new, strict=True)):
        if not 0 < row < len(panel.days):
            continue
        listed = splits.get((row, security), 1.0)
        if np.isnan(ratios[position]):
            ratios[position] = panel.latest(panel.close, row - 1)[security] / panel.close[row, security] / listed
        elif np.isclose(listed, ratios[position], rtol=1e-3):
            # The feed lists the exchange as a split; it must not count twice.
            ratios[position] = 1.0
    return pd.DataFrame({"security": links.new, "last_cum_date": last_days, "shares_after": ratios}).dropna()
