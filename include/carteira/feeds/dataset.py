"""A dataset is a raw table with its checks. Feeds and users' files both fill datasets."""

from dataclasses import dataclass

from carteira.feeds.merge_rules import MergeRule
from carteira.quality.suite import Suite


@dataclass(frozen=True, kw_only=True)
class Dataset:
    name: str  # its table is raw_<name>, whose columns the schema gives
    checks: Suite
    imports_merge: MergeRule | None = None  # for users' rows, if users can import it
    loads_whole: bool = False  # one row at fault keeps its whole batch out


@dataclass(frozen=True)
class Destination:
    """A dataset that a feed fills, and how the feed's rows meet those already stored."""

    dataset: Dataset
    merge: MergeRule | None  # None leaves the storing to a later stage
    # What the parser writes in the column `source`, where the table has one. The same reply, imported, merges alike.
    source: str | None = None
