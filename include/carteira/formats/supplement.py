"""An issuer's share events, last twelve months of cash, and share counts (GetListedSupplementCompany)."""

from datetime import date

from carteira.formats import companies, replies
from carteira.formats.event_lists import EventLists, decode_event_reply
from carteira.reading import datasets
from carteira.reading.bad_rows import BadRow, setting_aside
from carteira.reading.parsed import Parsed


def parse(content: bytes, name: str, as_of: date) -> Parsed:
    reply = decode_event_reply(content, name)
    events = EventLists(reply, name)
    record = replies.Record(reply, name, mark=events.mark)
    company = companies.company(record, "code", line=1) if record.text("code") else None
    issuer = company["issuer"] if company else None
    parsed = events.parsed("supplement", cash_source="supplement", issuer=issuer)

    share_counts = []
    with setting_aside(BadRow("share_counts", 1, day=as_of, issuer=issuer), parsed.bad_rows):
        common = record.number("numberCommonShares")
        preferred = record.number("numberPreferredShares")
        if issuer and (common or preferred):
            share_counts.append({"common": common, "preferred": preferred, "line": 1})
    parsed.frames["share_counts"] = datasets.from_rows("share_counts", share_counts, issuer=issuer, as_of=as_of)
    parsed.frames["companies"] = datasets.from_rows("companies", [company] if company else [], as_of=as_of)
    return parsed
