"""The list of listed companies, in about thirty pages."""

from carteira.feeds import timing
from carteira.feeds.dataset import Destination
from carteira.feeds.datasets.companies import COMPANIES, NEWEST_FIELDS
from carteira.feeds.feed import Feed
from carteira.feeds.probing import Finding
from carteira.formats import companies
from carteira.language import phrase
from carteira.transport.addresses import COMPANY_CALL, CallAddress

SUBJECT = "companies"

COMPANY_LIST = Feed(
    name="companies",
    title=phrase("B3's list of {}"),
    kind="companies",
    logged_as=phrase("companies"),
    address=CallAddress(COMPANY_CALL, "GetInitialCompanies", paged=True),
    parse=lambda payload: companies.parse(payload.pages, payload.name, payload.as_of),
    fills=[Destination(COMPANIES, NEWEST_FIELDS)],
    due=timing.weekly,  # and when an issuer is new or failing
    subjects=None,  # fetching.events
    probe=lambda probe: Finding(f"{probe.count_records(SUBJECT):,} companies, undated"),
)
