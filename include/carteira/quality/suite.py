"""What is expected of a dataset's rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from carteira.calendar import Schedule
from carteira.language import phrase
from carteira.quality.derived import Derivation
from carteira.quality.expectations import Expectation, present


@dataclass(frozen=True, kw_only=True)
class Suite:
    """An expectation names a column of the dataset, or one of the `derived` columns."""

    named_by: tuple[str, ...]  # the columns that tell a reader which row is meant
    required: tuple[str, ...]
    expectations: Sequence[Expectation]
    derived: Mapping[str, Derivation] = field(default_factory=dict)
    shown: tuple[str, ...] = ()  # the derived columns whose values are worth quoting in a message

    @property
    def all_expectations(self) -> list[Expectation]:
        is_complete = present("complete", phrase("every row has {columns!s}", columns=", ".join(self.required)))
        return [is_complete, *self.expectations]

    def with_derived_columns(self, rows: pd.DataFrame, schedule: Schedule) -> pd.DataFrame:
        columns = {name: derive(rows, schedule) for name, derive in self.derived.items()}
        has_required = rows[list(self.required)].notna().all(axis="columns")
        return rows.assign(**columns, complete=rows["line"].where(has_required))
