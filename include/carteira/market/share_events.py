"""Splits, bonuses, subscriptions and handouts: one list from the user's rows and B3's supplement."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market.days import as_days
from carteira.market.flags import Flag, FlagKind, share_event_line
from carteira.market.handouts import value_handouts, with_spin_offs
from carteira.market.identity import Identity
from carteira.market.kinds import DISTRIBUTIONS, OFFERS, ChangeKind, ShareEventKind, Source
from carteira.market.panel import Panel
from carteira.market.ticker_changes.raw import SAME_CHANGE

_TRADING_DAYS_IN_A_MONTH = 21
COLUMNS = {
    "ticker": object,  # as traded on the last cum day
    "security": int,
    "last_cum_date": "datetime64[us]",
    "kind": object,  # a ShareEventKind, or a user's own label
    "shares_after": float,  # per share before
    "offered": float,  # new shares per share in a subscription
    "price": float,  # of the subscription
    "value": float,  # R$ per share handed out in another asset
    "issued_ticker": object,
    "issued": int,  # that asset's security
    "issued_per_share": float,
    "source": object,
}
_NO_EFFECT = {"shares_after": 1.0, "offered": 0.0, "value": 0.0, "issued": -1}


def with_all_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with every column of a share event; those left out take the value that changes nothing."""
    return rows.reindex(columns=list(COLUMNS)).fillna(_NO_EFFECT).astype(COLUMNS)


@dataclass(frozen=True)
class ShareEvents:
    rows: pd.DataFrame  # with `COLUMNS`
    unvalued: pd.DataFrame  # handouts that B3 lists and no price can value
    absorbed: pd.DataFrame  # the mergers that B3 lists
    flags: list[Flag]


def merge_share_events(raw: pd.DataFrame, raw_handouts: pd.DataFrame, identity: Identity, panel: Panel) -> ShareEvents:
    changes, change_flags = _changes_in_shares(identity.locate(raw))
    listed, handout_flags = _known_handouts(identity.locate(raw_handouts))
    handouts = _prefer_user(with_spin_offs(listed, identity, panel), ["ticker", "last_cum_date"])
    valued, unvalued = value_handouts(handouts, panel)
    absorbed = listed[(listed.kind == ShareEventKind.ABSORPTION) & (listed.security >= 0)]
    rows = pd.concat([changes, valued, _delistings(absorbed, identity, panel)], ignore_index=True)
    return ShareEvents(with_all_columns(rows), unvalued, absorbed, change_flags + handout_flags)


def _changes_in_shares(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Flag]]:
    """What a row is follows from its label and from its list: only B3's subscriptions have a price."""
    is_offer = rows.kind.isin(OFFERS)
    has_rights = is_offer & (rows.kind != ShareEventKind.PRIORITY_OFFERING)
    rows = rows.assign(kind=rows.kind.mask(has_rights, ShareEventKind.SUBSCRIPTION), is_offer=is_offer)
    # A user's split replaces whatever the feed calls that day's change in shares, since labels differ between sources.
    rows = _prefer_user(rows, ["ticker", "last_cum_date", "is_offer"])
    rows = rows.drop_duplicates(["ticker", "last_cum_date", "kind", "shares_after", "price"])

    is_redemption = rows.kind == ShareEventKind.REDEMPTION
    is_ratio = _is_distribution(rows) & rows.price.isna()
    usable = is_redemption | ((rows.is_offer | is_ratio) & rows.shares_after.notna())
    rows = rows.assign(
        offered=rows.shares_after.where(rows.kind == ShareEventKind.SUBSCRIPTION),
        shares_after=rows.shares_after.mask(rows.is_offer | is_redemption),
    )
    return rows[usable], _flag_unknown(rows[~usable])


def _known_handouts(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Flag]]:
    rows = _prefer_user(rows, ["ticker", "last_cum_date"])
    is_known = _is_distribution(rows)
    return rows[is_known], _flag_unknown(rows[~is_known])


def _is_distribution(rows: pd.DataFrame) -> pd.Series:
    """The columns of a user's file say what its numbers are, whatever the label."""
    return rows.kind.isin(DISTRIBUTIONS) | (rows.source == Source.USER)


def _prefer_user(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Where the user has a row with some key, the feed's rows with that key are left out."""
    by_user = rows.source == Source.USER
    user_has_one = by_user.groupby([rows[column] for column in key]).transform("any")
    return rows[by_user == user_has_one]


def _flag_unknown(rows: pd.DataFrame) -> list[Flag]:
    days = as_days(rows.last_cum_date).tolist()
    return [_unknown_label(ticker, day, label) for ticker, day, label in zip(rows.ticker, days, rows.kind, strict=True)]


def _unknown_label(ticker: str, day: date, label: str) -> Flag:
    evidence = phrase(
        "B3 lists an event as {label!r}, which in that list and with those terms is not a known kind; not used",
        label=label,
    )
    return Flag(ticker, day, FlagKind.UNKNOWN_LABEL, evidence, share_event_line(ticker, day, "KIND", "SHARES_AFTER"))


def _delistings(absorbed: pd.DataFrame, identity: Identity, panel: Panel) -> pd.DataFrame:
    """Companies that B3 lists as absorbed and that stopped trading, with no successor among the securities."""
    rows = absorbed.assign(row=panel.rows(absorbed.last_cum_date))
    rows = rows[(rows.row >= 0) & (rows.row < panel.last_row)]
    month_later = np.minimum(rows.row + _TRADING_DAYS_IN_A_MONTH, panel.last_row)
    stopped = panel.last_quoted[month_later, rows.security] <= rows.row

    endings = identity.changes.loc[identity.changes.kind != ChangeKind.SPIN_OFF, ["old", "first_date"]]
    pairs = rows.reset_index(names="label").merge(endings, left_on="security", right_on="old")
    same_change = (pairs.first_date - pairs.last_cum_date).abs() <= SAME_CHANGE
    has_successor = rows.index.isin(pairs.label[same_change])

    rows = rows[stopped & ~has_successor].drop_duplicates(["security", "last_cum_date"])
    return rows[["ticker", "security", "last_cum_date", "source"]].assign(kind=ShareEventKind.DELISTING.value)
