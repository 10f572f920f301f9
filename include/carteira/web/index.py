"""What the tabs of an index share, and its tabs of previews, forecast, differences from B3 and revisions."""

from collections import defaultdict
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from carteira.reports import compositions, track_record
from carteira.reports.assets import Asset
from carteira.reports.compositions import Composition
from carteira.reports.lookup import RunningIndex, check_period, find_index
from carteira.reports.track_record import StageTotal
from carteira.warehouse.published import records
from carteira.web.rendering import Row


@dataclass(frozen=True)
class IndexFrame:
    index: RunningIndex
    stages: dict[str, list[str]]  # by period, the latest period first
    tab: str


def frame(db: DuckDBPyConnection, code: str, tab: str) -> IndexFrame:
    index = find_index(db, code)
    return IndexFrame(index, _stages_by_period(db, index.index_code), tab)


def _stages_by_period(db: DuckDBPyConnection, code: str) -> dict[str, list[str]]:
    stages = defaultdict(list)
    for computed in compositions.computed_stages(db, code):
        stages[computed.period].append(computed.stage)
    return dict(reversed(stages.items()))


@dataclass(frozen=True)
class AssetByStage:
    asset: Asset  # in the last stage that considered it
    members: list[Asset | None]  # one for each stage; None where it is out

    @property
    def changed(self) -> bool:
        return any(self.members) and not all(self.members)


@dataclass(frozen=True)
class PreviewsView:
    composition: Composition  # the latest stage
    shown: list[Composition]
    rows: list[AssetByStage]


def previews(db: DuckDBPyConnection, code: str, period: str | None) -> PreviewsView:
    """A period's stages side by side. Rows follow securities, since a ticker can change between two cut-offs."""
    latest = compositions.load(db, code, period)
    *earlier_stages, _ = _stages_by_period(db, code)[latest.period]
    shown = [compositions.load(db, code, latest.period, stage) for stage in earlier_stages]
    shown.append(latest)

    considered: dict[str, Asset] = {}
    members_by_stage = []
    for composition in shown:
        considered |= {asset.security: asset for asset in composition.candidates}
        members_by_stage.append({member.security: member for member in composition.members})
    rows = []
    for security, asset in considered.items():
        members = [stage.get(security) for stage in members_by_stage]
        if any(members) or asset.incumbent:
            rows.append(AssetByStage(asset, members))
    rows.sort(key=lambda row: (not row.changed, -(row.asset.weight or 0)))
    return PreviewsView(latest, shown, rows)


@dataclass(frozen=True)
class AgainstB3View:
    periods: list[Row]  # of `reconciliation`, the latest first
    period: str | None
    differences: list[Row]  # of that period
    totals: list[StageTotal]
    calls: list[Row]  # that period's rows of `track_record`


def against_b3(db: DuckDBPyConnection, code: str, period: str | None) -> AgainstB3View:
    periods = records(db, "FROM reconciliation WHERE index_code = ? ORDER BY period DESC", code)
    latest = periods[0]["period"] if periods else None
    period = check_period(period) if period else latest
    sql = """FROM reconciliation_differences WHERE index_code = ? AND period = ?
        ORDER BY NOT counted, kind IN ('weight', 'level'), kind DESC, ticker, date"""
    return AgainstB3View(
        periods=periods,
        period=period,
        differences=records(db, sql, code, period),
        totals=track_record.totals(db, code),
        calls=track_record.stages(db, code, period).rows,
    )


@dataclass(frozen=True)
class RevisionsView:
    revisions: list[Row]  # the latest first


def revisions(db: DuckDBPyConnection, code: str) -> RevisionsView:
    sql = """FROM composition_revisions LEFT JOIN revision_timing USING (index_code, period, stage, revision)
        WHERE index_code = ?
        ORDER BY period DESC, stage = 'final' DESC, stage DESC, revision DESC"""
    return RevisionsView(records(db, sql, code))
