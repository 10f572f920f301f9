"""What reconciliation stores. The schema describes each column."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from carteira.language import phrase


class DifferenceKind(StrEnum):
    MISSING = phrase("missing")  # B3 has the name and we do not
    EXTRA = phrase("extra")
    WEIGHT = phrase("weight")
    LEVEL = "level"  # a day's return


class Cause(StrEnum):
    CORPORATE_EVENT = phrase("corporate event")
    FLAGGED_EVENT = phrase("flagged event")
    NO_QUOTES = phrase("no quotes")
    DATA_GAP = phrase("data gap")
    NEAR_A_THRESHOLD = phrase("near a threshold")
    CAP = phrase("cap")
    PRIVATE_INPUTS = phrase("private inputs")
    OLDER_RULES = phrase("older rules")
    UNEXPLAINED = phrase("unexplained")
    # The asset is not in the universe, which has this basis.
    OFFICIAL_UNIVERSE = phrase("official universe")
    USER_UNIVERSE = phrase("user universe")
    B3_MEMBERS_UNIVERSE = phrase("b3_members universe")
    ESTIMATED_UNIVERSE = phrase("estimated universe")
    # Another input is our estimate.
    ESTIMATED_SECTORS = phrase("estimated sectors")
    ESTIMATED_SHARE_COUNTS = phrase("estimated share counts")
    ESTIMATED_FREE_FLOAT = phrase("estimated free float")
    ESTIMATED_INCUMBENTS = phrase("estimated incumbents")
    # Only of a day's return.
    COMPOSITION = phrase("composition")
    NAMES_SET_ASIDE = phrase("names set aside")
    ESTIMATED_INPUTS = phrase("estimated inputs")


class Timing(StrEnum):
    LIVE = "live"  # before B3 published, by the clock
    REPLAYED = "replayed"  # later, but the data folder knew nothing from that day on
    BACKFILLED = "backfilled"  # later, without B3's answer
    HINDSIGHT = "hindsight"  # B3's answer was stored, whatever the clock said


@dataclass(frozen=True)
class IndexPeriod:
    index_code: str
    period: str

    @property
    def index_period(self) -> tuple[str, str]:
        return self.index_code, self.period


@dataclass(frozen=True)
class MemberSummary(IndexPeriod):
    """The columns of `reconciliation` on names and weights."""

    stage: str
    revision: int
    official_date: date
    members: int
    missing: int
    extra: int
    set_aside: int
    unexplained: int
    active_share: float | None
    median_weight_error: float | None
    fingerprint: str


@dataclass(frozen=True)
class LevelSummary(IndexPeriod):
    """The columns of `reconciliation` on daily returns."""

    level_days: int
    level_median_bp: float | None
    level_max_bp: float | None
    level_worst_date: date | None
    tracking_error: float | None
    b3_median_bp: float | None
    b3_max_bp: float | None


Day = date  # inside `Difference`, the name `date` is a column


@dataclass(frozen=True)
class Difference(IndexPeriod):
    """A row of `reconciliation_differences`."""

    kind: DifferenceKind
    ours: float | None
    official: float | None
    cause: Cause
    detail: str
    ticker: str | None = None
    date: Day | None = None
    counted: bool = True
    margin: float | None = None


@dataclass(frozen=True)
class UsedInput:
    name: str
    detail: str
    hindsight: bool


@dataclass(frozen=True)
class RevisionTiming(IndexPeriod):
    """A row of `revision_timing`."""

    stage: str
    revision: int
    publish_date: date
    dates_moved: bool
    timing: Timing
    b3_used: list[UsedInput]


@dataclass(frozen=True)
class RevisionScore(IndexPeriod):
    """A row of `revision_scores`."""

    stage: str
    revision: int
    official_stage: str
    official_date: date
    members: int
    missing: list[str]
    extra: list[str]
    active_share: float | None
    fingerprint: str
