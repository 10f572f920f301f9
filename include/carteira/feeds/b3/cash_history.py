"""All of a company's distributions (proventos em dinheiro). The subject is its issuer code."""

import re
import unicodedata
from collections.abc import Iterable

from carteira.feeds import timing
from carteira.feeds.dataset import Destination
from carteira.feeds.datasets.events import CASH_EVENTS
from carteira.feeds.feed import Feed, Need
from carteira.feeds.merge_rules import Replace
from carteira.feeds.probing import Finding, Probe, latest_event
from carteira.formats import cash_history
from carteira.language import counted_phrase, phrase
from carteira.reading.parsed import Parsed
from carteira.transport.addresses import COMPANY_CALL, CallAddress
from carteira.warehouse.store import Warehouse

# A history shorter by fewer rows than this may simply have been corrected.
_SUSPECT_LOSS_OF_ROWS = 3


def search_names(names: Iterable[str | None], also_unspaced: bool) -> list[str]:
    """Trading names as this call takes them: it finds nothing for one with a slash."""
    plain = [unicodedata.normalize("NFKD", name).upper() for name in names if isinstance(name, str)]
    spellings = [re.sub(r"[^A-Z0-9 ]", "", name).strip() for name in plain]
    if also_unspaced:
        spellings += [name.replace(" ", "") for name in spellings]
    return [name for name in dict.fromkeys(spellings) if name]


class _ShrunkenHistories:
    """A name that B3 does not know gives an empty history, which must not replace the stored one."""

    def __init__(self, warehouse: Warehouse) -> None:
        sql = "SELECT issuer, count(*) AS row_count FROM raw_cash_events WHERE source = 'history' GROUP BY issuer"
        self._row_counts = {row["issuer"]: row["row_count"] for row in warehouse.records(sql)}

    def objection(self, subject: str, parsed: Parsed) -> str | None:
        listed = len(parsed.frames["cash_events"])
        stored = self._row_counts.get(subject, 0)
        is_suspect = listed == 0 or stored - listed >= _SUSPECT_LOSS_OF_ROWS
        if is_suspect and listed < stored / 2:
            return counted_phrase(
                "it lists {count} distributions where {stored} are held, so those held were kept",
                count=listed,
                stored=stored,
            )
        self._row_counts[subject] = listed
        return None


def _probe(probe: Probe) -> Finding:
    company = probe.samples.company
    return latest_event(company, probe.ask(company, filed_under=probe.samples.trading_name))


CASH_HISTORY = Feed(
    name="cash history",
    title=phrase("B3's cash history of {}"),
    kind="cash_history",
    logged_as=phrase("events"),
    address=CallAddress(COMPANY_CALL, "GetListedCashDividends", lambda name: {"tradingName": name}, paged=True),
    parse=lambda payload: cash_history.parse(payload.pages, payload.name, payload.subject),
    fills=[Destination(CASH_EVENTS, Replace(keys=("source", "issuer"), dated_by="last_cum_date"), source="history")],
    due=timing.weekly_and_at_cutoffs,  # and whenever the issuer's supplement is
    subjects=None,  # fetching.events
    need=Need.ESSENTIAL,
    screen=_ShrunkenHistories,
    probe=_probe,
)
