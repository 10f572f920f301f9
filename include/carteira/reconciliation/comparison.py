"""Measures how far one of our compositions is from B3's snapshot, in names and in weights."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

import pyarrow as pa
from duckdb import DuckDBPyConnection

from carteira.reconciliation.circumstances import Circumstances, Diagnosis
from carteira.reconciliation.pairings import Pairing
from carteira.reconciliation.tables import DifferenceKind
from carteira.results.rows import read

# A weight is listed when it is off by more than both: a fraction of itself, and a fraction of the index.
_RELATIVE_ERROR = 0.02
_ABSOLUTE_ERROR = 0.0002

_PAIRING_KEY = (
    *("fingerprint", "index_code", "period", "stage", "revision", "cutoff_date"),
    *("official_stage", "official_date", "basis"),
)
OFFICIAL_MEMBERS = """
SELECT fingerprint, coalesce(security, o.ticker) AS security, o.ticker, quantity
FROM official_portfolios o JOIN wanted USING (index_code, period, basis)
LEFT JOIN listings l ON l.ticker = o.ticker AND official_date BETWEEN valid_from AND valid_to
WHERE o.stage = official_stage AND date = official_date"""
# Only those that are a member on one of the two sides.
_OUR_CANDIDATES = f"""
WITH ours AS (
    SELECT fingerprint, coalesce(security, c.ticker) AS security, c.ticker, weight, close
    FROM candidate_revisions c JOIN wanted USING (index_code, period, stage, revision)
    LEFT JOIN listings l ON l.ticker = c.ticker AND cutoff_date BETWEEN valid_from AND valid_to
)
FROM ours WHERE weight > 0 OR (fingerprint, security) IN (SELECT fingerprint, security FROM ({OFFICIAL_MEMBERS}))"""

Record = TypeVar("Record")


@dataclass(frozen=True, slots=True)
class _Position:
    """An asset on one side of a pairing. We have a weight and a close; B3 may have a quantity."""

    fingerprint: str
    security: str
    ticker: str
    weight: float | None = None
    close: float | None = None
    quantity: float | None = None


@dataclass(frozen=True)
class Mismatch:
    """A name or a weight that differs."""

    security: str
    ticker: str
    kind: DifferenceKind
    ours: float | None
    official: float | None
    out_of_reach: Diagnosis | None  # why it is set aside, if it is


@dataclass(frozen=True)
class Comparison:
    pairing: Pairing
    members: int  # B3's, less those set aside
    mismatches: list[Mismatch]
    active_share: float | None  # None without B3's quantities
    median_weight_error: float | None

    def tickers(self, kind: DifferenceKind) -> list[str]:
        """Of the mismatches of that kind that count."""
        return sorted(one.ticker for one in self.mismatches if one.kind is kind and not one.out_of_reach)


def circumstances_of(db: DuckDBPyConnection, pairings: list[Pairing]) -> Circumstances:
    cutoffs = [pairing.cutoff_date for pairing in pairings]
    snapshot_days = [pairing.official_date for pairing in pairings]
    return Circumstances(db, cutoffs + snapshot_days)


def compare(db: DuckDBPyConnection, pairings: list[Pairing], market: Circumstances) -> list[Comparison]:
    wanted = [key_of(pairing) for pairing in pairings]
    ours = _by_pairing(read_wanted(db, _Position, _OUR_CANDIDATES, wanted))
    theirs = _by_pairing(read_wanted(db, _Position, OFFICIAL_MEMBERS, wanted))
    return [_compare(pairing, ours[pairing.fingerprint], theirs[pairing.fingerprint], market) for pairing in pairings]


def key_of(pairing: Pairing) -> dict[str, object]:
    """The columns that find its two sides."""
    return {name: getattr(pairing, name) for name in _PAIRING_KEY}


def read_wanted(
    db: DuckDBPyConnection, record: type[Record], sql: str, wanted: Sequence[dict[str, object]]
) -> list[Record]:
    """Run a query that joins the table `wanted`."""
    if not wanted:
        return []
    db.register("wanted", pa.Table.from_pylist(wanted))
    rows = read(db, record, sql)
    db.unregister("wanted")
    return rows


def _by_pairing(positions: list[_Position]) -> dict[str, dict[str, _Position]]:
    """By the pairing's fingerprint, then by security."""
    grouped: dict[str, dict[str, _Position]] = defaultdict(dict)
    for position in positions:
        grouped[position.fingerprint][position.security] = position
    return grouped


def _compare(
    pairing: Pairing, candidates: dict[str, _Position], official: dict[str, _Position], market: Circumstances
) -> Comparison:
    members = {security: candidate.weight for security, candidate in candidates.items() if candidate.weight}
    set_aside = {}
    for security in members.keys() | official.keys():
        if why := market.out_of_reach(security, pairing.cutoff_date, pairing.official_date):
            set_aside[security] = why
    counted = {security: member for security, member in official.items() if security not in set_aside}

    ours = _as_fractions({security: weight for security, weight in members.items() if security not in set_aside})
    theirs = _as_fractions(_values_at_cutoff(pairing, counted, candidates, market))
    errors = _weight_errors(ours, theirs)

    kinds = dict.fromkeys(official.keys() - members.keys(), DifferenceKind.MISSING)
    kinds |= dict.fromkeys(members.keys() - official.keys(), DifferenceKind.EXTRA)
    for security, error in errors.items():
        if error > _RELATIVE_ERROR and error * theirs[security] > _ABSOLUTE_ERROR:
            kinds[security] = DifferenceKind.WEIGHT

    mismatches = [
        Mismatch(
            security=security,
            ticker=(candidates.get(security) or official[security]).ticker,
            kind=kind,
            ours=ours.get(security),
            official=theirs.get(security),
            out_of_reach=set_aside.get(security),
        )
        for security, kind in sorted(kinds.items())
    ]
    return Comparison(
        pairing=pairing,
        members=len(counted),
        mismatches=mismatches,
        active_share=_active_share(ours, theirs) if errors else None,
        median_weight_error=median(errors.values()) if errors else None,
    )


def _values_at_cutoff(
    pairing: Pairing, official: dict[str, _Position], candidates: dict[str, _Position], market: Circumstances
) -> dict[str, float]:
    """B3's quantities, taken back through later share events and valued at the cut-off's closes, in R$."""
    values = {}
    for security, member in official.items():
        close = candidates[security].close if security in candidates else None
        if member.quantity and close:
            factor = market.history.stated_split_factor(security, pairing.cutoff_date, pairing.official_date)
            values[security] = member.quantity / factor * close
    return values


def _as_fractions(values: dict[str, float]) -> dict[str, float]:
    total = sum(sorted(values.values()))  # sorted, so that every run rounds alike
    return {security: value / total for security, value in values.items()}


def _weight_errors(ours: dict[str, float], theirs: dict[str, float]) -> dict[str, float]:
    """The relative error of each weight that both sides have."""
    ratios = {security: ours[security] / theirs[security] for security in ours.keys() & theirs.keys()}
    if not ratios:
        return {}
    # A name that differs shifts all other weights alike; that common scale is no error of theirs.
    scale = median(ratios.values())
    return {security: abs(ratio / scale - 1) for security, ratio in ratios.items()}


def _active_share(ours: dict[str, float], theirs: dict[str, float]) -> float:
    """Half the sum of the absolute differences in weight."""
    gaps = [abs(ours.get(security, 0) - theirs.get(security, 0)) for security in ours.keys() | theirs.keys()]
    return sum(sorted(gaps)) / 2
