"""An index is a TOML file that lists steps. B3's are in definitions/; users keep theirs in the data folder."""

from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, model_validator

from carteira.config import Model, read_toml
from carteira.errors import InputError
from carteira.indices.steps import AnyStep
from carteira.indices.steps.base import IndexCode, Step
from carteira.indices.steps.private_list import PrivateList
from carteira.indices.steps.ranking import Top
from carteira.indices.steps.weights import Blend, Cap, Weigh
from carteira.settings import PeriodText

BUILT_IN = Path(__file__).with_name("definitions")
EXAMPLES = Path(__file__).with_name("examples")
_AFTER_WEIGHING = (Cap, Blend)
_WEIGHING = (Weigh, Cap, Blend)
# Measures that exist only once a step has set them, with that step.
_SET_BY = {"dividend_score": "dividend_score", "score": "private_list"}


class Definition(Model):
    code: IndexCode
    name: str
    instruments: tuple[Literal["share", "unit", "fund", "bdr"], ...] = ("share", "unit")
    calendar: Literal["four_monthly", "annual"] = "four_monthly"
    reinvests: Literal["across_the_portfolio", "in_the_payer"] = "across_the_portfolio"
    base_date: date | None = None
    base_value: PositiveFloat = 1000
    # Earlier periods are computed by the same steps, and labelled: B3 had other rules then, or no such index.
    rules_from: PeriodText | None = None
    # How many of B3's last portfolios correct our IN near a line. Its previews of the period always do.
    portfolios_remembered: int = Field(0, ge=0, le=2)
    notes: tuple[str, ...] = ()  # said with every composition
    steps: tuple[AnyStep, ...]

    @model_validator(mode="after")
    def _steps_are_in_order(self) -> "Definition":
        kinds: list[str] = [step.step for step in self.steps]
        if "weigh" not in kinds:
            raise ValueError('no step weighs the members; add { step = "weigh" } for equal weights, or give it `by`')
        for position, step in enumerate(self.steps):
            problem = _problem_with(step, earlier_kinds=kinds[:position])
            if problem:
                raise ValueError(f"step #{position + 1} ({step.step}) {problem}")
        return self

    def choosing_steps(self, period: str) -> list[Step]:
        return [step for step in self.steps if step.holds_in(period) and not isinstance(step, _WEIGHING)]

    def weighing_steps(self, period: str) -> list[Step]:
        return [step for step in self.steps if step.holds_in(period) and isinstance(step, _WEIGHING)]

    @property
    def has_private_list(self) -> bool:
        return any(isinstance(step, PrivateList) for step in self.steps)

    @property
    def has_fixed_size(self) -> bool:
        """Whether the number of members follows from the rules, whoever they are."""
        keeps_a_top = any(isinstance(step, Top) and step.keep == "inside" for step in self.steps)
        return keeps_a_top and not self.has_buffer

    @property
    def refers_to(self) -> list[str]:
        return [code for step in self.steps for code in step.named_indices]

    @property
    def measures(self) -> set[str]:
        return {name for step in self.steps for name in step.named_measures}

    @property
    def weighting_measures(self) -> set[str]:
        weighing = [step for step in self.steps if isinstance(step, _WEIGHING)]
        return {name for step in weighing for name in step.named_measures}

    @property
    def has_buffer(self) -> bool:
        """Whether the outgoing portfolio has a say in the next."""
        return any(step.favours_incumbents for step in self.steps)

    @property
    def follows_float(self) -> bool:
        """Whether an offering between rebalances raises a member's quantity."""
        weighs = [step for step in self.steps if isinstance(step, Weigh)]
        return any(step.by == "free_float_value" and not step.inverse for step in weighs)


def _problem_with(step: Step, earlier_kinds: list[str]) -> str | None:
    """What is wrong with a step in its place, in words that follow its name."""
    is_weighed = "weigh" in earlier_kinds
    if is_weighed and not isinstance(step, _WEIGHING):
        return "must come before weigh"
    if not is_weighed and isinstance(step, _AFTER_WEIGHING):
        return "must come after weigh"
    if step.since and step.until and step.since > step.until:
        return "ends before it begins"
    needed = [_SET_BY[name] for name in step.named_measures if name in _SET_BY]
    if step.reads_counted:
        needed.append("count_from_here")
    for kind in needed:
        if kind not in earlier_kinds:
            return f"needs a {kind} step before it"
    return None


class Catalogue:
    """Every definition that can be read. A user's broken file is a problem to report, and stops no other index."""

    def __init__(self, users_folder: Path | None = None) -> None:
        built_in = [read_toml(file, Definition) for file in sorted(BUILT_IN.glob("*.toml"))]
        self.definitions = {definition.code: definition for definition in built_in}
        self.built_in = list(self.definitions)
        self.problems: list[str] = []
        if users_folder:
            self._add_users_files(sorted(users_folder.glob("*.toml")))

    def _add_users_files(self, waiting: list[Path]) -> None:
        """Users' indices may build on each other, whatever their file names: try again until no more can be added."""
        while waiting:
            failed: dict[Path, str] = {}
            for file in waiting:
                try:
                    self.add(file)
                except InputError as error:
                    failed[file] = str(error)
            if len(failed) == len(waiting):
                self.problems = list(failed.values())
                return
            waiting = list(failed)

    def add(self, file: Path, replacing: bool = False) -> Definition:
        """`replacing` lets a trial of a changed definition take the place of the one with its code."""
        definition = read_toml(file, Definition)
        if definition.code in self.definitions and not replacing:
            raise InputError(str(file), f"the code {definition.code} is taken by another index", "code")
        for code in definition.refers_to:
            if code not in self.definitions:
                raise InputError(str(file), f"no index {code}; there are {', '.join(self.definitions)}", "steps")
            if self.definitions[code].calendar != "four_monthly":
                raise InputError(str(file), f"{code} has a calendar of its own, so nothing can build on it", "steps")
            built_on = self.with_dependencies(self.definitions[code])
            if any(used.code == definition.code for used in built_on):
                raise InputError(str(file), f"{definition.code} would build on itself through {code}", "steps")
        self.definitions[definition.code] = definition
        return definition

    def enabled(self, codes: tuple[str, ...] | None) -> list[Definition]:
        """All of them if `codes` is None. An unknown code may be that of a broken file, and then is only a problem."""
        unknown = [code for code in codes or () if code not in self.definitions]
        if unknown:
            cause = f"no index {', '.join(unknown)}; there are {', '.join(self.definitions)}"
            if not self.problems:
                raise InputError("settings.toml", cause, "indices.enabled")
            self.problems.append(f"settings.toml, indices.enabled: {cause}")
        return [definition for code, definition in self.definitions.items() if codes is None or code in codes]

    def with_dependencies(self, definition: Definition) -> list[Definition]:
        """The definition and all that it builds on, which `add` keeps free of cycles."""
        found = [definition]
        for code in definition.refers_to:
            found += self.with_dependencies(self.definitions[code])
        return found
