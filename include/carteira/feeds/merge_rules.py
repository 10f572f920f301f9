"""The ways in which a batch's rows can meet those already in a raw table. `loading.merging` carries them out."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Replace:
    """A batch replaces the earlier rows that share `keys` with one of its own."""

    keys: tuple[str, ...]
    dated_by: str  # the column that says from when a changed row matters


@dataclass(frozen=True, kw_only=True)
class ReplaceRecent:
    """For a source that lists only the latest rows of each key, so that older ones must stay.

    A batch replaces the rows of its own days, and all those since its first day.
    """

    keys: tuple[str, ...]
    dated_by: str
    days_before: int = 0  # it also replaces the rows of this many days before its first
    longest_span_days: int | None = None  # a row further than this from its last day speaks only for its own day


@dataclass(frozen=True, kw_only=True)
class AddIfChanged:
    """For dated snapshots. One is stored only if its `content` differs from the last one of its `series`."""

    series: tuple[str, ...]
    content: tuple[str, ...]
    dated_by: str

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.series, self.dated_by)


@dataclass(frozen=True, kw_only=True)
class UpdateFields:
    """One row for each key, with the newest value known of each field.

    `dated_by` is the day on which the row was last seen. No result depends on it, so a new one is no change.
    """

    keys: tuple[str, ...]
    dated_by: str


MergeRule = Replace | ReplaceRecent | AddIfChanged | UpdateFields
