"""What B3 has already said about an index's members, as evidence for a later stage.

B3's Índice de Negociabilidade (IN) leaves out cross trades, which no public file marks. So ours is a few percent
off for each asset, and stays off in one direction for months. Each of B3's publications shows on which side of the
line an asset really was, and that corrects our figure. Any other disagreement with B3's last preview is taken to
last until our own verdict changes.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from carteira.indices.criteria import Criterion
from carteira.indices.provenance import Input, InputBasis
from carteira.indices.selection import Selection
from carteira.language import phrase
from carteira.market.official import Snapshot

LEARNED_MEASURE = "negotiability_ex_blocks"
# The usual error of our IN, as a fraction. The weights that Ibovespa's liquidity cap sets show 3% to 7%.
TYPICAL_ERROR = 0.05
# Further from the line than this, a disagreement is no error of the IN.
NEAR_THE_LINE = 4 * TYPICAL_ERROR
# Two analysis periods in a row share two of their three portfolios.
SHARED_BY_NEXT_PERIOD = 2 / 3
# A list that shares less than this with ours is cut short or filed wrongly.
_LEAST_OVERLAP = 0.7
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Verdicts:
    """What our rule alone said at one cut-off. Arrays have one entry per security."""

    members: np.ndarray
    room: np.ndarray  # log of the IN over the IN at the asset's line; NaN where the IN did not decide

    @classmethod
    def of(cls, selection: Selection) -> "Verdicts":
        room = np.full(len(selection.remaining), np.nan)
        out_for_another_reason = np.zeros_like(selection.remaining)
        for criterion in selection.criteria:
            if criterion.measure == LEARNED_MEASURE:
                room = np.fmin(room, _room_above_line(criterion))
            else:
                out_for_another_reason |= criterion.failed
        room[out_for_another_reason] = np.nan
        return cls(selection.remaining, room)

    @property
    def near_the_line(self) -> np.ndarray:
        return np.abs(self.room) <= NEAR_THE_LINE


def _room_above_line(criterion: Criterion) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.log(criterion.value / np.asarray(criterion.threshold))
    # The signs differ in a test that keeps those *below* a line.
    counts = criterion.faced & (room * criterion.margin > 0)
    return np.where(counts, room, np.nan)


@dataclass(frozen=True)
class Publication:
    """One of B3's earlier portfolios or previews, beside our own verdicts on its cut-off."""

    snapshot: Snapshot
    members: np.ndarray  # the snapshot's, as a mask over the securities
    ours: Verdicts
    periods_ago: int  # 0 for a preview of the period being computed
    outdated: np.ndarray  # securities of which it says nothing now: since then they absorbed another, or left

    @property
    def is_preview(self) -> bool:
        return self.periods_ago == 0

    @property
    def is_plausible(self) -> bool:
        larger = max(self.members.sum(), self.ours.members.sum())
        in_both = (self.members & self.ours.members).sum()
        return in_both >= _LEAST_OVERLAP * larger


def expected_error(room: float, taken_by_b3: bool) -> float:
    """How far B3's IN probably lay above ours, in logs, given on which side of the line B3 put the asset.

    It is the mean of a normal error cut at the line: near zero where B3 only confirms what was clear.
    """
    side = 1 if taken_by_b3 else -1
    distance = max(side * room / TYPICAL_ERROR, -NEAR_THE_LINE / TYPICAL_ERROR)
    return side * TYPICAL_ERROR * _NORMAL.pdf(distance) / _NORMAL.cdf(distance)


def learned_correction(publications: list[Publication]) -> np.ndarray:
    """The factor on each security's IN. `publications` are in order, oldest first."""
    correction = np.zeros(len(publications[0].members))  # in logs
    periods_ago = publications[0].periods_ago
    for publication in publications:
        correction *= SHARED_BY_NEXT_PERIOD ** (periods_ago - publication.periods_ago)
        periods_ago = publication.periods_ago
        for security in np.flatnonzero(publication.ours.near_the_line & ~publication.outdated):
            room = publication.ours.room[security] + correction[security]
            correction[security] += expected_error(room, publication.members[security])
    return np.exp(correction * SHARED_BY_NEXT_PERIOD**periods_ago)


def keep_disagreements(selection: Selection, by_own_rule: np.ndarray, preview: Publication, fixed_size: bool) -> None:
    """Follow B3's preview where it went against our rule, and our verdict has not changed since."""
    disagreed = preview.members != preview.ours.members
    unchanged = by_own_rule == preview.ours.members
    lasting = disagreed & unchanged & ~preview.ours.near_the_line & ~preview.outdated
    members = np.where(lasting, preview.members & selection.eligible, selection.remaining)
    # Half of a swap would give the index a size that its rules do not allow.
    growth = members.sum() - selection.remaining.sum()
    growth_in_preview = preview.members.sum() - preview.ours.members.sum()
    if not fixed_size or growth in (0, growth_in_preview):
        selection.follows_preview = members != selection.remaining
        selection.remaining = members


def record_evidence(selection: Selection, by_own_rule: np.ndarray, publications: list[Publication]) -> None:
    """Name the publications used, and the assets that they decided."""
    code = selection.index_code
    provenance = selection.provenance
    previews = [one.snapshot.describe() for one in publications if one.is_preview]
    portfolios = [one.snapshot.describe() for one in publications if not one.is_preview]
    if previews:
        provenance.used(Input(phrase("{index} earlier preview", index=code), InputBasis.OFFICIAL, "; ".join(previews)))
    if portfolios:
        provenance.used(
            Input(phrase("{index} earlier portfolios", index=code), InputBasis.OFFICIAL, "; ".join(portfolios))
        )

    decided = selection.remaining != by_own_rule
    if not decided.any():
        return
    clause = phrase("B3's preview") if previews else phrase("B3's last portfolio")
    source = publications[-1].snapshot.describe()
    test = phrase("be a member by the evidence of {snapshot}", snapshot=source)
    selection.criteria.append(Criterion(clause, test, faced=decided, passed=selection.remaining, decisive=True))
    tickers = selection.cutoff.tickers
    moves = [phrase("{ticker} in", ticker=ticker) for ticker in tickers[decided & selection.remaining]]
    moves += [phrase("{ticker} out", ticker=ticker) for ticker in tickers[decided & by_own_rule]]
    provenance.notes.append(
        phrase("{snapshot}, decided against our rule alone: {moves}", snapshot=source, moves=", ".join(sorted(moves)))
    )


def note_implausible_previews(selection: Selection, publications: list[Publication]) -> None:
    for publication in publications:
        if publication.is_preview and not publication.is_plausible:
            source = publication.snapshot.describe()
            selection.provenance.notes.append(
                phrase("{snapshot}, is too unlike ours to count as evidence", snapshot=source)
            )
