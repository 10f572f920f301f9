"""A company's corporate events (eventos corporativos) and share count. The subject is its issuer code."""

from carteira.feeds import timing
from carteira.feeds.b3.cash_history import search_names
from carteira.feeds.dataset import Dataset, Destination
from carteira.feeds.datasets.companies import COMPANIES, NEWEST_FIELDS
from carteira.feeds.datasets.events import CASH_EVENTS, LAST_YEARS_CASH, LISTED_HANDOUTS, LISTED_SHARE_EVENTS
from carteira.feeds.feed import Feed, Need
from carteira.feeds.merge_rules import AddIfChanged, Replace
from carteira.feeds.probing import Finding, Probe, latest_event
from carteira.formats import supplement
from carteira.language import phrase
from carteira.quality.derived import key, smallest
from carteira.quality.expectations import not_negative, unique
from carteira.quality.suite import Suite
from carteira.transport.addresses import COMPANY_CALL, CallAddress
from carteira.transport.client import Absence

_SHARE_COUNTS = Dataset(
    name="share_counts",
    checks=Suite(
        named_by=("issuer", "as_of"),
        required=("issuer", "as_of"),
        expectations=[
            unique("key", phrase("an issuer has one count a day")),
            not_negative("smallest", phrase("no count is negative")),
        ],
        derived={"key": key("issuer", "as_of"), "smallest": smallest("common", "preferred")},
    ),
    imports_merge=Replace(keys=("origin", "issuer", "as_of"), dated_by="as_of"),
)
_NEW_COUNTS = AddIfChanged(series=("origin", "issuer"), content=("common", "preferred"), dated_by="as_of")


def _probe(probe: Probe) -> Finding:
    company = probe.samples.company
    parsed = probe.ask(company)
    names = search_names(parsed.frames["companies"]["trading_name"], also_unspaced=False)
    if names:
        probe.samples.trading_name = names[0]
    return latest_event(company, parsed)


SUPPLEMENT = Feed(
    name="events",
    title=phrase("B3's events of {}"),
    kind="supplement",
    logged_as=phrase("events"),
    address=CallAddress(COMPANY_CALL, "GetListedSupplementCompany", lambda issuer: {"issuingCompany": issuer}),
    parse=lambda payload: supplement.parse(payload.content, payload.name, payload.as_of),
    fills=[
        Destination(CASH_EVENTS, LAST_YEARS_CASH, source="supplement"),
        LISTED_SHARE_EVENTS,
        LISTED_HANDOUTS,
        Destination(_SHARE_COUNTS, _NEW_COUNTS),
        Destination(COMPANIES, NEWEST_FIELDS),
    ],
    due=timing.weekly_and_at_cutoffs,  # and whenever the issuer's quotes show an event
    subjects=None,  # fetching.events
    need=Need.ESSENTIAL,
    absence=Absence("empty"),
    probe=_probe,
)
