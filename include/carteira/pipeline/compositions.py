"""The stage that emits previews and final portfolios, and revises those whose inputs changed."""

import logging
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import groupby

from carteira.calendar import STAGES, Rebalance
from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue, Definition
from carteira.indices.provenance import MissingInputError
from carteira.pipeline.announcements import Announcements
from carteira.pipeline.causes import Causes
from carteira.pipeline.checksums import ChangedTopics, Checksums
from carteira.pipeline.index_inputs import TopicGroup, topics_of_index
from carteira.pipeline.topics import Subject
from carteira.warehouse.revisions import Revisions
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Pending:
    """A composition whose inputs are new or changed."""

    index_code: str
    rebalance: Rebalance
    inputs: list[TopicGroup]

    def turn(self) -> tuple[str, int]:
        """Each portfolio is chosen after the one before it, whose members it needs."""
        return self.rebalance.period, STAGES.index(self.rebalance.stage)


class CompositionStage:
    def __init__(
        self,
        warehouse: Warehouse,
        composer: Composer,
        revisions: Revisions,
        checksums: Checksums,
        changed: ChangedTopics,
    ) -> None:
        self._warehouse = warehouse
        self._composer = composer
        self._revisions = revisions
        self._checksums = checksums
        self._changed = changed
        # The indices share their cut-offs and most of their inputs.
        self._checksum_up_to = cache(checksums.up_to)
        self._causes = Causes(warehouse, changed)
        self._announcements = Announcements()
        self._needs: dict[str, str | None] = {}

    def run(self, catalogue: Catalogue, definitions: list[Definition]) -> dict[str, str | None]:
        """Returns, for each index whose latest stage was worked on, what it needs; None if nothing."""
        pending = self._find_pending(catalogue, definitions)
        with self._revisions.emitting():
            for period, of_period in groupby(pending, key=lambda one: one.rebalance.period):
                self._run_period(period, list(of_period))
        self._warn_of_needs(pending)
        self._announcements.raise_alerts(self._warehouse)
        self._causes.mark_as_seen()
        return self._needs

    def _find_pending(self, catalogue: Catalogue, definitions: list[Definition]) -> list[_Pending]:
        # A topic whose last portfolio is gone has no checksum left, but is among those that changed.
        subject = Subject.OFFICIAL_PORTFOLIOS
        official_portfolios = self._checksums.about(subject) | self._changed.about(subject)
        pending = []
        for definition in definitions:
            inputs = topics_of_index(definition, catalogue, official_portfolios)
            since = self._first_changed_day(inputs)
            if since is None:
                continue
            for rebalance in self._composer.due(definition.code):
                if self._composer.known_on(rebalance) >= since:
                    pending.append(_Pending(definition.code, rebalance, inputs))
        return sorted(pending, key=_Pending.turn)

    def _first_changed_day(self, inputs: list[TopicGroup]) -> date | None:
        return self._changed.earliest(topic for group in inputs for topic in group.topics)

    def _run_period(self, period: str, pending: list[_Pending]) -> None:
        emitted = 0
        for one in pending:
            try:
                if self._emit(one):
                    emitted += 1
                self._needs[one.index_code] = None
            except MissingInputError as error:
                self._needs[one.index_code] = str(error)
                self._revisions.retract(one.index_code, period, one.rebalance.stage, need=str(error))
        self._revisions.flush()
        self._composer.forget()
        if emitted:
            log.info("Period %s: emitted %d compositions", period, emitted)

    def _emit(self, pending: _Pending) -> bool:
        """Returns whether the composition is new, or differs from its latest revision."""
        rebalance = pending.rebalance
        composition = self._composer.compose(pending.index_code, rebalance.period, rebalance.stage)
        known_on = self._composer.known_on(rebalance)
        revision = self._revisions.emit(
            composition,
            checksums={group.name: self._checksum_up_to(group.topics, known_on) for group in pending.inputs},
            find_cause=lambda: self._causes.describe(rebalance, known_on, pending.inputs),
        )
        if revision is None:
            return False
        # Nobody needs to hear of a backfill's past periods, or of a revision that hardly moves anything.
        period_in_force = self._composer.schedule(pending.index_code).period_of(self._composer.market.last_day)
        if rebalance.period >= period_in_force and not revision.minor:
            self._announcements.add(composition, revision)
        return True

    def _warn_of_needs(self, pending: list[_Pending]) -> None:
        latest = {one.index_code: one.rebalance for one in pending}
        for index_code, need in self._needs.items():
            if need:
                rebalance = latest[index_code]
                log.warning(
                    "%s %s %s is not computed. It needs %s", index_code, rebalance.period, rebalance.stage, need
                )
