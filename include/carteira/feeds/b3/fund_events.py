"""A real-estate fund's last year of distributions. The subject is its issuer code."""

from carteira.feeds import timing
from carteira.feeds.dataset import Destination
from carteira.feeds.datasets.events import CASH_EVENTS, LAST_YEARS_CASH, LISTED_HANDOUTS, LISTED_SHARE_EVENTS
from carteira.feeds.feed import Feed
from carteira.feeds.probing import latest_event
from carteira.formats import funds
from carteira.language import phrase
from carteira.transport.addresses import CallAddress
from carteira.transport.client import Absence

FUND_EVENTS = Feed(
    name="funds",
    title=phrase("B3's fund events of {}"),
    kind="fund_events",
    logged_as=phrase("funds"),
    address=CallAddress("fundsListedProxy/Search", "GetEventsCorporateActions", lambda acronym: {"idCEM": acronym}),
    parse=lambda payload: funds.parse_events(payload.content, payload.name, payload.subject),
    fills=[Destination(CASH_EVENTS, LAST_YEARS_CASH, source="fund"), LISTED_SHARE_EVENTS, LISTED_HANDOUTS],
    due=timing.weekly_and_at_cutoffs,  # and whenever the fund's quotes show an event
    subjects=None,  # fetching.other_events
    absence=Absence("empty"),
    probe=lambda probe: latest_event(probe.samples.fund, probe.ask(probe.samples.fund)),
)
