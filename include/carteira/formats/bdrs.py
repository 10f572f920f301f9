"""A BDR's share events and last twelve months of cash, in R$ per BDR (GetListedSupplementBDR)."""

from carteira.formats.event_lists import EventLists, decode_event_reply
from carteira.reading.parsed import Parsed


def parse_events(content: bytes, name: str, issuer: str) -> Parsed:
    """The reply has a supplement's shape. Its share counts are left out, as they need not be counted in BDRs."""
    events = EventLists(decode_event_reply(content, name), name)
    return events.parsed("supplement", cash_source="supplement", issuer=issuer)
