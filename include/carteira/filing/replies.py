"""Copies B3's validated portfolios from the archive to `portfolio_replies`, as it served them."""

import logging
from datetime import date
from typing import Any

from carteira.archive import Archive, Entry
from carteira.context import Context
from carteira.errors import CarteiraError
from carteira.filing.sightings import Call
from carteira.formats import memberships, portfolios
from carteira.loading.parsing import name_of

log = logging.getLogger(__name__)

# Release 0.1.0 refused a preview that equalled the portfolio in force. It still shows what B3 served then.
_UNREAD = """
SELECT batch_id, coalesce(last_date, received_at::DATE) AS day FROM batches
WHERE origin = 'feed' AND format IN ('portfolio', 'memberships') AND status IN ('loaded', 'accepted', 'refused')
    AND batch_id NOT IN (SELECT DISTINCT batch_id FROM portfolio_replies)
ORDER BY batch_id"""


def store_new_replies(context: Context, archive: Archive | None) -> date:
    """Returns the last day of any reply that the archive has lost, or else the earliest date."""
    warehouse = context.warehouse
    unread = warehouse.records(_UNREAD)
    lost_through = date.min
    if not unread:
        return lost_through
    archive = archive or Archive(context.home.archive)
    rows: list[dict[str, Any]] = []
    for batch in unread:
        try:
            entry = archive.entries[batch["batch_id"]]
            rows += _rows(entry, archive.read(entry))
        except (KeyError, CarteiraError):
            lost_through = max(lost_through, batch["day"])
    warehouse.insert("portfolio_replies", warehouse.shaped_for("portfolio_replies", rows))
    if lost_through > date.min:
        log.warning(
            "The archive lacks some of B3's portfolios, so those up to %s stay as they were filed", lost_through
        )
    return lost_through


def _rows(entry: Entry, pages: list[bytes]) -> list[dict[str, Any]]:
    name = name_of(entry)
    facts: dict[str, Any]
    if entry.kind == Call.MEMBERSHIPS:
        listed = memberships.read_reply(pages, name)
        rows = listed.rows
        facts = {"date": listed.day, "named_period": listed.period}
        asked_on = date.fromisoformat(entry.arguments.get("as_of") or listed.day.isoformat())
    else:
        reply = portfolios.read_reply(pages, name, dated=entry.kind == Call.DAY)
        rows = reply.rows
        asked_on = date.fromisoformat(entry.arguments["as_of"])
        facts = {"date": reply.day or asked_on, "index_code": entry.subject, "reducer": reply.reducer}
    facts |= {"batch_id": entry.batch_id, "call": entry.kind, "asked_on": asked_on}
    return [row | facts for row in rows]
