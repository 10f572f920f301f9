"""Picks an index's members: by its rule alone, and then with B3's earlier publications as evidence."""

from collections.abc import Callable

import numpy as np

from carteira.indices import evidence, publications
from carteira.indices.cutoff import Cutoff
from carteira.indices.definition import Definition
from carteira.indices.selection import MissingInputError, Portfolios, Selection


class Chooser:
    def __init__(self, portfolios: Portfolios, stage_cutoff: Callable[[str, str], Cutoff]) -> None:
        """`stage_cutoff` gives the cut-off of a period and stage."""
        self._portfolios = portfolios
        self._stage_cutoff = stage_cutoff
        self._own_verdicts: dict[tuple[str, str, str], evidence.Verdicts] = {}

    def choose(self, definition: Definition, cutoff: Cutoff) -> tuple[Selection, np.ndarray]:
        """The members once B3's earlier publications have had their say, and those of our rule alone."""
        selection = self._run_steps(definition, cutoff)
        own_verdict = selection.remaining
        found = self._publications(definition, cutoff)
        trusted = [publication for publication in found if publication.is_plausible]
        if trusted and evidence.LEARNED_MEASURE in definition.measures:
            selection = self._run_steps(definition, cutoff, evidence.learned_correction(trusted))
        if trusted and trusted[-1].periods_ago == 0:
            evidence.keep_disagreements(selection, own_verdict, trusted[-1], definition.has_fixed_size)
        evidence.record_evidence(selection, own_verdict, trusted)
        for publication in found:
            if publication.periods_ago == 0 and not publication.is_plausible:
                selection.notes.append(f"{publication.snapshot.describe()}, is too unlike ours to count as evidence")
        return selection, own_verdict

    def _run_steps(self, definition: Definition, cutoff: Cutoff, correction: np.ndarray | None = None) -> Selection:
        """Run the steps that pick the members. `correction` multiplies the IN that rankings see."""
        candidates = np.isin(cutoff.market.instruments, definition.instruments) & cutoff.recently_quoted
        if not candidates.any():
            raise MissingInputError(f"quotes of any {' or '.join(definition.instruments).replace('bdr', 'BDR')}")
        selection = Selection(
            definition.code, cutoff, self._portfolios, candidates, incumbent=np.zeros_like(candidates)
        )
        if correction is not None:
            selection.corrections[evidence.LEARNED_MEASURE] = correction
        if definition.has_buffer:
            selection.incumbent, source = self._portfolios.outgoing(definition.code, cutoff)
            selection.used(source)
        for step in definition.choosing_steps(cutoff.period):
            step.apply(selection)
        return selection

    def _publications(self, definition: Definition, cutoff: Cutoff) -> list[evidence.Publication]:
        """B3's earlier word on the index, oldest first, where our rule can be worked out for the same day."""
        if definition.has_private_list or definition.calendar != "four_monthly":
            return []
        dated = []
        for periods_ago in range(definition.portfolios_remembered, 0, -1):
            opening = publications.earlier_portfolio(cutoff, definition.code, periods_ago)[:1]
            dated += [(snapshot, periods_ago) for snapshot in opening]
        dated += [(snapshot, 0) for snapshot in publications.earlier_previews(cutoff, definition.code)]

        found = []
        for snapshot, periods_ago in dated:
            try:
                then = self._stage_cutoff(snapshot.period, snapshot.stage)
                # With our own incumbents, a member that B3's buffer kept would look like an error of the IN.
                buffer_is_unknown = not publications.earlier_portfolio(then, definition.code, 1)
                if periods_ago and definition.has_buffer and buffer_is_unknown:
                    continue
                outdated = publications.changed_since(cutoff, snapshot, then.row)
                found.append(evidence.Publication(snapshot, self._verdicts(definition, then), periods_ago, outdated))
            except MissingInputError:
                continue
        return found

    def _verdicts(self, definition: Definition, cutoff: Cutoff) -> evidence.Verdicts:
        key = (definition.code, cutoff.period, cutoff.stage)
        if key not in self._own_verdicts:
            self._own_verdicts[key] = evidence.Verdicts.of(self._run_steps(definition, cutoff))
        return self._own_verdicts[key]
