"""Checks that need the warehouse: replies that are well formed, but not what was asked for."""

from carteira.archive import Entry
from carteira.context import Context
from carteira.reading.parsed import Parsed

# A history shorter by fewer rows than this may simply have been corrected.
SUSPECT_LOSS_OF_ROWS = 3


class Screen:
    """Sees a group's valid batches in order, and knows what those before each one bring."""

    def __init__(self, context: Context) -> None:
        counts = "SELECT issuer, count(*) FROM raw_cash_events WHERE source = 'history' GROUP BY issuer"
        self.history_rows: dict[str, int] = dict(context.warehouse.db.execute(counts).fetchall())

    def objection(self, entry: Entry, parsed: Parsed) -> str | None:
        """Why the batch must not be loaded, if so."""
        if entry.kind == "cash_history":
            return self._shrunken_history(entry.subject, len(parsed.frames["cash_events"]))
        return None

    def _shrunken_history(self, issuer: str, rows: int) -> str | None:
        held = self.history_rows.get(issuer, 0)
        if rows < held / 2 and (rows == 0 or held - rows >= SUSPECT_LOSS_OF_ROWS):
            return f"it lists {rows} distributions where {held} are held, so those held were kept"
        self.history_rows[issuer] = rows
        return None
