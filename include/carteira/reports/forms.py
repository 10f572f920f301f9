"""The forms in Airflow that do what a finding's command does."""

from dataclasses import dataclass
from enum import StrEnum

from carteira.market.flag_ids import FlagId


class FormKind(StrEnum):
    DECISION = "decision"  # a question under Required Actions
    OLDER_FLAGS = "older_flags"  # raises the questions on older flagged events
    RUN = "run"
    REFETCH = "refetch"
    IMPORT = "import"
    WITHDRAWAL = "withdrawal"


@dataclass(frozen=True)
class Form:
    kind: FormKind
    question: str = ""  # for a decision, how the subject of its question starts


OLDER_FLAGS = Form(FormKind.OLDER_FLAGS)
RUN = Form(FormKind.RUN)
REFETCH = Form(FormKind.REFETCH)
IMPORT = Form(FormKind.IMPORT)
WITHDRAWAL = Form(FormKind.WITHDRAWAL)


def for_batch(batch_id: int) -> Form:
    return Form(FormKind.DECISION, f"Batch {batch_id}:")


def for_flag(flag: FlagId) -> Form:
    return Form(FormKind.DECISION, flag.title)
