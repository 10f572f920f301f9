"""An index is a TOML file that lists steps. B3's are in definitions/; users keep theirs in the data folder."""

from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, model_validator

from carteira.config import Model, read_toml
from carteira.errors import InputError
from carteira.indices.steps import AnyStep
from carteira.indices.steps.base import IndexCode, Step
from carteira.settings import PeriodText

BUILT_IN = Path(__file__).with_name("definitions")
EXAMPLES = Path(__file__).with_name("examples")
_AFTER_WEIGHING = ("cap", "blend")
_WEIGHING = ("weigh", *_AFTER_WEIGHING)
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
        kinds = [step.step for step in self.steps]
        if "weigh" not in kinds:
            raise ValueError('no step weighs the members; add { step = "weigh" } for equal weights, or give it `by`')
        for number, step in enumerate(self.steps, 1):
            weighed = "weigh" in kinds[: number - 1]
            if step.step != "weigh" and weighed != (step.step in _AFTER_WEIGHING):
                raise ValueError(f"step #{number} ({step.step}) must come {'before' if weighed else 'after'} weigh")
            if step.since and step.until and step.since > step.until:
                raise ValueError(f"step #{number} ({step.step}) ends before it begins")
            needed = [_SET_BY.get(name) for name in measures_of(step)]
            needed.append("count_from_here" if "counted" in dict(step).values() else None)
            if absent := [kind for kind in needed if kind and kind not in kinds[: number - 1]]:
                raise ValueError(f"step #{number} ({step.step}) needs a {absent[0]} step before it")
        return self

    def choosing_steps(self, period: str) -> list[Step]:
        return [step for step in self.steps if step.holds_in(period) and step.step not in _WEIGHING]

    def weighing_steps(self, period: str) -> list[Step]:
        return [step for step in self.steps if step.holds_in(period) and step.step in _WEIGHING]

    @property
    def has_private_list(self) -> bool:
        return any(step.step == "private_list" for step in self.steps)

    @property
    def has_fixed_size(self) -> bool:
        """Whether the number of members follows from the rules, whoever they are."""
        return not self.has_buffer and any(step.step == "top" and step.keep == "inside" for step in self.steps)

    @property
    def refers_to(self) -> list[str]:
        return [code for step in self.steps for key in ("index", "incumbents_of") if (code := getattr(step, key, None))]

    @property
    def measures(self) -> set[str]:
        return {name for step in self.steps for name in measures_of(step)}

    @property
    def weighting_measures(self) -> set[str]:
        return {name for step in self.steps if step.step in _WEIGHING for name in measures_of(step)}

    @property
    def has_buffer(self) -> bool:
        """Whether the outgoing portfolio has a say in the next."""
        keys = ("forgivable", "members_only", "newcomers_only", "stay_count", "stay_fraction", "stay_share")
        return any(getattr(step, key, None) for step in self.steps for key in keys)

    @property
    def follows_float(self) -> bool:
        """Whether an offering between rebalances raises a member's quantity."""
        return any(step.step == "weigh" and step.by == "free_float_value" and not step.inverse for step in self.steps)


def measures_of(step: object) -> list[str]:
    named = (getattr(step, key, None) for key in ("measure", "by", "times", "share_of"))
    return [name for name in named if isinstance(name, str)]


class Catalogue:
    """Every definition that can be read. A user's broken file is a problem to report, and stops no other index."""

    def __init__(self, users_folder: Path | None = None) -> None:
        self.definitions = {
            d.code: d for d in (read_toml(file, Definition) for file in sorted(BUILT_IN.glob("*.toml")))
        }
        self.built_in = list(self.definitions)
        self.problems: list[str] = []
        waiting = sorted(users_folder.glob("*.toml")) if users_folder else []
        # Users' indices may build on each other, whatever their file names: go round until no more can be added.
        while waiting:
            failed = {file: error for file in waiting if (error := self._try_adding(file))}
            if len(failed) == len(waiting):
                self.problems = list(failed.values())
                break
            waiting = list(failed)

    def _try_adding(self, file: Path) -> str | None:
        try:
            self.add(file)
        except InputError as error:
            return str(error)
        return None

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
            if definition.code in [used.code for used in self.with_dependencies(self.definitions[code])]:
                raise InputError(str(file), f"{definition.code} would build on itself through {code}", "steps")
        self.definitions[definition.code] = definition
        return definition

    def enabled(self, codes: tuple[str, ...] | None) -> list[Definition]:
        if unknown := [code for code in codes or () if code not in self.definitions]:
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
