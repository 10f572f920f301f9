"""The candidates of a composition or forecast, named, and set beside the portfolio in force."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports.lookup import Listings, held_quantities, last_quotes

PORTFOLIOS = {"b3": "B3's portfolio", "computed": "our portfolio"}


@dataclass(frozen=True)
class Check:
    clause: str
    test: str  # follows "must"
    measure: str | None
    value: float | None  # for a cap, the weight before it
    threshold: float | None  # for a cap, the weight after it
    margin: float | None  # as a fraction of the threshold, positive on the passing side
    passed: bool

    @property
    def is_cap(self) -> bool:
        return self.measure == "weight"


@dataclass(frozen=True)
class Asset:
    ticker: str
    security: str
    name: str | None
    share_class: str | None
    sector: str | None
    included: bool
    incumbent: bool
    weight: float | None
    quantity: int | None
    close: float | None
    outgoing_weight: float | None  # in the portfolio in force, at the same closes
    rank: int | None
    clause: str
    reason: str
    metrics: dict[str, float]
    checks: list[Check]
    start_ticker: str | None = None

    @property
    def weight_change(self) -> float:
        return (self.weight or 0) - (self.outgoing_weight or 0)

    @property
    def move(self) -> str:
        """'enters', 'leaves', 'stays' or 'out'."""
        return (("out", "leaves"), ("enters", "stays"))[self.included][self.incumbent]


@dataclass(frozen=True)
class Candidates:
    candidates: list[Asset]  # heaviest first
    outgoing: str | None  # whose holdings gave the outgoing weights: 'b3', 'computed', or None if neither is held

    @property
    def members(self) -> list[Asset]:
        return [asset for asset in self.candidates if asset.included]

    @property
    def has_incumbents(self) -> bool:
        """False when no earlier portfolio is known, and so no entry or exit is."""
        return any(asset.incumbent for asset in self.candidates)

    @property
    def entries(self) -> list[Asset]:
        return [asset for asset in self.members if not asset.incumbent] if self.has_incumbents else []

    @property
    def exits(self) -> list[Asset]:
        return [asset for asset in self.candidates if asset.move == "leaves"]


def describe(db: DuckDBPyConnection, rows: list[dict], index_code: str, day: date) -> tuple[list[Asset], str | None]:
    """`rows` are of `candidate_revisions` or `forecasts`, with `day` as their cut-off."""
    listings = Listings(db)
    outgoing, weights = _weights_in_force(db, index_code, day, {row["ticker"]: row["close"] for row in rows})
    assets = []
    for row in rows:
        listing = listings.of(row["ticker"], day)
        known = {name: value for name, value in vars(listing).items() if name in Asset.__annotations__}
        known |= {name: value for name, value in row.items() if name in Asset.__annotations__}
        known |= {"checks": [Check(**check) for check in row["checks"]], "outgoing_weight": weights.get(row["ticker"])}
        assets.append(Asset(**known))
    assets.sort(key=lambda asset: (-(asset.weight or 0), -(asset.outgoing_weight or 0), asset.ticker))
    return assets, outgoing


def _weights_in_force(
    db: DuckDBPyConnection, index_code: str, day: date, closes: dict[str, float | None]
) -> tuple[str | None, dict[str, float]]:
    """B3's portfolio when it is held, else ours: the choice that the incumbents follow too."""
    for portfolio in PORTFOLIOS:
        if held := held_quantities(db, index_code, portfolio, day):
            if unpriced := [ticker for ticker in held if not closes.get(ticker)]:
                closes = closes | {ticker: quote["close"] for ticker, quote in last_quotes(db, unpriced, day).items()}
            values = {ticker: quantity * (closes.get(ticker) or 0) for ticker, quantity in held.items()}
            total = sum(values.values())
            return portfolio, {ticker: value / total for ticker, value in values.items() if value}
    return None, {}
