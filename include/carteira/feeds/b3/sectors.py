"""B3's workbook of sectors and listing segments (classificação setorial)."""

from carteira.feeds import timing
from carteira.feeds.dataset import Dataset, Destination
from carteira.feeds.feed import Feed, OneSubject
from carteira.feeds.merge_rules import AddIfChanged, Replace
from carteira.feeds.probing import Finding, Probe
from carteira.formats import sectors
from carteira.language import phrase
from carteira.quality.derived import key
from carteira.quality.expectations import unique
from carteira.quality.suite import Suite
from carteira.transport.addresses import COMPANY_CALL, CallAddress

_SUBJECT = phrase("sector classification")

_DATASET = Dataset(
    name="sectors",
    checks=Suite(
        named_by=("issuer", "as_of"),
        required=("issuer", "as_of", "sector"),
        expectations=[unique("key", phrase("an issuer appears once on a date"))],
        derived={"key": key("issuer", "as_of")},
    ),
    imports_merge=Replace(keys=("origin", "as_of"), dated_by="as_of"),
)
_NEW_WORKBOOKS = AddIfChanged(
    series=("origin",),
    content=("issuer", "name", "sector", "subsector", "segment", "listing_segment"),
    dated_by="as_of",
)


def _probe(probe: Probe) -> Finding:
    rows = probe.ask(_SUBJECT).frames["sectors"]
    return Finding(f"{len(rows)} companies, undated")


SECTORS = Feed(
    name="sectors",
    title=phrase("B3's {}"),
    kind="sectors",
    logged_as=phrase("sectors"),
    address=CallAddress(COMPANY_CALL, "GetDownloadIndustryClassification"),
    parse=lambda payload: sectors.parse(payload.content, payload.name, payload.as_of),
    fills=[Destination(_DATASET, _NEW_WORKBOOKS)],
    due=timing.weekly,
    subjects=OneSubject(_SUBJECT),
    probe=_probe,
)
