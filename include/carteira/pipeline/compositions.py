"""The stage that emits previews and final portfolios, and revises those whose inputs changed."""

import logging
from collections import defaultdict
from datetime import date
from itertools import groupby

from carteira.calendar import STAGES, Rebalance
from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue, Definition
from carteira.indices.selection import MissingInputError
from carteira.metrics.measures import BETAS
from carteira.pipeline.checksums import PRICE_TOPICS, Checksums, earliest
from carteira.warehouse.revisions import Revisions
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)
_CAUSES_SHOWN = 3


def input_topics(definition: Definition, catalogue: Catalogue, portfolios: list[str]) -> dict[str, list[str]]:
    """The checksum topics that an index rests on, under the names that its revisions give them."""
    used = catalogue.with_dependencies(definition)
    measures, steps = {m for d in used for m in d.measures}, {step.step for d in used for step in d.steps}
    single = [*PRICE_TOPICS, "free float", "undelivered events", "rows set aside", "stops in trading"]
    single += ["levels of IBOV"] * bool(measures & set(BETAS)) + ["share counts"] * ("company_value" in measures)
    single += ["sectors"] * bool(steps & {"sector", "listing_segment"})
    return {topic: [topic] for topic in single} | {
        "B3's portfolios": portfolios,
        "eligibility lists": [f"list of {d.code}" for d in used],
        "definition": [f"definition of {definition.code}"],
    }


class CompositionStage:
    def __init__(
        self, warehouse: Warehouse, composer: Composer, revisions: Revisions, sums: Checksums, news: dict[str, date]
    ) -> None:
        self.warehouse, self.composer, self.revisions, self.sums, self.news = warehouse, composer, revisions, sums, news
        self._changes = warehouse.records(
            "FROM changes WHERE change_id > ? ORDER BY since, change_id",
            int(warehouse.get("composed_through_change") or 0),
        )
        self._announcements: dict[tuple[str, str, bool], list[tuple[dict, str]]] = defaultdict(list)

    def run(self, topics: dict[str, dict[str, list[str]]]) -> dict[str, str | None]:
        """Returns, for each index whose latest stage was worked on, what it needs; None if nothing."""
        pending, latest = [], {}
        for code, named in topics.items():
            since = earliest(self.news, (topic for group in named.values() for topic in group))
            for stage in self.composer.due(code) if since else []:
                if since and self.composer.known_on(stage) >= since:
                    pending.append((stage, code))
                    latest[code] = stage
        pending.sort(key=lambda job: (job[0].period, STAGES.index(job[0].stage)))

        needs: dict[str, str | None] = {}
        for period, jobs in groupby(pending, key=lambda job: job[0].period):
            emitted = 0
            for stage, code in jobs:
                try:
                    emitted += self._emit(code, stage, topics[code])
                    needs[code] = None
                except MissingInputError as error:
                    needs[code] = str(error)
            self.revisions.flush()
            self.composer.forget()
            if emitted:
                log.info("Period %s: emitted %d compositions", period, emitted)
        for code, need in needs.items():
            if need:
                log.warning(
                    "%s %s %s is not computed. It needs %s", code, latest[code].period, latest[code].stage, need
                )
        self._announce()
        self.warehouse.set(
            "composed_through_change", self.warehouse.value("SELECT coalesce(max(change_id), 0) FROM changes")
        )
        return needs

    def _emit(self, code: str, stage: Rebalance, topics: dict[str, list[str]]) -> bool:
        composition, day = self.composer.compose(code, stage.period, stage.stage), self.composer.known_on(stage)
        checksums = {name: self.sums.up_to(group, day) for name, group in topics.items()}
        row = self.revisions.emit(composition, self._cause(stage, day, topics), checksums)
        # A backfill's past periods are no news to anyone, and neither is a revision that hardly moves anything.
        is_current = stage.period >= self.composer.schedule(code).period_of(self.composer.market.last_day)
        if row and is_current and not row["minor"]:
            tickers, now, before = composition.cutoff.tickers, composition.included, composition.incumbent
            entries, exits = (", ".join(sorted(tickers[who])) or "none" for who in (now & ~before, before & ~now))
            text = f"{code}: {now.sum()} members. Entries: {entries}. Exits: {exits}."
            if row["revision"] > 1:
                text += f" Revision {row['revision']}: {row['difference']}. Cause: {row['cause']}."
            if not composition.complete:
                text += f" INCOMPLETE: {composition.notes[0]}."
            self._announcements[stage.period, stage.stage, row["revision"] > 1].append((row, text))
        return row is not None

    def _cause(self, stage: Rebalance, day: date, topics: dict[str, list[str]]) -> str:
        changed = [name for name, group in topics.items() if (earliest(self.news, group) or date.max) <= day]
        files = [c["cause"] for c in self._changes if c["since"] <= (stage.start_date if c["index_code"] else day)]
        files = list(dict.fromkeys(files))
        shown = "; ".join(files[:_CAUSES_SHOWN] + [f"{len(files) - _CAUSES_SHOWN} more"] * (len(files) > _CAUSES_SHOWN))
        return f"a change in {', '.join(changed)}" + (f" ({shown})" if shown else "")

    def _announce(self) -> None:
        for (period, stage, revised), entries in self._announcements.items():
            key = " ".join(f"{row['index_code']}:{row['revision']}" for row, _ in entries)
            what = ", ".join(row["index_code"] for row, _ in entries) if len(entries) < 5 else f"{len(entries)} indices"
            subject = f"{'Revised' if revised else 'New'} composition, {period} {stage}: {what}"
            body = "\n".join(text for _, text in entries)
            self.warehouse.raise_alert(
                f"composition {period} {stage} {key}", "composition", entries[0][0]["cutoff_date"], subject, body
            )
