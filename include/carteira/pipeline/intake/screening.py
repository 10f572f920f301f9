"""Checks that need the warehouse: replies that are well formed, but not what was asked for."""

import pandas as pd

from carteira.pipeline.context import Context
from carteira.sources.archive import Entry
from carteira.sources.parsed import Parsed

# A history shorter by fewer rows than this may simply have been corrected.
SUSPECT_LOSS_OF_ROWS = 3


class Screen:
    """Sees a group's valid batches in order, and knows what those before each one bring."""

    def __init__(self, context: Context) -> None:
        self.context = context
        counts = "SELECT issuer, count(*) FROM raw_cash_events WHERE source = 'history' GROUP BY issuer"
        self.history_rows: dict[str, int] = dict(context.warehouse.db.execute(counts).fetchall())
        self.in_force: dict[tuple[str, str], list[set[tuple[str, float]]]] = {}

    def objection(self, entry: Entry, parsed: Parsed) -> str | None:
        """Why the batch must not be loaded, if so."""
        if entry.kind == "cash_history":
            return self._shrunken_history(entry.subject, len(parsed.frames["cash_events"]))
        if entry.kind in ("day", "period_start", "preview"):
            return self._portfolio_in_force(entry, parsed.frames["portfolios"])
        return None

    def _shrunken_history(self, issuer: str, rows: int) -> str | None:
        held = self.history_rows.get(issuer, 0)
        if rows < held / 2 and (rows == 0 or held - rows >= SUSPECT_LOSS_OF_ROWS):
            return f"it lists {rows} distributions where {held} are held, so those held were kept"
        self.history_rows[issuer] = rows
        return None

    def _portfolio_in_force(self, entry: Entry, rows: pd.DataFrame) -> str | None:
        period, is_preview = rows["period"].iloc[0], entry.kind == "preview"
        key = (entry.subject, self.context.schedule.shift(period, -1) if is_preview else period)
        if key not in self.in_force:
            held = self.context.warehouse.frame(
                "FROM raw_portfolios WHERE index_code = ? AND period = ? AND stage = 'final'", *key
            )
            self.in_force[key] = [_holdings(snapshot) for _, snapshot in held.groupby(["date", "basis", "origin"])]
        if not is_preview:
            self.in_force[key].append(_holdings(rows))
        elif _holdings(rows) in self.in_force[key]:
            return "it is the portfolio in force, not a preview"
        return None


def _holdings(rows: pd.DataFrame) -> set[tuple[str, float]]:
    return set(zip(rows["ticker"], rows["quantity"], strict=True))
