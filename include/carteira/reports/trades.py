"""The orders that move a fund to a period's portfolio."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from duckdb import DuckDBPyConnection

from carteira.errors import CarteiraError
from carteira.reports import compositions
from carteira.reports.compositions import Composition
from carteira.reports.lookup import PORTFOLIOS, holdings_in_force, last_quotes
from carteira.reports.tables import Table
from carteira.results.folder import last_day
from carteira.results.listings import Listings
from carteira.results.rows import scalar
from carteira.results.share_history import ShareHistory

ROUND_LOT = 100
_TRADED_BY_THE_UNIT = ("fund", "bdr")
_LARGEST_FUND = 10**15  # R$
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


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"
    HOLD = "hold"


@dataclass(frozen=True)
class Order:
    """Shares and prices are those of the pricing day."""

    ticker: str
    name: str | None
    side: Side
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

    def total(self, side: Side) -> float:
        """In R$."""
        return sum(abs(order.value) for order in self.orders if order.side is side)

    def as_table(self) -> Table:
        composition = self.composition
        return Table(
            name=f"{composition.index_code}-{composition.period}-{composition.stage}-trades",
            columns=_COLUMNS,
            rows=[vars(order) | {"side": order.side.value} for order in self.orders],
            facts={
                "index_code": composition.index_code,
                "period": composition.period,
                "stage": composition.stage,
                "revision": composition.revision,
                "priced_on": self.priced_on,
                "aum": self.aum,
                "leftover_cash": self.leftover_cash,
                "turnover": self.turnover,
                "complete": composition.complete,
                "synthetic": composition.synthetic,
            },
            notes=[*self.warnings, f"From {self.origin}, at the closes of {self.priced_on}"],
            rows_name="orders",
        )


def plan(
    db: DuckDBPyConnection,
    index_code: str,
    period: str | None = None,
    aum: float | None = None,
    holdings: dict[str, int] | None = None,
    skip_unpriced: bool = False,
) -> Trades:
    """`aum` is the fund's whole value in R$, cash included; by default, that of `holdings`.

    A holding without a price may be a mistyped ticker, so it is an error unless `skip_unpriced`.
    """
    composition = compositions.load(db, index_code, period)
    desk = _Desk(db, _pricing_day(db, composition), composition.warnings)
    if composition.stage != "final":
        desk.warnings.append(f"The final portfolio is not out: these orders go to {composition.stage}")
    wanted = desk.wanted(composition)

    if holdings is None:
        origin, outgoing = desk.outgoing(composition.index_code)
        if aum is None:
            raise CarteiraError("give --aum, --holdings or both")
        fund = _checked(Decimal(str(aum)))
        held = desk.whole_shares(outgoing, fund)
    else:
        origin = "your holdings"
        if skip_unpriced:
            holdings = desk.without_unpriced(holdings)
        held = {security: int(shares) for security, shares in desk.positions(holdings).items()}
        worth = desk.value(held)
        fund = _checked(worth if aum is None else Decimal(str(aum)))
        if worth > fund:
            desk.warnings.append(f"Your holdings are worth R$ {worth:,.2f}, more than --aum: the difference is sold")

    target = desk.whole_shares(wanted, fund)
    return Trades(
        composition=composition,
        priced_on=desk.day,
        origin=origin,
        aum=float(fund),
        orders=desk.orders(held, target, float(fund)),
        leftover_cash=float(fund - desk.value(target)),
        warnings=desk.warnings,
    )


def _pricing_day(db: DuckDBPyConnection, composition: Composition) -> date:
    """The eve of the portfolio's start, or the last day with quotes if that is earlier."""
    eve = scalar(db, "SELECT max(date) FROM trading_days WHERE date < ?", composition.start_date)
    return min(eve, last_day(db) or date.min)


def _checked(fund: Decimal) -> Decimal:
    if not (fund.is_finite() and 0 < fund < _LARGEST_FUND):
        raise CarteiraError("the fund's value must be a positive amount in R$; give --aum")
    return fund


def _side(held: int, target: int) -> Side:
    if target > held:
        return Side.BUY
    if target < held:
        return Side.SELL
    return Side.HOLD


class _Desk:
    """Puts quantities into the shares of one day, by security, and prices them."""

    def __init__(self, db: DuckDBPyConnection, day: date, warnings: list[str]) -> None:
        self.day = day
        self.warnings = warnings
        self._db = db
        self._listings = Listings(db)
        self._history = ShareHistory(db, self._listings)
        self._prices: dict[str, Decimal] = {}

    def wanted(self, composition: Composition) -> dict[str, float]:
        """The composition's theoretical quantities."""
        counted_on = composition.start_date if composition.stage == "final" else composition.cutoff_date
        self._load_prices(member.security for member in composition.members)
        wanted = {}
        for member in composition.members:
            price = self._prices.get(member.security)
            if price is None:
                self.warnings.append(f"{member.ticker} has no price yet, so no order: holders of its parent receive it")
                continue
            factor = self._history.stated_split_and_subscription_factor(
                member.security, counted_on, self.day, float(price)
            )
            wanted[member.security] = (member.quantity or 0) * factor
            if counted_on > self.day and factor != 1:
                self.warnings.append(f"Each share of {member.ticker} becomes {1 / factor:g} on {counted_on}")
            first = min(counted_on, self.day)
            for change in self._history.successions(member.security, first, composition.start_date):
                self.warnings.append(f"Check the orders affected by the {change.describe()}")
        return wanted

    def outgoing(self, index_code: str) -> tuple[str, dict[str, float]]:
        """The portfolio in force: whose it is, in words, and its quantities."""
        holdings = holdings_in_force(self._db, index_code, self.day)
        if holdings is None:
            raise CarteiraError(f"no {index_code} portfolio is held for {self.day}; give --holdings")
        return f"the outgoing {index_code} ({PORTFOLIOS[holdings.portfolio]})", self.positions(holdings.quantities)

    def without_unpriced(self, by_ticker: Mapping[str, int]) -> dict[str, int]:
        securities = {ticker: self._listings.security(ticker, self.day) for ticker in by_ticker}
        self._load_prices(securities.values())
        priced = {}
        for ticker, quantity in by_ticker.items():
            if securities[ticker] in self._prices:
                priced[ticker] = quantity
            else:
                self.warnings.append(
                    f"You hold {quantity:,} of {ticker}, which has no price for the year up to {self.day}. "
                    "It gets no order, and is not in the fund's value; import its quotes to count it"
                )
        return priced

    def positions(self, by_ticker: Mapping[str, float]) -> dict[str, float]:
        """By security. It is an error that one has no price."""
        held: dict[str, float] = defaultdict(int)
        for ticker, quantity in by_ticker.items():
            security = self._listings.security(ticker, self.day)
            if quantity:
                held[security] += quantity
            code = self._listings.code_on(security, self.day)
            if code != ticker:
                self.warnings.append(f"{ticker} is read as shares of {code}, its code on {self.day}")
        self._load_prices(held)
        unpriced = sorted(held.keys() - self._prices.keys())
        if unpriced:
            raise CarteiraError(
                f"no price of {', '.join(unpriced)} is held for the year up to {self.day}; "
                "import its quotes, or leave it out of the holdings"
            )
        return held

    def value(self, quantities: Mapping[str, float]) -> Decimal:
        """In R$."""
        values = [Decimal(quantity) * self._prices[security] for security, quantity in quantities.items()]
        return sum(values, Decimal(0))

    def whole_shares(self, quantities: Mapping[str, float], fund: Decimal) -> dict[str, int]:
        """Scale to `fund` and round down. The cash left then rounds up those nearest a whole share, while it lasts."""
        total = self.value(quantities)
        exact = {security: Decimal(quantity) * fund / total for security, quantity in sorted(quantities.items())}
        shares = {security: int(quantity) for security, quantity in exact.items()}
        remainders = {security: exact[security] - shares[security] for security in exact}
        cash = fund - self.value(shares)
        for security in sorted(remainders, key=lambda security: -remainders[security]):
            if remainders[security] and self._prices[security] <= cash:
                shares[security] += 1
                cash -= self._prices[security]
        return shares

    def orders(self, held: dict[str, int], target: dict[str, int], fund: float) -> list[Order]:
        """The largest sale first."""
        volumes = self._average_volumes()
        orders = [
            self._order(security, held.get(security, 0), target.get(security, 0), fund, volumes[security])
            for security in held.keys() | target.keys()
        ]
        return sorted(orders, key=lambda order: (order.value, order.ticker))

    def _order(self, security: str, held: int, target: int, fund: float, daily_volume: float) -> Order:
        listing = self._listings.of(self._listings.code_on(security, self.day), self.day)
        price = self._prices[security]
        quantity = abs(target - held)
        value = float((target - held) * price)
        odd_lot = 0 if listing.instrument in _TRADED_BY_THE_UNIT else quantity % ROUND_LOT
        return Order(
            ticker=listing.ticker,
            name=listing.name,
            side=_side(held, target),
            held=held,
            target=target,
            quantity=quantity,
            round_lot=quantity - odd_lot,
            odd_lot=odd_lot,
            price=float(price),
            value=value,
            target_weight=float(target * price) / fund,
            days_of_volume=abs(value) / daily_volume if daily_volume else None,
        )

    def _load_prices(self, securities: Iterable[str]) -> None:
        """An older close is carried through the splits since."""
        unpriced = [security for security in securities if security not in self._prices]
        by_ticker = {self._listings.code_on(security, self.day): security for security in unpriced}
        for ticker, quote in sorted(last_quotes(self._db, by_ticker, self.day).items()):
            security = by_ticker[ticker]
            close = quote.close / self._history.stated_split_factor(security, quote.date, self.day)
            self._prices[security] = Decimal(str(close))
            if quote.date < self.day:
                self.warnings.append(f"{ticker} did not trade on {self.day}; its price is from {quote.date}")

    def _average_volumes(self) -> dict[str, float]:
        """In R$ a day, by security."""
        sql = f"""SELECT ticker, coalesce(sum(volume), 0) / {VOLUME_DAYS} FROM quotes
            WHERE date IN (FROM trading_days WHERE date <= ? ORDER BY date DESC LIMIT {VOLUME_DAYS}) GROUP BY ticker"""
        volumes: dict[str, float] = defaultdict(float)
        for ticker, volume in self._db.execute(sql, [self.day]).fetchall():
            volumes[self._listings.security(ticker, self.day)] += volume
        return volumes
