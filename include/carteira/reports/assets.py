"""The candidates of a composition or forecast, named, and set beside the portfolio in force."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from duckdb import DuckDBPyConnection

from carteira.reports.lookup import Holdings, holdings_in_force, last_quotes
from carteira.results.criteria import CriterionResult
from carteira.results.listings import Listings


class Move(StrEnum):
    ENTERS = "enters"
    STAYS = "stays"
    LEAVES = "leaves"
    OUT = "out"


@dataclass(frozen=True, kw_only=True)
class CandidateRow:
    """A row of `candidate_revisions` or of `forecasts`."""

    ticker: str
    start_ticker: str | None = None
    included: bool
    incumbent: bool
    by_own_rule: bool | None  # our rule's verdict alone, without B3's earlier previews and portfolios as evidence
    weight: float | None
    quantity: int | None
    close: float | None
    rank: int | None
    clause: str
    reason: str
    metrics: dict[str, float | None]
    checks: list[CriterionResult]
    # Only a forecast has these, and not every forecast does.
    probability: float | None = None
    weight_low: float | None = None
    weight_high: float | None = None
    expected_weight: float | None = None


@dataclass(frozen=True, kw_only=True)
class Asset(CandidateRow):
    security: str
    name: str | None
    share_class: str | None
    sector: str | None
    outgoing_weight: float | None  # in the portfolio in force, at the same closes

    @property
    def weight_change(self) -> float:
        return (self.weight or 0) - (self.outgoing_weight or 0)

    @property
    def move(self) -> Move:
        if self.included:
            return Move.STAYS if self.incumbent else Move.ENTERS
        return Move.LEAVES if self.incumbent else Move.OUT


@dataclass(frozen=True)
class Candidates:
    candidates: list[Asset]  # heaviest first
    outgoing: str | None  # whose holdings gave the outgoing weights: 'b3', 'computed', or None if neither is stored

    @property
    def members(self) -> list[Asset]:
        return [asset for asset in self.candidates if asset.included]

    @property
    def has_incumbents(self) -> bool:
        """False when no earlier portfolio is known, and so no entry or exit is."""
        return any(asset.incumbent for asset in self.candidates)

    @property
    def entries(self) -> list[Asset]:
        if not self.has_incumbents:
            return []
        return [asset for asset in self.candidates if asset.move is Move.ENTERS]

    @property
    def exits(self) -> list[Asset]:
        return [asset for asset in self.candidates if asset.move is Move.LEAVES]


def describe(db: DuckDBPyConnection, rows: list[CandidateRow], index_code: str, cutoff: date) -> Candidates:
    listings = Listings(db)
    holdings = holdings_in_force(db, index_code, cutoff)
    outgoing_weights = _weights(db, holdings, rows, cutoff) if holdings else {}
    assets = []
    for row in rows:
        listing = listings.of(row.ticker, cutoff)
        asset = Asset(
            **vars(row),
            security=listing.security,
            name=listing.name,
            share_class=listing.share_class,
            sector=listing.sector,
            outgoing_weight=outgoing_weights.get(row.ticker),
        )
        assets.append(asset)
    assets.sort(key=_heaviest_first)
    return Candidates(assets, holdings.portfolio if holdings else None)


def _heaviest_first(asset: Asset) -> tuple[float, float, str]:
    return -(asset.weight or 0), -(asset.outgoing_weight or 0), asset.ticker


def _weights(db: DuckDBPyConnection, holdings: Holdings, rows: list[CandidateRow], day: date) -> dict[str, float]:
    """At the candidates' closes. A holding that is no longer a candidate has its last quote."""
    closes = {row.ticker: row.close for row in rows if row.close}
    unpriced = [ticker for ticker in holdings.quantities if ticker not in closes]
    if unpriced:
        closes |= {ticker: quote.close for ticker, quote in last_quotes(db, unpriced, day).items()}
    values = {ticker: quantity * closes.get(ticker, 0) for ticker, quantity in holdings.quantities.items()}
    total = sum(values.values())
    return {ticker: value / total for ticker, value in values.items() if value}
