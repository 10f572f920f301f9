"""What reconciliation takes from the settings and the index definitions."""

from collections.abc import Mapping
from dataclasses import dataclass

from carteira.calendar import Schedule
from carteira.indices.definition import Definition


@dataclass(frozen=True)
class Terms:
    schedule: Schedule
    drift_bp: float  # a day's return is listed when it differs by more
    annual: list[str]  # the indices that rebalance once a year
    weighed_by: dict[str, list[str]]  # for each index, the metrics that its weights rest on

    @classmethod
    def of(cls, schedule: Schedule, drift_bp: float, definitions: Mapping[str, Definition]) -> "Terms":
        annual = [code for code, definition in definitions.items() if definition.calendar == "annual"]
        weighed_by = {code: sorted(definition.weighting_measures) for code, definition in definitions.items()}
        return cls(schedule, drift_bp, annual, weighed_by)

    def as_text(self) -> str:
        """For checksums: it changes whenever one of the terms does."""
        return f"{self.schedule.settings.model_dump_json()} {self.drift_bp} {self.annual} {self.weighed_by}"
