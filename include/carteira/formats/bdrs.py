"""A BDR's share events and last twelve months of cash, in R$ per BDR (GetListedSupplementBDR)."""

from carteira.errors import InputError
from carteira.formats import replies
from carteira.formats.supplement import EVENT_LISTS, EventLists
from carteira.reading.parsed import Parsed


def parse_events(content: bytes, name: str, issuer: str) -> Parsed:
    """The reply has a supplement's shape. Its share counts are left out, as they need not be counted in BDRs."""
    reply = replies.decode_object(content, name)
    if not any(key in reply for key in EVENT_LISTS):
        raise InputError(name, f"it has none of {', '.join(EVENT_LISTS)}")
    return EventLists(reply, name).parsed("supplement", "supplement", issuer)
