"""Splits, bonuses, subscriptions and handouts: one list from the user's rows and B3's supplement."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.market import labels
from carteira.market.cash import locate
from carteira.market.flags import Flag, share_event_line
from carteira.market.identity import Identity
from carteira.market.panel import Panel
from carteira.market.ticker_changes import SAME_CHANGE

_MONTH_DAYS = 21
COLUMNS = {
    "ticker": object,
    "security": int,
    "last_cum_date": "datetime64[us]",
    "kind": object,
    "shares_after": float,
    "offered": float,
    "price": float,
    "value": float,
    "issued_ticker": object,
    "issued": int,
    "issued_per_share": float,
    "source": object,
}


def typed(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with every column of a share event; those left out take the value that changes nothing."""
    rows = rows.reindex(columns=list(COLUMNS))
    return rows.fillna({"shares_after": 1.0, "offered": 0.0, "value": 0.0, "issued": -1}).astype(COLUMNS)


@dataclass(frozen=True)
class ShareEvents:
    rows: pd.DataFrame
    unvalued: pd.DataFrame  # handouts that B3 lists and no price can value
    absorbed: pd.DataFrame  # the mergers that B3 lists
    flags: list[Flag]


def merge_share_events(raw: pd.DataFrame, raw_handouts: pd.DataFrame, identity: Identity, panel: Panel) -> ShareEvents:
    changes, unknown_changes = _changes_in_shares(locate(raw, identity))
    listed, unknown_handouts = _known_handouts(locate(raw_handouts, identity))
    handouts, unvalued = _handouts(listed, identity, panel)
    absorbed = listed[(listed.kind == labels.ABSORPTION) & (listed.security >= 0)]
    parts = [changes, handouts, _delistings(absorbed, identity, panel)]
    rows = pd.concat([typed(part) for part in parts], ignore_index=True)
    return ShareEvents(rows, unvalued, absorbed, unknown_changes + unknown_handouts)


def _changes_in_shares(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Flag]]:
    """What a row is follows from its label and from its list: only B3's subscriptions have a price."""
    offer = rows.kind.isin(labels.OFFERS)
    with_rights = offer & (rows.kind != labels.PRIORITY_OFFERING)
    rows = rows.assign(kind=rows.kind.mask(with_rights, labels.SUBSCRIPTION), offer=offer)
    # A user's split replaces whatever the feed calls that day's change in shares, since labels differ between sources.
    rows = _prefer_user(rows, ["ticker", "last_cum_date", "offer"])
    rows = rows.drop_duplicates(["ticker", "last_cum_date", "kind", "shares_after", "price"])
    redemption = rows.kind == labels.REDEMPTION
    # A user's column is named shares_after, which says what the number is whatever the label.
    ratio = (rows.kind.isin(labels.DISTRIBUTIONS) | (rows.source == "user")) & rows.price.isna()
    usable = redemption | ((rows.offer | ratio) & rows.shares_after.notna())
    flags = [_unknown_label(row.ticker, row.last_cum_date.date(), row.kind) for row in rows[~usable].itertuples()]
    rows = rows.assign(
        offered=rows.shares_after.where(rows.kind == labels.SUBSCRIPTION),
        shares_after=rows.shares_after.mask(rows.offer | redemption),
    )
    return rows[usable], flags


def _known_handouts(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Flag]]:
    rows = _prefer_user(rows, ["ticker", "last_cum_date"])
    known = rows.kind.isin(labels.DISTRIBUTIONS) | (rows.source == "user")
    flags = [_unknown_label(row.ticker, row.last_cum_date.date(), row.kind) for row in rows[~known].itertuples()]
    return rows[known], flags


def _unknown_label(ticker: str, day: date, label: str) -> Flag:
    evidence = f"B3 lists an event as {label!r}, which in that list and with those terms is not a known kind; not used"
    return Flag(ticker, day, "unknown label", evidence, share_event_line(ticker, day, "KIND", "SHARES_AFTER"))


def _delistings(absorbed: pd.DataFrame, identity: Identity, panel: Panel) -> pd.DataFrame:
    """Companies that B3 lists as absorbed and that stopped trading, with no successor among the securities."""
    rows = absorbed.assign(row=panel.rows(absorbed.last_cum_date))
    rows = rows[(rows.row >= 0) & (rows.row < panel.last_row)]
    month_later = np.minimum(rows.row + _MONTH_DAYS, panel.last_row)
    stopped = panel.last_quoted[month_later, rows.security] <= rows.row
    endings = identity.changes[identity.changes.kind != "spin_off"]
    pairs = rows.reset_index().merge(endings[["old", "first_date"]], left_on="security", right_on="old")
    succeeded = rows.index.isin(pairs["index"][(pairs.first_date - pairs.last_cum_date).abs() <= SAME_CHANGE])
    rows = rows[stopped & ~succeeded].drop_duplicates(["security", "last_cum_date"])
    return rows[["ticker", "security", "last_cum_date", "source"]].assign(kind=labels.DELISTING)


def _prefer_user(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    by_user = rows.source == "user"
    return rows[by_user == by_user.groupby([rows[column] for column in key]).transform("any")]


def _handouts(rows: pd.DataFrame, identity: Identity, panel: Panel) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those with a value, and those that need one."""
    received = pd.DataFrame(
        {
            "ticker": rows.issued_ticker,
            "isin": rows.issued_isin,
            "last_cum_date": rows.last_cum_date + pd.Timedelta(days=1),
        }
    )
    rows = rows.assign(issued=identity.of_filings(received))
    rows = pd.concat([rows, _spin_offs(identity, panel, rows)], ignore_index=True)
    rows = _prefer_user(rows, ["ticker", "last_cum_date"])
    rows = rows.drop_duplicates(["ticker", "last_cum_date", "kind", "issued", "issued_per_share", "value"])
    ex_row = panel.rows(rows.last_cum_date) + 1
    inside = (rows.security >= 0) & (ex_row > 0) & (ex_row < len(panel.days))
    unvalued = []
    for row in rows[rows.value.isna() & inside].itertuples():
        after = panel.row(row.last_cum_date.date()) + 1
        # B3 lists a merger's shares as a handout too; there the old security ends instead of falling in price.
        if row.issued == row.security or not panel.quoted[after, row.security]:
            continue
        value = _market_value(panel, after, row.security, row.issued, row.issued_per_share)
        rows.loc[row.Index, "value"] = value
        if np.isnan(value):
            unvalued.append(row.Index)
    return rows[rows.value.notna()], rows.loc[unvalued]


def _spin_offs(identity: Identity, panel: Panel, listed: pd.DataFrame) -> pd.DataFrame:
    """Known spin-offs as handouts, where no source lists them."""
    known = identity.changes.query("kind == 'spin_off' and old >= 0 and new >= 0")
    cum_row = panel.rows(known.first_date - pd.Timedelta(days=1))
    rows = pd.DataFrame(
        {
            "ticker": known.old_ticker,
            "security": known.old,
            "last_cum_date": panel.days[cum_row].astype("datetime64[us]"),
            "kind": labels.SPIN_OFF,
            "issued_ticker": known.new_ticker,
            "issued": known.new,
            "issued_per_share": known.ratio,
            "source": "detected",
        }
    )
    taken = set(zip(listed.security, listed.last_cum_date, strict=True))
    return rows[np.array([key not in taken for key in zip(rows.security, rows.last_cum_date, strict=True)], bool)]


def _market_value(panel: Panel, ex_row: int, parent: int, issued: int, per_share: float) -> float:
    """What the assets received were worth: their last close, or for a new one its part of the first day's value."""
    if issued < 0 or np.isnan(per_share):
        return np.nan
    before = panel.latest(panel.close, ex_row - 1)
    if before[issued] > 0:
        value = per_share * before[issued]
        return value if value < before[parent] else np.nan
    received = per_share * panel.close[ex_row, issued]
    return before[parent] * received / (received + panel.close[ex_row, parent])
