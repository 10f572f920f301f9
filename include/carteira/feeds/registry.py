"""Every feed, and what follows from the list: the datasets, their checks and their merge rules."""

from carteira.feeds.b3.bdr_events import BDR_EVENTS
from carteira.feeds.b3.cash_history import CASH_HISTORY
from carteira.feeds.b3.company_list import COMPANY_LIST
from carteira.feeds.b3.cotahist import COTAHIST
from carteira.feeds.b3.day_portfolio import DAY_PORTFOLIO
from carteira.feeds.b3.fund_events import FUND_EVENTS
from carteira.feeds.b3.levels import LEVELS
from carteira.feeds.b3.memberships import MEMBERSHIPS
from carteira.feeds.b3.preview import PREVIEW
from carteira.feeds.b3.sectors import SECTORS
from carteira.feeds.b3.supplement import SUPPLEMENT
from carteira.feeds.b3.theoretical_portfolio import THEORETICAL_PORTFOLIO
from carteira.feeds.cvm.reference_forms import REFERENCE_FORMS
from carteira.feeds.cvm.registration_forms import REGISTRATION_FORMS
from carteira.feeds.dataset import Dataset
from carteira.feeds.datasets.users import ELIGIBILITY, TICKER_CHANGES
from carteira.feeds.feed import Feed
from carteira.feeds.merge_rules import MergeRule

# In the order in which `check-sources` asks them, and a run asks those that declare their subjects.
FEEDS = (
    LEVELS,  # first, since it tells which day's quotes a source that is behind has
    COTAHIST,
    SUPPLEMENT,
    CASH_HISTORY,
    DAY_PORTFOLIO,
    THEORETICAL_PORTFOLIO,
    PREVIEW,
    MEMBERSHIPS,
    COMPANY_LIST,
    SECTORS,
    FUND_EVENTS,
    BDR_EVENTS,
    REFERENCE_FORMS,
    REGISTRATION_FORMS,
)
_ONLY_IMPORTED = (TICKER_CHANGES, ELIGIBILITY)


def index_by_kind(feeds: tuple[Feed, ...]) -> dict[str, Feed]:
    by_kind: dict[str, Feed] = {}
    for feed in feeds:
        if by_kind.setdefault(feed.kind, feed) is not feed:
            raise ValueError(f"two feeds have the kind {feed.kind!r}")
    return by_kind


def collect_datasets(feeds: tuple[Feed, ...]) -> dict[str, Dataset]:
    datasets = {dataset.name: dataset for dataset in _ONLY_IMPORTED}
    for feed in feeds:
        for destination in feed.fills:
            dataset = destination.dataset
            if datasets.setdefault(dataset.name, dataset) is not dataset:
                raise ValueError(f"the dataset {dataset.name!r} is declared twice")
    return datasets


def collect_merge_rules(feeds: tuple[Feed, ...]) -> dict[tuple[str, str], MergeRule | None]:
    """By dataset and by the rows' source, or their origin ("feed" or "user") where the table has no source."""
    rules: dict[tuple[str, str], MergeRule | None] = {}
    for dataset in collect_datasets(feeds).values():
        if dataset.imports_merge:
            rules[dataset.name, "user"] = dataset.imports_merge
    for feed in feeds:
        for destination in feed.fills:
            name = destination.dataset.name
            source = destination.source or "feed"
            if rules.setdefault((name, source), destination.merge) != destination.merge:
                raise ValueError(f"the rows of {name!r} from {source!r} have two merge rules")
    return rules


FEED_BY_KIND = index_by_kind(FEEDS)
DATASETS = collect_datasets(FEEDS)
MERGE_RULES = collect_merge_rules(FEEDS)
