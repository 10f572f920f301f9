"""Splits, bonuses, subscriptions and handouts: one list from the user's rows and B3's supplement."""

import numpy as np
import pandas as pd

from carteira.market.cash import locate
from carteira.market.flags import Flag, handout_line, share_event_line
from carteira.market.identity import Identity
from carteira.market.panel import Panel

SUBSCRIPTION, REDEMPTION = "SUBSCRICAO", "RESG TOTAL RV"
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


def merge_share_events(
    raw: pd.DataFrame, raw_handouts: pd.DataFrame, identity: Identity, panel: Panel
) -> tuple[pd.DataFrame, list[Flag]]:
    rows = locate(raw, identity)
    offer = rows.kind == SUBSCRIPTION
    # A user's split replaces whatever the feed calls that day's change in shares, since labels differ between sources.
    rows = _prefer_user(rows.assign(family=offer), ["ticker", "last_cum_date", "family"])
    rows = rows.drop_duplicates(["ticker", "last_cum_date", "kind", "shares_after", "price"])
    unknown = rows.shares_after.isna() & (rows.kind != REDEMPTION)
    flags = [
        Flag(
            row.ticker,
            row.last_cum_date.date(),
            "unknown label",
            f"B3 lists an event as {row.kind!r}, which is not a known kind; not used",
            share_event_line(row.ticker, row.last_cum_date.date(), "DESDOBRAMENTO", "SHARES_AFTER"),
        )
        for row in rows[unknown].itertuples()
    ]
    rows = rows[~unknown]
    rows = rows.assign(
        offered=rows.shares_after.where(rows.family),
        shares_after=rows.shares_after.mask(rows.family | (rows.kind == REDEMPTION)),
    )
    handouts, unvalued = _handouts(raw_handouts, identity, panel)
    return pd.concat([typed(rows), typed(handouts)], ignore_index=True), flags + unvalued


def _prefer_user(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    by_user = rows.source == "user"
    return rows[by_user == by_user.groupby([rows[column] for column in key]).transform("any")]


def _handouts(raw: pd.DataFrame, identity: Identity, panel: Panel) -> tuple[pd.DataFrame, list[Flag]]:
    rows = locate(raw, identity)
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
    flags = []
    for row in rows[rows.value.isna() & inside].itertuples():
        after = panel.row(row.last_cum_date.date()) + 1
        # B3 lists a merger's shares as a handout too; there the old security ends instead of falling in price.
        if row.issued == row.security or not panel.quoted[after, row.security]:
            continue
        value = _market_value(panel, after, row.security, row.issued, row.issued_per_share)
        rows.loc[row.Index, "value"] = value
        if np.isnan(value):
            day = row.last_cum_date.date()
            evidence = f"B3 lists a {row.kind} that hands out an asset with no usable price; not used"
            flags.append(Flag(row.ticker, day, "handout", evidence, handout_line(row.ticker, day, row.kind, "VALUE")))
    return rows[rows.value.notna()], flags


def _spin_offs(identity: Identity, panel: Panel, listed: pd.DataFrame) -> pd.DataFrame:
    """Known spin-offs as handouts, where no source lists them."""
    known = identity.changes.query("kind == 'spin_off' and old >= 0 and new >= 0")
    cum_row = panel.rows(known.first_date - pd.Timedelta(days=1))
    rows = pd.DataFrame(
        {
            "ticker": known.old_ticker,
            "security": known.old,
            "last_cum_date": panel.days[cum_row].astype("datetime64[us]"),
            "kind": "CISAO",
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
    if issued < 0:
        return np.nan
    before = panel.latest(panel.close, ex_row - 1)
    if before[issued] > 0:
        value = per_share * before[issued]
        return value if value < before[parent] else np.nan
    received = per_share * panel.close[ex_row, issued]
    return before[parent] * received / (received + panel.close[ex_row, parent])
