"""The stages at which a portfolio is computed, beyond those of B3's calendar."""

from carteira.calendar import STAGES

# Any evening's guess at the next portfolio. It uses nothing that B3 published for that period.
FORECAST = "forecast"


def stages_before(stage: str) -> tuple[str, ...]:
    """The previews of the same period that are out when `stage` is computed. A forecast sees none."""
    if stage == FORECAST:
        return ()
    return STAGES[: STAGES.index(stage)]
