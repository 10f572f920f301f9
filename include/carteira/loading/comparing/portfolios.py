"""A user's portfolios against B3's replies of the same days, which they would replace."""

from functools import cache

import pandas as pd

from carteira.feeds.b3.day_portfolio import DAY_PORTFOLIO
from carteira.language import phrase
from carteira.loading import parsing
from carteira.loading.comparing.findings import Cause, Finding
from carteira.loading.comparing.shapes import MOST, contrast, is_power_of_ten
from carteira.loading.comparing.stored import Stored

_REPLIES = """
    SELECT batch_id, first_date::TIMESTAMP AS date FROM batches
    WHERE origin = 'feed' AND status IN ('loaded', 'accepted') AND first_date IS NOT NULL AND batch_id IN ?
    ORDER BY batch_id DESC"""
# Quantities change little between rebalances.
_NEARBY = pd.Timedelta(days=120)
_TOLERANCE = 0.02


def compare(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    findings = []
    for index_code, snapshots in rows[rows["basis"] != "members"].groupby("code"):
        findings += _compare_index(stored, str(index_code), snapshots)
    return findings


def _compare_index(stored: Stored, index_code: str, rows: pd.DataFrame) -> list[Finding]:
    """The replies are read from the archive, since a rebuild files them in raw_portfolios only at its end."""
    entries = stored.archive.entries
    batch_ids = [
        one.batch_id for one in entries.values() if (one.kind, one.subject) == (DAY_PORTFOLIO.kind, index_code)
    ]
    if not batch_ids:
        return []
    days = stored.db.execute(_REPLIES, [batch_ids]).df().set_index("batch_id")["date"]

    @cache
    def reply(batch_id: int) -> pd.DataFrame:
        parsed = parsing.parse_archived(stored.archive, entries[batch_id], stored.schedule)
        return parsed.frames["portfolios"].rename(columns={"quantity": "stored_quantity"})

    findings = []
    for (day, stage), snapshot in rows.groupby(["date", "stage"]):
        gaps = (days - day).abs()
        if gaps.empty:
            continue
        nearest = reply(int(gaps.idxmin()))
        if gaps.min() <= _NEARBY:
            findings += _scaled(snapshot, nearest)
        if stage == "final" and gaps.min() == pd.Timedelta(0):
            findings += _partial(snapshot, nearest)
        else:
            findings += _small(snapshot, nearest)
    return findings


def _scaled(snapshot: pd.DataFrame, reply: pd.DataFrame) -> list[Finding]:
    pairs = snapshot.merge(reply[["ticker", "stored_quantity"]], on="ticker")
    is_scaled = is_power_of_ten(pairs["quantity"] / pairs["stored_quantity"], _TOLERANCE)
    if pairs.empty or is_scaled.mean() < MOST:
        return []
    scaled = pairs[is_scaled]
    return [contrast(Cause.FACTOR, scaled, "quantity", phrase(" for {ticker}", ticker=scaled["ticker"].iloc[0]))]


def _small(snapshot: pd.DataFrame, reply: pd.DataFrame) -> list[Finding]:
    """Only a warning, since an index may have been that much smaller on another day."""
    if len(snapshot) >= len(reply) / 2:
        return []
    first = snapshot.iloc[0]
    evidence = phrase(
        "has {members} members on {day:%Y-%m-%d}, against {stored} on the nearest stored day",
        members=len(snapshot),
        day=first["date"],
        stored=len(reply),
    )
    return [Finding(Cause.FEW_MEMBERS, first["code"], int(first["line"]), evidence, len(snapshot), holds_batch=False)]


def _partial(snapshot: pd.DataFrame, reply: pd.DataFrame) -> list[Finding]:
    """A snapshot replaces the whole of B3's, and not only the members that it lists."""
    first = snapshot.iloc[0]
    day = f"{first['date']:%Y-%m-%d}"
    if len(snapshot) < len(reply) / 2:
        evidence = phrase(
            "has {members} members on {day}, against {stored} stored", members=len(snapshot), day=day, stored=len(reply)
        )
        return [Finding(Cause.BLANKS, first["code"], int(first["line"]), evidence, len(snapshot))]
    if snapshot["quantity"].isna().all():
        evidence = phrase("has no quantities on {day}", day=day)
        return [Finding(Cause.BLANKS, first["code"], int(first["line"]), evidence, len(snapshot), holds_batch=False)]
    return []
