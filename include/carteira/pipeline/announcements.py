"""Alerts that tell of new and revised compositions: one for each period and stage, whatever the number of indices."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from carteira.indices.composition import Composition
from carteira.warehouse.revisions import Revision
from carteira.warehouse.store import Warehouse

_MOST_INDICES_NAMED = 4


class _Occasion(NamedTuple):
    period: str
    stage: str
    is_revised: bool


class _Line(NamedTuple):
    revision: Revision
    text: str


class Announcements:
    def __init__(self) -> None:
        self._lines: dict[_Occasion, list[_Line]] = defaultdict(list)

    def add(self, composition: Composition, revision: Revision) -> None:
        occasion = _Occasion(revision.period, revision.stage, is_revised=revision.revision > 1)
        self._lines[occasion].append(_Line(revision, _describe(composition, revision)))

    def raise_alerts(self, warehouse: Warehouse) -> None:
        for occasion, lines in self._lines.items():
            revisions = [line.revision for line in lines]
            numbers = " ".join(f"{revision.index_code}:{revision.revision}" for revision in revisions)
            warehouse.raise_alert(
                key=f"composition {occasion.period} {occasion.stage} {numbers}",
                kind="composition",
                day=revisions[0].cutoff_date,
                subject=_subject(occasion, [revision.index_code for revision in revisions]),
                body="\n".join(line.text for line in lines),
            )


def _subject(occasion: _Occasion, index_codes: list[str]) -> str:
    adjective = "Revised" if occasion.is_revised else "New"
    indices = ", ".join(index_codes) if len(index_codes) <= _MOST_INDICES_NAMED else f"{len(index_codes)} indices"
    return f"{adjective} composition, {occasion.period} {occasion.stage}: {indices}"


def _describe(composition: Composition, revision: Revision) -> str:
    entries = _tickers(composition, composition.included & ~composition.incumbent)
    exits = _tickers(composition, composition.incumbent & ~composition.included)
    text = f"{revision.index_code}: {composition.included.sum()} members. Entries: {entries}. Exits: {exits}."
    if revision.revision > 1:
        text += f" Revision {revision.revision}: {revision.difference}. Cause: {revision.cause}."
    if not composition.complete:
        text += f" INCOMPLETE: {composition.notes[0]}."
    return text


def _tickers(composition: Composition, chosen: np.ndarray) -> str:
    return ", ".join(sorted(composition.cutoff.tickers[chosen])) or "none"
