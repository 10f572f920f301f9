"""The indices that each asset is in (Ações por Índice)."""

from carteira.feeds import timing
from carteira.feeds.datasets.portfolios import FILED_BY_CONTENT
from carteira.feeds.feed import Feed, Need
from carteira.feeds.probing import NULL_TWICE, Finding, Probe
from carteira.formats import memberships
from carteira.language import phrase
from carteira.transport.addresses import INDEX_CALL, CallAddress
from carteira.transport.client import Absence

SUBJECT = phrase("index memberships")


def _probe(probe: Probe) -> Finding:
    members = probe.ask(SUBJECT, NULL_TWICE).frames["portfolios"]
    return Finding(f"{members['ticker'].nunique()} assets, of {members['date'].max():%Y-%m-%d}")


MEMBERSHIPS = Feed(
    name="memberships",
    title=phrase("B3's {}"),
    kind="memberships",
    logged_as=phrase("portfolios"),
    address=CallAddress(INDEX_CALL, "GetStockIndex", paged=True),
    parse=lambda payload: memberships.parse_reply(payload.pages, payload.name, payload.schedule),
    fills=[FILED_BY_CONTENT],
    due=timing.every_few_hours,
    subjects=None,  # fetching.portfolios
    need=Need.ESSENTIAL,
    absence=Absence("null"),
    probe=_probe,
)
