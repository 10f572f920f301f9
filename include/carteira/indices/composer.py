"""Runs definitions on the market: previews, final portfolios and forecasts."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from carteira.calendar import Rebalance, Schedule
from carteira.indices import holdings, publications
from carteira.indices.caveats import add_caveats
from carteira.indices.choosing import Chooser
from carteira.indices.composition import Composition, carry_to_start, conclude
from carteira.indices.cutoff import Cutoff
from carteira.indices.definition import Definition
from carteira.indices.selection import Input, MissingInputError
from carteira.metrics.measures import Measures

FORECAST = "forecast"
# Buffers make membership depend on the last portfolio, so this many periods before the first are worked out unseen.
WARM_UP_PERIODS = 3
# The members of a final portfolio that was emitted earlier, as securities; None if there is none.
Emitted = Callable[[str, str], np.ndarray | None]


class Composer:
    def __init__(
        self,
        measures: Measures,
        definitions: dict[str, Definition],
        first_day: date,
        emitted: Emitted = lambda *key: None,
    ) -> None:
        self.measures, self.market, self.definitions = measures, measures.market, definitions
        self.first_day, self._emitted = first_day, emitted
        self._annual = Schedule(self.market.schedule.settings, annual=True)
        self._cutoffs: dict[tuple[str, str, date], Cutoff] = {}
        self._selected: dict[tuple[str, Cutoff], Composition] = {}
        self._finals: dict[tuple[str, str], np.ndarray | None] = {}
        self._chooser = Chooser(self, self._stage_cutoff)

    @cached_property
    def events(self) -> list[holdings.Event]:
        return holdings.life_events(self.market)

    def schedule(self, index_code: str) -> Schedule:
        return self._annual if self.definitions[index_code].calendar == "annual" else self.market.schedule

    def known_on(self, rebalance: Rebalance) -> date:
        """The last day whose data a stage needs: its cut-off, or for the final portfolio the eve of the start."""
        final = rebalance.stage == "final"
        return self.market.schedule.days.shift(rebalance.start_date, -1) if final else rebalance.cutoff_date

    def due(self, index_code: str) -> list[Rebalance]:
        """Every stage that the data allows, from the portfolio in force on the first day."""
        schedule, last = self.schedule(index_code), self.market.last_day
        periods = schedule.periods(schedule.period_of(self.first_day), schedule.shift(schedule.period_of(last), 1))
        return [stage for period in periods for stage in schedule.stages(period) if self.known_on(stage) <= last]

    def compose(self, index_code: str, period: str, stage: str) -> Composition:
        return self._with_incumbents(self._stage(index_code, period, stage))

    def forecast(self, index_code: str, day: date) -> Composition:
        """The next portfolio as if `day` were its cut-off, with nothing that B3 published for it or after `day`."""
        schedule = self.schedule(index_code)
        cutoff = self._cutoff(schedule.shift(schedule.period_of(day), 1), FORECAST, day)
        return self._with_incumbents(self._select(index_code, cutoff))

    def _stage(self, index_code: str, period: str, stage: str) -> Composition:
        if stage == "final":
            self._require_quotes(self.known_on(self.schedule(index_code).stage(period, stage)))
            final = carry_to_start(self._stage(index_code, period, "preview3"), self.events)
            self._finals[index_code, period] = np.flatnonzero(final.included)
            return final
        day = self.schedule(index_code).stage(period, stage).cutoff_date
        return self._select(index_code, self._cutoff(period, stage, day))

    def _with_incumbents(self, composition: Composition) -> Composition:
        """Only a buffer needs them to select, but every reader wants to see entries and exits."""
        return replace(composition, incumbent=self.outgoing(composition.index_code, composition.cutoff)[0])

    def forget(self) -> None:
        """Free the working of past cut-offs. The members of final portfolios stay known."""
        self._cutoffs.clear()
        self._selected.clear()
        self.measures.forget()

    def _cutoff(self, period: str, stage: str, day: date) -> Cutoff:
        if (period, stage, day) not in self._cutoffs:
            self._require_quotes(day)
            official = self.market.official
            if stage == FORECAST:
                official = official.known_on(day, self.market.schedule.period_of(day))
            self._cutoffs[period, stage, day] = Cutoff(self.measures, official, period, stage, day)
        return self._cutoffs[period, stage, day]

    def _require_quotes(self, day: date) -> None:
        row = self.market.panel.row(day)
        if row < 1 or not self.market.panel.held[row]:
            raise MissingInputError(f"the quotes of {day}")

    def _select(self, index_code: str, cutoff: Cutoff) -> Composition:
        if (index_code, cutoff) not in self._selected:
            definition = self.definitions[index_code]
            selection, own_verdict = self._chooser.choose(definition, cutoff)
            chosen = selection.remaining
            for step in definition.weighing_steps(cutoff.period):
                step.apply(selection)
            cannot_be_weighed = chosen & ~selection.remaining
            by_own_rule = own_verdict & ~cannot_be_weighed
            if not selection.weight.any():
                raise MissingInputError(f"a weigh step that applies in {cutoff.period}")
            selection.note_float_sources("free_float_value" in definition.weighting_measures)
            add_caveats(definition, selection)
            start = self.schedule(index_code).start(cutoff.period)
            follows_float = definition.follows_float and "free_float_value" in selection.metrics
            self._selected[index_code, cutoff] = conclude(selection, by_own_rule, start, follows_float)
        return self._selected[index_code, cutoff]

    def _stage_cutoff(self, period: str, stage: str) -> Cutoff:
        stage = "preview3" if stage == "final" else stage
        return self._cutoff(period, stage, self.market.schedule.stage(period, stage).cutoff_date)

    def behind_a_unit(self, index_code: str, cutoff: Cutoff) -> np.ndarray:
        return self._select(index_code, cutoff).behind_a_unit

    def universe(self, index_code: str, cutoff: Cutoff) -> tuple[np.ndarray, Input]:
        if snapshot := cutoff.official.for_stage(index_code, cutoff.period, cutoff.stage):
            lacking = f"; no quotes for {', '.join(snapshot.unknown)}" if snapshot.unknown else ""
            source = Input(f"{index_code} universe", "official", snapshot.describe() + lacking)
            return self._mask(snapshot.securities), source
        try:
            ours = self._select(index_code, cutoff)
        except MissingInputError as error:
            raise MissingInputError(f"{index_code}, which needs {error}") from error
        return ours.included, Input(f"{index_code} universe", "estimated", f"our {index_code}, by rule")

    def outgoing(self, index_code: str, cutoff: Cutoff) -> tuple[np.ndarray, Input]:
        """The portfolio in force at the cut-off: B3's when it is held, else ours."""
        name = f"{index_code} incumbents"
        if snapshots := publications.earlier_portfolio(cutoff, index_code, 1):
            snapshot = snapshots[-1]
            securities, source = snapshot.securities, Input(name, "official", snapshot.describe())
        else:
            period = self.schedule(index_code).shift(cutoff.period, -1)
            ours = self._final_members(index_code, period)
            securities = np.array([], dtype=int) if ours is None else ours
            source = Input(name, "estimated", "none known" if ours is None else f"our portfolio of {period}")
        members = self._mask(securities)
        for ending in cutoff.endings:
            if members[ending.old]:
                members[ending.old] = False
                members[ending.new] |= ending.trading_history
        return members, source

    def _final_members(self, index_code: str, period: str) -> np.ndarray | None:
        if (index_code, period) not in self._finals:
            schedule, members = self.schedule(index_code), self._emitted(index_code, period)
            warm_up = WARM_UP_PERIODS if self.definitions[index_code].has_buffer else 1
            if members is None and period >= schedule.shift(schedule.period_of(self.first_day), -warm_up):
                try:
                    members = np.flatnonzero(self._stage(index_code, period, "final").included)
                except MissingInputError:
                    members = None
            self._finals[index_code, period] = members
        return self._finals[index_code, period]

    def _mask(self, securities: np.ndarray) -> np.ndarray:
        mask = np.zeros(self.market.count, dtype=bool)
        mask[securities] = True
        return mask
