"""Words for why a composition was revised. The checksums decide what is redone; `changes` only names the files."""

from dataclasses import dataclass
from datetime import date

from carteira.calendar import Rebalance
from carteira.language import phrase, some_of
from carteira.pipeline.checksums import ChangedTopics
from carteira.pipeline.index_inputs import TopicGroup
from carteira.warehouse.store import Warehouse

_LAST_CHANGE_SEEN = "composed_through_change"
_FILES_SHOWN = 3


@dataclass(frozen=True)
class _Change:
    since: date
    index_code: str | None
    cause: str

    def may_affect(self, rebalance: Rebalance, known_on: date) -> bool:
        # An index's portfolios and lists are dated by the start of their period.
        return self.since <= (rebalance.start_date if self.index_code else known_on)


class Causes:
    def __init__(self, warehouse: Warehouse, changed: ChangedTopics) -> None:
        self._warehouse = warehouse
        self._changed = changed
        last_seen = int(warehouse.get(_LAST_CHANGE_SEEN) or 0)
        sql = "SELECT since, index_code, cause FROM changes WHERE change_id > ? ORDER BY since, change_id"
        self._changes = [_Change(**row) for row in warehouse.records(sql, last_seen)]

    def describe(self, rebalance: Rebalance, known_on: date, groups: list[TopicGroup]) -> str:
        """`known_on` is the last day whose data the composition uses."""
        names = [group.name for group in groups if self._changed_by(group, known_on)]
        topics = ", ".join(names)
        files = self._files(rebalance, known_on)
        if files:
            return phrase("a change in {topics} ({batches})", topics=topics, batches=files)
        return phrase("a change in {topics}", topics=topics)

    def mark_as_seen(self) -> None:
        last_change = self._warehouse.value("SELECT coalesce(max(change_id), 0) FROM changes")
        self._warehouse.set(_LAST_CHANGE_SEEN, last_change)

    def _changed_by(self, group: TopicGroup, day: date) -> bool:
        since = self._changed.earliest(group.topics)
        return since is not None and since <= day

    def _files(self, rebalance: Rebalance, known_on: date) -> str:
        causes = [change.cause for change in self._changes if change.may_affect(rebalance, known_on)]
        return some_of(dict.fromkeys(causes), _FILES_SHOWN, have_commas=True)
