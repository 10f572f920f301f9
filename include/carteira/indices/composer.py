"""Runs definitions on the market: previews, final portfolios and forecasts."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from carteira.calendar import Rebalance, Schedule
from carteira.indices import publications
from carteira.indices.caveats import add_caveats
from carteira.indices.choosing import Chooser, PastVerdicts
from carteira.indices.composition import Composition, conclude
from carteira.indices.cutoff import Cutoff, Cutoffs, require_quotes
from carteira.indices.definition import Definition
from carteira.indices.final_portfolio import carry_to_start
from carteira.indices.holdings import HoldingEvent
from carteira.indices.life_events import life_events
from carteira.indices.provenance import Input, InputBasis, MissingInputError
from carteira.indices.selection import Membership
from carteira.indices.stages import FORECAST
from carteira.language import phrase
from carteira.market.official import OfficialPortfolios
from carteira.metrics.measures import Measures

# Buffers make membership depend on the last portfolio, so this many periods before the first are computed as well,
# though never published.
WARM_UP_PERIODS = 3
# Given an index and a period, the securities of the final portfolio that was published for it; None if there is none.
StoredFinals = Callable[[str, str], np.ndarray | None]


def _nothing_stored(index_code: str, period: str) -> None:
    return None


class Composer:
    """Also answers the steps' questions about other portfolios: see `selection.Portfolios`."""

    def __init__(
        self,
        measures: Measures,
        definitions: dict[str, Definition],
        first_day: date,
        stored_finals: StoredFinals = _nothing_stored,
        official: OfficialPortfolios | None = None,
    ) -> None:
        """`official` limits which of B3's publications it may read; by default, all that are stored."""
        self.measures = measures
        self.market = measures.market
        self.definitions = definitions
        self.first_day = first_day
        self._stored_finals = stored_finals
        self._annual = Schedule(self.market.schedule.settings, annual=True)
        self._cutoffs = Cutoffs(measures, official or self.market.official)
        self._past_verdicts: dict[str, PastVerdicts] = defaultdict(dict)  # by index
        self._compositions: dict[tuple[str, Cutoff], Composition] = {}
        self._final_members: dict[tuple[str, str], np.ndarray | None] = {}  # by index and period

    @cached_property
    def life_events(self) -> list[HoldingEvent]:
        return life_events(self.market)

    def schedule(self, index_code: str) -> Schedule:
        return self._annual if self.definitions[index_code].calendar == "annual" else self.market.schedule

    def known_on(self, rebalance: Rebalance) -> date:
        """The last day whose data a stage needs: its cut-off, or for the final portfolio the eve of the start."""
        if rebalance.stage == "final":
            return self.market.schedule.days.shift(rebalance.start_date, -1)
        return rebalance.cutoff_date

    def due(self, index_code: str) -> list[Rebalance]:
        """Every stage that the data allows, from the portfolio in force on the first day."""
        schedule = self.schedule(index_code)
        last_day = self.market.last_day
        next_period = schedule.shift(schedule.period_of(last_day), 1)
        due = []
        for period in schedule.periods(schedule.period_of(self.first_day), next_period):
            due += [stage for stage in schedule.stages(period) if self.known_on(stage) <= last_day]
        return due

    def compose(self, index_code: str, period: str, stage: str) -> Composition:
        return self._with_incumbents(self._at_stage(index_code, period, stage))

    def compose_at(self, index_code: str, cutoff: Cutoff) -> Composition:
        return self._with_incumbents(self._at_cutoff(index_code, cutoff))

    def knowing_only(self, official: OfficialPortfolios) -> "Composer":
        return Composer(self.measures, self.definitions, self.first_day, self._stored_finals, official)

    def as_if_tonight(self, index_code: str, day: date) -> Composition:
        """The next portfolio as if `day` were its cut-off, with nothing that B3 published for it or after `day`."""
        schedule = self.schedule(index_code)
        next_period = schedule.shift(schedule.period_of(day), 1)
        return self.compose_at(index_code, self._cutoffs.on(day, next_period, FORECAST))

    def forget(self) -> None:
        """Free the working of past cut-offs. The members of final portfolios stay known."""
        self._cutoffs.forget()
        self._compositions.clear()
        self.measures.forget()

    def universe(self, index_code: str, cutoff: Cutoff) -> Membership:
        """An index's members for the cut-off's period: B3's when they are stored, else ours."""
        name = phrase("{index} universe", index=index_code)
        snapshot = cutoff.official.for_stage(index_code, cutoff.period, cutoff.stage)
        if snapshot:
            detail = snapshot.describe()
            if snapshot.unknown:
                detail += "; " + phrase("no quotes for {tickers!s}", tickers=", ".join(snapshot.unknown))
            return Membership(self.market.mask(snapshot.securities), Input(name, InputBasis.OFFICIAL, detail))
        try:
            ours = self._at_cutoff(index_code, cutoff)
        except MissingInputError as error:
            raise MissingInputError(phrase("{index}, which needs {needs}", index=index_code, needs=error)) from error
        return Membership(
            ours.included, Input(name, InputBasis.ESTIMATED, phrase("our {index}, by rule", index=index_code))
        )

    def outgoing(self, index_code: str, cutoff: Cutoff) -> Membership:
        """The portfolio in force at the cut-off, after the mergers and conversions up to it."""
        last_known = self._last_known_portfolio(index_code, cutoff)
        members = last_known.members.copy()
        for ending in cutoff.endings:
            if members[ending.old]:
                members[ending.old] = False
                members[ending.new] |= ending.trading_history
        return Membership(members, last_known.source)

    def behind_a_unit(self, index_code: str, cutoff: Cutoff) -> np.ndarray:
        return self._at_cutoff(index_code, cutoff).behind_a_unit

    def final_members(self, index_code: str, period: str) -> np.ndarray | None:
        """The securities of our own final portfolio; None if it cannot be known."""
        if (index_code, period) not in self._final_members:
            self._final_members[index_code, period] = self._find_final_members(index_code, period)
        return self._final_members[index_code, period]

    def _at_stage(self, index_code: str, period: str, stage: str) -> Composition:
        rebalance = self.schedule(index_code).stage(period, stage)
        if stage != "final":
            return self._at_cutoff(index_code, self._cutoffs.on(rebalance.cutoff_date, period, stage))
        require_quotes(self.market, self.known_on(rebalance))
        final = carry_to_start(self._at_stage(index_code, period, "preview3"), self.life_events)
        self._final_members[index_code, period] = np.flatnonzero(final.included)
        return final

    def _at_cutoff(self, index_code: str, cutoff: Cutoff) -> Composition:
        if (index_code, cutoff) not in self._compositions:
            self._compositions[index_code, cutoff] = self._run(self.definitions[index_code], cutoff)
        return self._compositions[index_code, cutoff]

    def _run(self, definition: Definition, cutoff: Cutoff) -> Composition:
        """Choose the members, weigh them, and say what the result rests on."""
        chooser = Chooser(definition, self, self._cutoffs, self._past_verdicts[definition.code])
        choice = chooser.choose(cutoff)
        selection = choice.selection
        chosen = selection.remaining

        for step in definition.weighing_steps(cutoff.period):
            step.apply(selection)
        if not selection.weight.any():
            raise MissingInputError(phrase("a weigh step that applies in {period}", period=cutoff.period))
        cannot_be_weighed = chosen & ~selection.remaining

        add_caveats(definition, selection)
        return conclude(
            selection,
            by_own_rule=choice.by_own_rule & ~cannot_be_weighed,
            start_date=self.schedule(definition.code).start(cutoff.period),
            follows_float=definition.follows_float,
        )

    def _with_incumbents(self, composition: Composition) -> Composition:
        """Only a buffer needs them to select, but every reader wants to see entries and exits."""
        outgoing = self.outgoing(composition.index_code, composition.cutoff)
        return replace(composition, incumbent=outgoing.members)

    def _last_known_portfolio(self, index_code: str, cutoff: Cutoff) -> Membership:
        """Of the period before the cut-off's: B3's when it is stored, else ours."""
        name = phrase("{index} incumbents", index=index_code)
        snapshots = publications.earlier_portfolio(cutoff, index_code, 1)
        if snapshots:
            latest = snapshots[-1]
            return Membership(self.market.mask(latest.securities), Input(name, InputBasis.OFFICIAL, latest.describe()))

        # An annual index's forecast looks several periods ahead, and the one just before may not have begun.
        period = self.schedule(index_code).period_of(cutoff.day)
        ours = self.final_members(index_code, period)
        if ours is None:
            return Membership(self.market.mask([]), Input(name, InputBasis.ESTIMATED, phrase("none known")))
        return Membership(
            self.market.mask(ours),
            Input(name, InputBasis.ESTIMATED, phrase("our portfolio of {period}", period=period)),
        )

    def _find_final_members(self, index_code: str, period: str) -> np.ndarray | None:
        """As published; else computed now, unless the period is too long before the first day or lacks an input."""
        stored = self._stored_finals(index_code, period)
        if stored is not None:
            return stored
        schedule = self.schedule(index_code)
        warm_up = WARM_UP_PERIODS if self.definitions[index_code].has_buffer else 1
        if period < schedule.shift(schedule.period_of(self.first_day), -warm_up):
            return None
        try:
            return np.flatnonzero(self._at_stage(index_code, period, "final").included)
        except MissingInputError:
            return None
