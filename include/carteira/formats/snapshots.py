"""Where a list of an index's members belongs: its period, stage, date and what that date is."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from carteira.calendar import Rebalance, Schedule


class SnapshotBasis(StrEnum):
    """What a snapshot's date is."""

    DAY = "day"
    PERIOD_START = "period_start"
    REBALANCE = "rebalance"
    PREVIEW = "preview"
    CAPTURE = "capture"
    COMMIT = "commit"
    MEMBERS = "members"


@dataclass(frozen=True)
class Placement:
    period: str
    stage: str
    day: date
    basis: SnapshotBasis

    @classmethod
    def of_stage(cls, stage: Rebalance) -> "Placement":
        """For a preview, or a portfolio as its period began."""
        basis = SnapshotBasis.PERIOD_START if stage.stage == "final" else SnapshotBasis.PREVIEW
        return cls(stage.period, stage.stage, stage.publish_date, basis)

    @classmethod
    def of_day(cls, schedule: Schedule, day: date) -> "Placement":
        """For the portfolio in force on a day."""
        return cls(schedule.period_of(day), "final", day, SnapshotBasis.DAY)

    def as_columns(self) -> dict[str, Any]:
        return {"period": self.period, "stage": self.stage, "date": self.day, "basis": self.basis.value}


def latest_preview(schedule: Schedule, day: date, period: str | None = None) -> Rebalance | None:
    """The last preview of `period`, by default the next one, that is out by `day`."""
    period = period or schedule.shift(schedule.period_of(day), 1)
    *previews, _final = schedule.stages(period)
    published = [preview for preview in previews if preview.publish_date <= day]
    return published[-1] if published else None


def stage_of_list(preview: str) -> str:
    """The third preview fixes the members, so its list is the final one."""
    return "final" if preview == "preview3" else preview
