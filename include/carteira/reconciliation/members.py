"""Compares the members and weights of our compositions with B3's snapshots."""

from dataclasses import dataclass, field
from statistics import median

import pyarrow as pa
from duckdb import DuckDBPyConnection

from carteira.reconciliation.causes import UNEXPLAINED, Case
from carteira.reconciliation.evidence import Evidence
from carteira.reports.assets import Check
from carteira.reports.explain import nearest_check
from carteira.warehouse.published import records

# A weight is listed when it is off by more than both: of itself, and of the index.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 0.02, 0.0002

# `chosen` pairs revisions with snapshots. The fingerprint covers both sides, and the market up to the snapshot's day.
_PAIRS = """
WITH stored AS (
    SELECT index_code, period, stage, date, basis, count(quantity) > 0 AS has_quantities,
        sum(hash(ticker, quantity)) AS content
    FROM official_portfolios GROUP BY ALL
), snapshots AS (
    -- The opening portfolio has no date. Where a dated one equals it, that date says who had left by then.
    FROM stored QUALIFY basis <> 'period_start'
        OR bool_and(basis = 'period_start') OVER (PARTITION BY index_code, period, stage, content)
), market AS (
    SELECT date, sum(sum(checksum)) OVER (ORDER BY date) AS checksum FROM input_checksums
    WHERE consumer = 'metrics' AND topic NOT LIKE 'levels%' GROUP BY date
), chosen AS ({chosen})
SELECT c.* EXCLUDE (checksums, emitted_at),
    md5(concat_ws(' ', digest, revision, stage, official_stage, official_date, content, m.checksum)) AS fingerprint
FROM chosen c ASOF LEFT JOIN market m ON m.date <= official_date ORDER BY index_code, period"""
# The portfolio in force (the earliest, with quantities if any has them), else the last preview that we have too.
_ONE_PER_PERIOD = """
SELECT r.*, s.stage AS official_stage, s.date AS official_date, s.basis, s.content
FROM snapshots s JOIN latest_revisions r USING (index_code, period) SEMI JOIN indices USING (index_code)
WHERE s.stage IN ('final', r.stage)
QUALIFY 1 = row_number() OVER (PARTITION BY index_code, period
    ORDER BY s.stage <> 'final', r.stage <> 'final', r.stage DESC, NOT has_quantities, s.date, s.basis)"""
_SAME_REVISION = "candidate_revisions JOIN wanted USING (index_code, period, stage, revision)"


@dataclass
class Comparison:
    revision: dict  # a row of `latest_revisions`, with the key of B3's snapshot
    ours: dict[str, dict] = field(default_factory=dict)  # candidates by security
    official: dict[str, dict] = field(default_factory=dict)  # B3's members by security
    figures: dict = field(default_factory=dict)
    differences: dict[str, dict] = field(default_factory=dict)  # by security

    def summary(self) -> dict:
        names = ("index_code", "period", "stage", "revision", "official_date", "fingerprint")
        unexplained = sum(row["cause"] == UNEXPLAINED for row in self.differences.values())
        return {name: self.revision[name] for name in names} | self.figures | {"unexplained": unexplained}


def pairs(db: DuckDBPyConnection, chosen: str = _ONE_PER_PERIOD) -> list[dict]:
    """Revisions with their official counterparts. `chosen` is the query that picks them."""
    return records(db, _PAIRS.format(chosen=chosen))


def compare(db: DuckDBPyConnection, revisions: list[dict], weighed_by: dict[str, set[str]]) -> list[Comparison]:
    """`revisions` come from `pairs`, one for each period. `weighed_by` gives the measures behind an index's weights."""
    if not revisions:
        return []
    evidence = _evidence(db, revisions)
    comparisons = _measure(db, revisions, evidence)
    by_period = {(one.revision["index_code"], one.revision["period"]): one for one in comparisons}
    _find_causes(db, by_period, evidence, weighed_by)
    return comparisons


def measure(db: DuckDBPyConnection, revisions: list[dict]) -> list[Comparison]:
    """As `compare`, for any revisions, without looking for causes."""
    return _measure(db, revisions, _evidence(db, revisions)) if revisions else []


def _evidence(db: DuckDBPyConnection, revisions: list[dict]) -> Evidence:
    return Evidence(db, (row[day] for row in revisions for day in ("cutoff_date", "official_date")))


def _measure(db: DuckDBPyConnection, revisions: list[dict], evidence: Evidence) -> list[Comparison]:
    comparisons = [Comparison(row) for row in revisions]
    _load(db, comparisons, evidence)
    for comparison in comparisons:
        _compare(comparison, evidence)
    return comparisons


def _joined(db: DuckDBPyConnection, sql: str, wanted: list[dict]) -> list[dict]:
    if not wanted:
        return []
    db.register("wanted", pa.Table.from_pylist(wanted))
    rows = records(db, sql)
    db.unregister("wanted")
    return rows


def _key(revision: dict, *more: str) -> dict:
    return {name: revision[name] for name in ("index_code", "period", "stage", "revision", *more)}


def _load(db: DuckDBPyConnection, comparisons: list[Comparison], evidence: Evidence) -> None:
    wanted = [
        _key(one.revision, "official_stage", "official_date", "basis") | {"place": place}
        for place, one in enumerate(comparisons)
    ]
    official = """SELECT place, ticker, quantity FROM official_portfolios o
        JOIN wanted w USING (index_code, period, basis) WHERE o.stage = official_stage AND date = official_date"""
    ours = f"SELECT place, ticker, weight, close FROM {_SAME_REVISION}"
    for sql, side, day in ((official, "official", "official_date"), (ours, "ours", "cutoff_date")):
        for row in _joined(db, sql, wanted):
            comparison = comparisons[row["place"]]
            getattr(comparison, side)[evidence.listings.of(row["ticker"], comparison.revision[day]).security] = row


def _compare(comparison: Comparison, evidence: Evidence) -> None:
    revision, candidates, official = comparison.revision, comparison.ours, comparison.official
    cutoff, seen_on = revision["cutoff_date"], revision["official_date"]
    members = {security for security, row in candidates.items() if row["weight"]}
    aside = {s: why for s in members | set(official) if (why := evidence.out_of_reach(s, cutoff, seen_on))}
    mine, theirs = members - set(aside), set(official) - set(aside)
    ours = _shares({security: candidates[security]["weight"] for security in mine})
    # B3's quantities, taken back through later share events and valued at the cut-off's closes.
    target = _shares(
        {
            s: official[s]["quantity"] / evidence.history.factor(s, cutoff, seen_on) * candidates[s]["close"]
            for s in theirs
            if official[s]["quantity"] and s in candidates and candidates[s]["close"]
        }
    )
    kinds = dict.fromkeys(set(official) - members, "missing") | dict.fromkeys(members - set(official), "extra")
    comparison.figures = {
        "members": len(theirs),
        "missing": len(theirs - mine),
        "extra": len(mine - theirs),
        "set_aside": len(kinds.keys() & aside),
    }
    if ratios := {security: ours[security] / target[security] for security in ours.keys() & target}:
        # A name that differs shifts all other weights alike; that common scale is no error of theirs.
        scale = median(ratios.values())
        errors = {security: abs(ratio / scale - 1) for security, ratio in ratios.items()}
        gaps = sorted(abs(ours.get(security, 0) - target.get(security, 0)) for security in ours.keys() | target)
        comparison.figures |= {"active_share": sum(gaps) / 2, "median_weight_error": median(errors.values())}
        kinds |= {s: "weight" for s, e in errors.items() if e > _RELATIVE_ERROR and e * target[s] > _ABSOLUTE_ERROR}
    for security, kind in sorted(kinds.items()):
        absent = "it is no candidate: the index does not take its kind of asset"
        cause, detail = aside.get(security, (UNEXPLAINED, absent))
        comparison.differences[security] = {
            "index_code": revision["index_code"],
            "period": revision["period"],
            "kind": kind,
            "ticker": (candidates.get(security) or official[security])["ticker"],
            "counted": security not in aside,
            "ours": ours.get(security),
            "official": target.get(security),
            "margin": None,
            "cause": cause,
            "detail": detail,
        }


def _shares(values: dict[str, float]) -> dict[str, float]:
    total = sum(sorted(values.values()))  # sorted, so that every run rounds alike
    return {security: value / total for security, value in values.items()}


def _find_causes(
    db: DuckDBPyConnection,
    comparisons: dict[tuple[str, str], Comparison],
    evidence: Evidence,
    weighed_by: dict[str, set[str]],
) -> None:
    wanted = [
        _key(comparison.revision) | {"security": security, "code": row["ticker"]}
        for comparison in comparisons.values()
        for security, row in comparison.differences.items()
        if row["counted"]
    ]
    sql = f"SELECT index_code, period, security, included, reason, checks FROM {_SAME_REVISION} WHERE ticker = code"
    for row in _joined(db, sql, wanted):
        comparison = comparisons[row["index_code"], row["period"]]
        revision, difference = comparison.revision, comparison.differences[row["security"]]
        checks = [Check(**check) for check in row["checks"]]
        case = Case(
            evidence, revision, revision["official_date"], row["security"], row["included"], row["reason"], checks
        )
        if difference["kind"] == "weight":
            difference["cause"], difference["detail"] = case.of_weight(weighed_by.get(row["index_code"], set()))
        else:
            difference["cause"], difference["detail"] = case.of_name()
            difference["margin"] = nearest.margin if (nearest := nearest_check(checks)) else None
