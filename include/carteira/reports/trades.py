"""The orders that move a fund to a period's portfolio."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from duckdb import DuckDBPyConnection

from carteira.errors import CarteiraError
from carteira.reports import compositions
from carteira.reports.assets import PORTFOLIOS
from carteira.reports.compositions import Composition
from carteira.reports.lookup import Listings, held_quantities, last_day, last_quotes
from carteira.reports.share_history import ShareHistory, describe_change
from carteira.reports.tables import Table
from carteira.warehouse.published import records

ROUND_LOT = 100  # funds and BDRs trade by the unit
VOLUME_DAYS = 21
_COLUMNS: dict[str, type] = {
    "ticker": str,
    "name": str,
    "side": str,
    "held": int,
    "target": int,
    "quantity": int,
    "round_lot": int,
    "odd_lot": int,
    "price": float,
    "value": float,
    "target_weight": float,
    "days_of_volume": float,
}


@dataclass(frozen=True)
class Order:
    """Shares and prices are those of the pricing day."""

    ticker: str
    name: str | None
    side: str  # buy, sell or hold
    held: int
    target: int
    quantity: int  # to trade, never negative
    round_lot: int  # the shares of it that go to the standard-lot market
    odd_lot: int  # the rest, for the odd-lot market (fracionário)
    price: float
    value: float  # R$, negative for a sale
    target_weight: float
    days_of_volume: float | None


@dataclass(frozen=True)
class Trades:
    composition: Composition
    priced_on: date
    origin: str  # what the fund is taken to hold, in words
    aum: float
    orders: list[Order]
    leftover_cash: float
    warnings: list[str]

    @property
    def turnover(self) -> float:
        """One way: half of purchases plus sales, over the fund's value."""
        return sum(abs(order.value) for order in self.orders) / 2 / self.aum

    def as_table(self) -> Table:
        facts = {name: getattr(self.composition, name) for name in ("index_code", "period", "stage", "revision")}
        facts |= {name: getattr(self, name) for name in ("priced_on", "aum", "leftover_cash", "turnover")}
        facts |= {"complete": self.composition.complete, "synthetic": self.composition.synthetic}
        name = "{index_code}-{period}-{stage}-trades".format(**facts)
        notes = [*self.warnings, f"From {self.origin}, at the closes of {self.priced_on}"]
        return Table(name, _COLUMNS, [vars(order) for order in self.orders], facts, notes, rows_name="orders")


def plan(
    db: DuckDBPyConnection,
    index_code: str,
    period: str | None = None,
    aum: float | None = None,
    holdings: dict[str, int] | None = None,
) -> Trades:
    """`aum` is the fund's whole value in R$, cash included; by default, that of `holdings`."""
    composition = compositions.load(db, index_code, period)
    sql = "SELECT max(date) AS eve FROM trading_days WHERE date < ?"
    day = min(records(db, sql, composition.start_date)[0]["eve"], last_day(db) or date.min)
    desk = _Desk(db, day, composition.warnings)
    if composition.stage != "final":
        desk.warnings.append(f"The final portfolio is not out: these orders go to {composition.stage}")
    wanted = desk.wanted(composition)
    origin, held = ("your holdings", desk.positions(holdings)) if holdings is not None else desk.outgoing(composition)
    worth = Decimal(sum(desk.prices[security] * Decimal(shares) for security, shares in held.items()))
    if aum is None and holdings is None:
        raise CarteiraError("give --aum, --holdings or both")
    fund = worth if aum is None else Decimal(str(aum))
    if not (fund.is_finite() and 0 < fund < 10**15):
        raise CarteiraError("the fund's value must be a positive amount in R$; give --aum")
    if holdings is None:
        held = _whole_shares(held, desk.prices, fund)
    elif worth > fund:
        desk.warnings.append(f"Your holdings are worth R$ {worth:,.2f}, more than --aum: the difference is sold")
    target = _whole_shares(wanted, desk.prices, fund)
    cash = fund - sum(desk.prices[security] * shares for security, shares in target.items())
    orders = desk.orders(held, target, float(fund))
    return Trades(composition, day, origin, float(fund), orders, float(cash), desk.warnings)


def _whole_shares(quantities: dict, prices: dict[str, Decimal], fund: Decimal) -> dict[str, int]:
    """Scale to `fund` and round down; the cash left then rounds up those nearest to a whole share, while it lasts."""
    total = sum(Decimal(quantity) * prices[security] for security, quantity in quantities.items())
    exact = {security: Decimal(quantity) * fund / total for security, quantity in sorted(quantities.items())}
    shares = {security: int(quantity) for security, quantity in exact.items()}
    cash = fund - sum(prices[security] * count for security, count in shares.items())
    for security in sorted(exact, key=lambda security: shares[security] - exact[security]):
        if prices[security] <= cash and exact[security] > shares[security]:
            shares[security] += 1
            cash -= prices[security]
    return shares


class _Desk:
    """Puts quantities into the shares of one day, by security, and prices them."""

    def __init__(self, db: DuckDBPyConnection, day: date, warnings: list[str]) -> None:
        self.db, self.day, self.warnings = db, day, warnings
        self.listings = Listings(db)
        self.history = ShareHistory(db, self.listings)
        self.prices: dict[str, Decimal] = {}

    def wanted(self, composition: Composition) -> dict[str, float]:
        counted_on = composition.start_date if composition.stage == "final" else composition.cutoff_date
        self._price([member.security for member in composition.members])
        wanted = {}
        for member in composition.members:
            if (price := self.prices.get(member.security)) is None:
                self.warnings.append(f"{member.ticker} has no price yet, so no order: holders of its parent receive it")
                continue
            factor = self.history.factor(member.security, counted_on, self.day, subscribing_below=float(price))
            wanted[member.security] = (member.quantity or 0) * factor
            if counted_on > self.day and factor != 1:
                self.warnings.append(f"Each share of {member.ticker} becomes {1 / factor:g} on {counted_on}")
            for change in self.history.changes(member.security, min(counted_on, self.day), composition.start_date):
                self.warnings.append(f"Check the orders affected by the {describe_change(change)}")
        return wanted

    def outgoing(self, composition: Composition) -> tuple[str, dict]:
        for portfolio, words in PORTFOLIOS.items():
            if held := held_quantities(self.db, composition.index_code, portfolio, self.day):
                return f"the outgoing {composition.index_code} ({words})", self.positions(held)
        raise CarteiraError(f"no {composition.index_code} portfolio is held for {self.day}; give --holdings")

    def positions(self, quantities: dict) -> dict:
        held: dict[str, float] = defaultdict(int)
        for ticker, quantity in quantities.items():
            security = self.listings.of(ticker, self.day).security
            if quantity:
                held[security] += quantity
            if (code := self.listings.code_on(security, self.day)) != ticker:
                self.warnings.append(f"{ticker} is read as shares of {code}, its code on {self.day}")
        self._price(list(held))
        if unpriced := sorted(held.keys() - self.prices.keys()):
            raise CarteiraError(
                f"no price of {', '.join(unpriced)} is held for the year up to {self.day}; "
                "import its quotes, or leave it out of the holdings"
            )
        return held

    def _price(self, securities: list[str]) -> None:
        codes = {self.listings.code_on(s, self.day): s for s in securities if s not in self.prices}
        for code, quote in sorted(last_quotes(self.db, codes, self.day).items()):
            close = quote["close"] / self.history.factor(codes[code], quote["date"], self.day)
            self.prices[codes[code]] = Decimal(str(close))
            if quote["date"] < self.day:
                self.warnings.append(f"{code} did not trade on {self.day}; its price is from {quote['date']}")

    def orders(self, held: dict, target: dict[str, int], fund: float) -> list[Order]:
        volumes, orders = self._average_volumes(), []
        for security in held.keys() | target.keys():
            listing = self.listings.of(self.listings.code_on(security, self.day), self.day)
            before, after, price = held.get(security, 0), target.get(security, 0), self.prices[security]
            quantity, value = abs(after - before), float((after - before) * price)
            odd = 0 if listing.instrument in ("fund", "bdr") else quantity % ROUND_LOT
            side = "buy" if after > before else "sell" if after < before else "hold"
            days = abs(value) / volumes[security] if volumes[security] else None
            sizes = (before, after, quantity, quantity - odd, odd)
            weight = float(after * price) / fund
            orders.append(Order(listing.ticker, listing.name, side, *sizes, float(price), value, weight, days))
        return sorted(orders, key=lambda order: (order.value, order.ticker))

    def _average_volumes(self) -> dict[str, float]:
        sql = f"""SELECT ticker, coalesce(sum(volume), 0) / {VOLUME_DAYS} FROM quotes
            WHERE date IN (FROM trading_days WHERE date <= ? ORDER BY date DESC LIMIT {VOLUME_DAYS}) GROUP BY ticker"""
        volumes: dict[str, float] = defaultdict(float)
        for ticker, volume in self.db.execute(sql, [self.day]).fetchall():
            volumes[self.listings.of(ticker, self.day).security] += volume
        return volumes
