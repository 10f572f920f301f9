"""An index's portfolio of the day (carteira do dia). The subject is the index's code."""

from carteira.feeds import timing
from carteira.feeds.datasets.portfolios import FILED_BY_CONTENT, portfolio_parser
from carteira.feeds.feed import Feed, Need
from carteira.feeds.probing import NULL_TWICE, Finding, Probe, dated
from carteira.formats.snapshots import SnapshotBasis
from carteira.language import phrase
from carteira.transport.addresses import INDEX_CALL, CallAddress
from carteira.transport.client import Absence


def _probe(probe: Probe) -> Finding:
    rows = probe.ask("IBOV", NULL_TWICE).frames["portfolios"]
    return dated(probe, f"{len(rows)} members of Ibovespa", rows["date"].max().date())


DAY_PORTFOLIO = Feed(
    name="day's portfolio",
    title=phrase("B3's portfolio of {}"),
    kind="day",
    logged_as=phrase("portfolios"),
    address=CallAddress(INDEX_CALL, "GetPortfolioDay", lambda code: {"index": code, "segment": "1"}, paged=True),
    parse=portfolio_parser(SnapshotBasis.DAY),
    fills=[FILED_BY_CONTENT],
    due=timing.every_few_hours,
    subjects=None,  # fetching.portfolios
    need=Need.ESSENTIAL,
    absence=Absence("null"),
    probe=_probe,
)
