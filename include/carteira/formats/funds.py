"""A real-estate fund's last twelve months of events (GetEventsCorporateActions)."""

from carteira.errors import InputError
from carteira.formats import replies
from carteira.formats.event_lists import EventLists
from carteira.language import phrase
from carteira.reading.parsed import Parsed


def parse_events(content: bytes, name: str, issuer: str | None) -> Parsed:
    """Rows keep their ISIN, since receipts are mixed in. Without `issuer`, each row's ISIN gives it."""
    reply = replies.decode_object(content, name)
    if "cashDividends" not in reply:
        raise InputError(name, phrase("it has no cashDividends"))
    return EventLists(reply, name).parsed("fund_events", cash_source="fund", issuer=issuer)
