"""The tabs of an index, each as the values of its template."""

from collections import defaultdict
from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection

from carteira.reports import compositions, forecast, track_record
from carteira.reports.assets import Asset
from carteira.reports.compositions import Composition
from carteira.reports.lookup import find_index
from carteira.warehouse.published import records
from carteira.web.charts import chart, series

CHARTED_MEMBERS = 30


def heading(db: DuckDBPyConnection, code: str) -> dict[str, Any]:
    """What all tabs share: the index, and its stages by period, the latest period first."""
    index = find_index(db, code)
    sql = """SELECT period, list(stage ORDER BY stage = 'final', stage) FROM latest_revisions WHERE index_code = ?
        GROUP BY period ORDER BY period DESC"""
    return {"index": index, "stages": dict(db.execute(sql, [index["index_code"]]).fetchall())}


def portfolio(composition: Composition) -> dict[str, Any]:
    heaviest = [member for member in composition.members if member.weight][:CHARTED_MEMBERS]
    weights = chart(
        ".2%",
        series("Outgoing", ((m.ticker, m.outgoing_weight) for m in heaviest), "bars", "faint"),
        series("New", ((m.ticker, m.weight) for m in heaviest), "bars"),
        dated=False,
    )
    return {
        "composition": composition,
        "weights_chart": weights,
        "charted_members": len(heaviest),
        "sectors": _sectors(composition.candidates),
        "turnover": turnover(composition),
    }


def turnover(composition: Composition) -> float | None:
    """One way. Purchases are summed, as an outgoing asset may no longer be among the candidates."""
    return sum(max(member.weight_change, 0) for member in composition.members) if composition.outgoing else None


def _sectors(assets: list[Asset]) -> list[dict[str, Any]]:
    grouped = defaultdict(list)
    for asset in assets:
        if asset.included or asset.outgoing_weight:
            grouped[asset.sector or "Not classified"].append(asset)
    rows: list[dict[str, Any]] = [
        {
            "name": name,
            "weight": sum(asset.weight or 0 for asset in held),
            "change": sum(asset.weight_change for asset in held),
        }
        for name, held in grouped.items()
    ]
    return sorted(rows, key=lambda row: -row["weight"])


def previews(db: DuckDBPyConnection, code: str, period: str | None) -> dict[str, Any]:
    """A period's stages side by side. Rows follow securities, since a code can change between two cut-offs."""
    latest = compositions.load(db, code, period)
    earlier = heading(db, code)["stages"][latest.period][:-1]
    shown = [*(compositions.load(db, code, latest.period, stage) for stage in earlier), latest]
    known = [{asset.security: asset for asset in each.candidates} for each in shown]
    rows: list[dict[str, Any]] = []
    for security, asset in {name: asset for assets in known for name, asset in assets.items()}.items():
        members = [assets[security] if security in assets and assets[security].included else None for assets in known]
        if any(members) or asset.incumbent:
            rows.append({"asset": asset, "members": members, "changed": any(members) and not all(members)})
    rows.sort(key=lambda row: (not row["changed"], -(row["asset"].weight or 0)))
    return {"composition": latest, "shown": shown, "rows": rows}


def forecasts(db: DuckDBPyConnection, code: str, as_of: date | None) -> dict[str, Any]:
    days = db.execute("SELECT DISTINCT as_of FROM forecasts WHERE index_code = ? ORDER BY 1 DESC", [code]).fetchall()
    return {"forecast": forecast.load(db, code, as_of), "days": [day for (day,) in days]}


def against_b3(db: DuckDBPyConnection, code: str, period: str | None) -> dict[str, Any]:
    periods = records(db, "FROM reconciliation WHERE index_code = ? ORDER BY period DESC", code)
    period = compositions.check_period(period) if period else next((row["period"] for row in periods), None)
    sql = """FROM reconciliation_differences WHERE index_code = ? AND period = ?
        ORDER BY NOT counted, kind IN ('weight', 'level'), kind DESC, ticker, date"""
    return {
        "periods": periods,
        "period": period,
        "differences": records(db, sql, code, period),
        "totals": track_record.totals(db, code),
        "calls": track_record.stages(db, code, period),
    }


def revisions(db: DuckDBPyConnection, code: str) -> dict[str, Any]:
    sql = """FROM composition_revisions LEFT JOIN revision_timing USING (index_code, period, stage, revision)
        WHERE index_code = ?
        ORDER BY period DESC, stage = 'final' DESC, stage DESC, revision DESC"""
    return {"revisions": records(db, sql, code)}
