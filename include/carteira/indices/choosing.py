"""Picks an index's members: by its rule alone, and then with B3's earlier publications as evidence."""

from dataclasses import dataclass

import numpy as np

from carteira.indices import evidence, publications
from carteira.indices.cutoff import Cutoff, Cutoffs
from carteira.indices.definition import Definition
from carteira.indices.evidence import Publication, Verdicts
from carteira.indices.provenance import MissingInputError
from carteira.indices.selection import Portfolios, Selection
from carteira.language import any_of, phrase
from carteira.market.official import Snapshot


@dataclass(frozen=True)
class Choice:
    selection: Selection  # with the evidence
    by_own_rule: np.ndarray  # the members without it


# Our rule's own verdicts for one index, by period and stage. Later stages ask for the same ones again.
PastVerdicts = dict[tuple[str, str], Verdicts]


class Chooser:
    """For one index. It adds to `past_verdicts` as it goes."""

    def __init__(
        self, definition: Definition, portfolios: Portfolios, cutoffs: Cutoffs, past_verdicts: PastVerdicts
    ) -> None:
        self._definition = definition
        self._portfolios = portfolios
        self._cutoffs = cutoffs
        self._past_verdicts = past_verdicts

    def choose(self, cutoff: Cutoff) -> Choice:
        selection = self._run_steps(cutoff)
        by_own_rule = selection.remaining

        found = self._publications(cutoff)
        trusted = [publication for publication in found if publication.is_plausible]
        if trusted and evidence.LEARNED_MEASURE in self._definition.measures:
            selection = self._run_steps(cutoff, evidence.learned_correction(trusted))
        if trusted and trusted[-1].is_preview:
            evidence.keep_disagreements(selection, by_own_rule, trusted[-1], self._definition.has_fixed_size)
        evidence.record_evidence(selection, by_own_rule, trusted)
        evidence.note_implausible_previews(selection, found)
        return Choice(selection, by_own_rule)

    def _run_steps(self, cutoff: Cutoff, correction: np.ndarray | None = None) -> Selection:
        """Run the steps that pick the members. `correction` multiplies the IN that rankings see."""
        definition = self._definition
        selection = Selection(definition.code, cutoff, self._portfolios, self._candidates(cutoff))
        if correction is not None:
            selection.corrections[evidence.LEARNED_MEASURE] = correction
        if definition.has_buffer:
            outgoing = self._portfolios.outgoing(definition.code, cutoff)
            selection.incumbent = outgoing.members
            selection.provenance.used(outgoing.source)
        for step in definition.choosing_steps(cutoff.period):
            step.apply(selection)
        return selection

    def _candidates(self, cutoff: Cutoff) -> np.ndarray:
        instruments = self._definition.instruments
        candidates = np.isin(cutoff.market.instruments, instruments) & cutoff.recently_quoted
        if not candidates.any():
            in_words = any_of(instruments).replace("bdr", "BDR")
            raise MissingInputError(phrase("quotes of any {kinds}", kinds=in_words))
        return candidates

    def _publications(self, cutoff: Cutoff) -> list[Publication]:
        """B3's earlier publications of the index, oldest first, where our rule can be computed for the same day."""
        definition = self._definition
        if definition.has_private_list or definition.calendar != "four_monthly":
            return []
        found = []
        for periods_ago in range(definition.portfolios_remembered, 0, -1):
            snapshots = publications.earlier_portfolio(cutoff, definition.code, periods_ago)
            if snapshots:
                found.append(self._beside_ours(cutoff, snapshots[0], periods_ago))
        for snapshot in publications.earlier_previews(cutoff, definition.code):
            found.append(self._beside_ours(cutoff, snapshot, periods_ago=0))
        return [publication for publication in found if publication]

    def _beside_ours(self, cutoff: Cutoff, snapshot: Snapshot, periods_ago: int) -> Publication | None:
        try:
            then = self._cutoffs.of_stage(snapshot.period, snapshot.stage)
            if periods_ago and self._buffer_is_unknown(then):
                return None
            ours = self._verdicts(then)
        except MissingInputError:
            return None
        members = cutoff.market.mask(snapshot.securities)
        outdated = publications.changed_since(cutoff, snapshot, then.row)
        return Publication(snapshot, members, ours, periods_ago, outdated)

    def _buffer_is_unknown(self, cutoff: Cutoff) -> bool:
        """With our own incumbents, a member that B3's buffer kept would look like an error of the IN."""
        return self._definition.has_buffer and not publications.earlier_portfolio(cutoff, self._definition.code, 1)

    def _verdicts(self, cutoff: Cutoff) -> Verdicts:
        key = (cutoff.period, cutoff.stage)
        if key not in self._past_verdicts:
            self._past_verdicts[key] = Verdicts.of(self._run_steps(cutoff))
        return self._past_verdicts[key]
