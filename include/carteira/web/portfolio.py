"""One composition with its chart, sectors and turnover: a tab of the index, and a chapter of the report."""

from collections import defaultdict
from dataclasses import dataclass

from carteira.reports.assets import Asset
from carteira.reports.compositions import Composition
from carteira.web.charts import Chart, chart, series
from carteira.web.wording import Wording

CHARTED_MEMBERS = 30


@dataclass(frozen=True)
class Sector:
    name: str | None  # None for the assets that have none
    weight: float
    change: float


@dataclass(frozen=True)
class PortfolioView:
    composition: Composition
    weights_chart: Chart | None
    charted_members: int
    sectors: list[Sector]  # the heaviest first
    turnover: float | None


def describe(words: Wording, composition: Composition) -> PortfolioView:
    heaviest = [member for member in composition.members if member.weight][:CHARTED_MEMBERS]
    outgoing_weights = [(member.ticker, member.outgoing_weight) for member in heaviest]
    new_weights = [(member.ticker, member.weight) for member in heaviest]
    outgoing = series(words.gettext("Outgoing"), outgoing_weights, "bars", "faint")
    new = series(words.gettext("New"), new_weights, "bars")
    return PortfolioView(
        composition=composition,
        weights_chart=chart(".2%", outgoing, new, dated=False),
        charted_members=len(heaviest),
        sectors=_sectors(composition.candidates),
        turnover=_turnover(composition),
    )


def _turnover(composition: Composition) -> float | None:
    """One way. Purchases are summed, as an outgoing asset may no longer be among the candidates."""
    if not composition.outgoing:
        return None
    return sum(max(member.weight_change, 0) for member in composition.members)


def _sectors(candidates: list[Asset]) -> list[Sector]:
    by_sector = defaultdict(list)
    for asset in candidates:
        if asset.included or asset.outgoing_weight:
            by_sector[asset.sector or None].append(asset)
    sectors = []
    for name, assets in by_sector.items():
        weight = sum(asset.weight or 0 for asset in assets)
        change = sum(asset.weight_change for asset in assets)
        sectors.append(Sector(name, weight, change))
    return sorted(sectors, key=lambda sector: -sector.weight)
