"""A BDR's share events and last year of distributions. The subject is its issuer code."""

from carteira.feeds import timing
from carteira.feeds.dataset import Destination
from carteira.feeds.datasets.events import CASH_EVENTS, LAST_YEARS_CASH, LISTED_HANDOUTS, LISTED_SHARE_EVENTS
from carteira.feeds.feed import Feed
from carteira.feeds.probing import latest_event
from carteira.formats import bdrs
from carteira.language import phrase
from carteira.transport.addresses import COMPANY_CALL, CallAddress
from carteira.transport.client import Absence

BDR_EVENTS = Feed(
    name="BDRs",
    title=phrase("B3's BDR events of {}"),
    kind="bdr_events",
    logged_as=phrase("bdrs"),
    address=CallAddress(COMPANY_CALL, "GetListedSupplementBDR", lambda issuer: {"issuingCompany": issuer}),
    parse=lambda payload: bdrs.parse_events(payload.content, payload.name, payload.subject),
    fills=[Destination(CASH_EVENTS, LAST_YEARS_CASH, source="supplement"), LISTED_SHARE_EVENTS, LISTED_HANDOUTS],
    due=timing.monthly,  # and whenever the BDR's quotes show an event
    subjects=None,  # fetching.other_events
    absence=Absence("empty"),
    probe=lambda probe: latest_event(probe.samples.bdr, probe.ask(probe.samples.bdr)),
)
