"""An index's portfolio as its period began (carteira teórica), undated. The subject is the index's code."""

from carteira.feeds.datasets.portfolios import FILED_BY_CONTENT, portfolio_parser
from carteira.feeds.feed import Feed, Need
from carteira.feeds.probing import NULL_TWICE, Finding, Probe
from carteira.feeds.timing import Occasion
from carteira.formats.snapshots import SnapshotBasis
from carteira.language import phrase
from carteira.transport.addresses import INDEX_CALL, CallAddress
from carteira.transport.client import Absence

_IS_STORED = """SELECT count(*) > 0 FROM raw_portfolios
    WHERE index_code = ? AND period = ? AND basis = 'period_start' AND origin = 'feed'"""


def _until_the_period_has_one(occasion: Occasion) -> bool:
    context = occasion.context
    period = context.schedule.period_of(occasion.day)
    return not context.warehouse.value(_IS_STORED, occasion.subject, period)


def _probe(probe: Probe) -> Finding:
    rows = probe.ask("IBOV", NULL_TWICE).frames["portfolios"]
    return Finding(f"{len(rows)} members of Ibovespa, undated")


THEORETICAL_PORTFOLIO = Feed(
    name="theoretical portfolio",
    title=phrase("B3's theoretical portfolio of {}"),
    kind="period_start",
    logged_as=phrase("portfolios"),
    # The misspelling is B3's.
    address=CallAddress(INDEX_CALL, "GetTheoricalPortfolio", lambda code: {"index": code}, paged=True),
    parse=portfolio_parser(SnapshotBasis.PERIOD_START),
    fills=[FILED_BY_CONTENT],
    due=_until_the_period_has_one,
    subjects=None,  # fetching.portfolios
    need=Need.ESSENTIAL,
    absence=Absence("null"),
    probe=_probe,
)
