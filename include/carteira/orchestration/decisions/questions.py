"""What waits for a user's decision, as the published file has it."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.market.flag_ids import FlagId
from carteira.reports.flags import UnappliedFlag, open_flags, recent_flags
from carteira.reports.quarantine import QuarantinedBatch, quarantined_batches
from carteira.results.folder import last_day

# A change in one of B3's formats can quarantine hundreds of replies in a night.
_MOST_BATCHES = 20

Matter = QuarantinedBatch | UnappliedFlag


@dataclass(frozen=True)
class Question:
    matter: Matter

    @property
    def key(self) -> str:
        """Fit for a run's id. A batch's has its checksum, as a restored folder may give its number to another."""
        if isinstance(self.matter, QuarantinedBatch):
            return f"batch_{self.matter.batch_id}_{self.matter.sha256[:8]}"
        return str(self.matter.id)

    @property
    def about(self) -> int | FlagId:
        return self.matter.batch_id if isinstance(self.matter, QuarantinedBatch) else self.matter.id


def open_questions(db: DuckDBPyConnection) -> list[Question]:
    matters: list[Matter] = [*quarantined_batches(db), *open_flags(db)]
    return [Question(matter) for matter in matters]


def find_question(db: DuckDBPyConnection, key: str) -> Question | None:
    """None once it is settled."""
    return next((question for question in open_questions(db) if question.key == key), None)


def questions_to_ask(db: DuckDBPyConnection, flags_from: date | None = None) -> list[Question]:
    """The first batches and the recent flags; the others follow as those are settled. `flags_from` adds older flags."""
    flags = open_flags(db)
    recent = recent_flags(flags, last_day(db) or date.min)
    older = [flag for flag in flags[len(recent) :] if flags_from and flag.last_cum_date >= flags_from]
    # Without its quotes, a day has no results at all.
    batches = sorted(quarantined_batches(db), key=lambda batch: batch.format != "cotahist")
    matters: list[Matter] = [*batches[:_MOST_BATCHES], *recent, *older]
    return [Question(matter) for matter in matters]
