"""An asset through all its tickers: prices, metrics, events, and its standing in each index."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports import prospects
from carteira.reports.explain import Explanation, explain
from carteira.reports.lookup import NotFoundError, check_period
from carteira.reports.prospects import Prospect
from carteira.results.listings import Listing, Listings
from carteira.results.rows import read, scalar
from carteira.warehouse.published import records
from carteira.web import asset_metrics, mending
from carteira.web.asset_metrics import LatestValue
from carteira.web.charts import Chart, Colour, Series, chart, series
from carteira.web.rendering import Row
from carteira.web.wording import Wording

# In each index's latest composition, or in that of the period and stage given, and in its latest forecast.
_STANDINGS = """
WITH codes AS (
    FROM listings WHERE security = $1
), chosen AS (
    SELECT index_code, period, stage, revision, cutoff_date, complete FROM latest_revisions
    WHERE period = coalesce($2, period) AND stage = coalesce($3, stage)
    QUALIFY row_number() OVER (
        PARTITION BY index_code ORDER BY period DESC, stage = 'final' DESC, stage DESC, revision DESC) = 1
), ahead AS (
    SELECT index_code, included AS forecast, probability FROM forecasts JOIN codes USING (ticker)
    WHERE as_of = (SELECT max(as_of) FROM forecasts) AND as_of BETWEEN valid_from AND valid_to
)
SELECT index_code, period, stage, complete, included, weight, clause, reason, forecast, probability
FROM chosen JOIN candidate_revisions USING (index_code, period, stage, revision) JOIN codes USING (ticker)
JOIN indices USING (index_code) LEFT JOIN ahead USING (index_code)
WHERE cutoff_date BETWEEN valid_from AND valid_to ORDER BY position"""


@dataclass(frozen=True)
class Standing:
    index_code: str
    period: str
    stage: str
    complete: bool
    included: bool
    weight: float | None
    clause: str
    reason: str
    forecast: bool | None  # whether the latest forecast has it
    probability: float | None  # in that forecast


@dataclass(frozen=True)
class Quote:
    date: date
    close: float


@dataclass(frozen=True)
class AssetView:
    listing: Listing  # the latest
    former_tickers: list[str]  # the latest first
    period: str | None  # as asked
    stage: str | None
    quote: Quote | None  # the latest
    latest_values: list[LatestValue]
    standings: list[Standing]
    explanation: Explanation | None
    prospect: Prospect | None  # in the latest forecast of the index that is explained
    price_chart: Chart | None
    metric_charts: dict[str, Chart | None]
    cash: list[Row]
    shares: list[Row]
    flags: list[Row]


def load(
    db: DuckDBPyConnection, words: Wording, ticker: str, index: str | None, period: str | None, stage: str | None
) -> AssetView:
    ticker = ticker.upper()
    period = period and check_period(period)
    listings = Listings(db)
    if ticker not in listings.by_ticker:
        message = words.gettext("no quotes of %(ticker)s are held; the search box also takes part of a name")
        raise NotFoundError(message % {"ticker": ticker})
    security = _find_security(db, listings, ticker, period)
    *former, latest = listings.by_security[security]

    own = _OwnRows(db, security, listings.codes(security))
    closes = own.closes()
    days = own.rows("metrics", dated_by="date")[::-1]
    cash = own.rows("cash_events")
    shares = own.rows("share_events")
    standings = read(db, Standing, _STANDINGS, security, period, stage)
    index = index or _index_to_explain(standings)
    explanation = explain(db, index, ticker, period, stage) if index else None
    return AssetView(
        listing=latest,
        former_tickers=[listing.ticker for listing in reversed(former)],
        period=period,
        stage=stage,
        quote=Quote(*max(closes.items())) if closes else None,
        latest_values=asset_metrics.latest_values(days),
        standings=standings,
        explanation=explanation,
        prospect=prospects.latest(db, explanation.composition.index_code, security) if explanation else None,
        price_chart=_price_chart(words, closes, days, cash, shares),
        metric_charts=asset_metrics.charts(words, days),
        cash=cash,
        shares=shares,
        flags=mending.with_forms(db, own.rows("flag_statuses")),
    )


def _find_security(db: DuckDBPyConnection, listings: Listings, ticker: str, period: str | None) -> str:
    """A ticker can be reused: it stands for the security that had it in the period asked for, else for the latest."""
    day = scalar(db, "SELECT min(cutoff_date) FROM rebalance_calendar WHERE period = ?", period)
    return listings.security(ticker, day) if day else listings.by_ticker[ticker][-1].security


def _index_to_explain(standings: list[Standing]) -> str | None:
    """The first that has the asset, else the first that considered it."""
    members = [standing for standing in standings if standing.included]
    return next((standing.index_code for standing in members + standings), None)


@dataclass(frozen=True)
class _OwnRows:
    """Reads one security's rows from tables that go by ticker."""

    db: DuckDBPyConnection
    security: str
    tickers: list[str]

    def rows(self, table: str, dated_by: str = "last_cum_date") -> list[Row]:
        """The latest first."""
        sql = f"SELECT t.* {self._source(table, dated_by)} ORDER BY {dated_by} DESC"
        return records(self.db, sql, self.security, *self.tickers)

    def closes(self) -> dict[date, float]:
        """The oldest first. Of two quotes on one day, that with more volume."""
        sql = f"""SELECT date, close {self._source("quotes", "date")}
            QUALIFY row_number() OVER (PARTITION BY date ORDER BY volume DESC) = 1 ORDER BY date"""
        return dict(self.db.execute(sql, [self.security, *self.tickers]).fetchall())

    def _source(self, table: str, dated_by: str) -> str:
        # The join alone would do, but naming the tickers lets DuckDB filter a large table as it reads.
        places = ", ".join("?" for _ in self.tickers)
        return f"""FROM {table} t JOIN listings USING (ticker)
            WHERE security = ? AND t.ticker IN ({places}) AND {dated_by} BETWEEN valid_from AND valid_to"""


def adjusted_closes(closes: dict[date, float], returns: dict[date, float | None]) -> list[tuple[date, float]]:
    """Total return, chained back from the last close for as long as returns are known. Both are oldest first."""
    if not returns or max(returns) not in closes:
        return []
    price = closes[max(returns)]
    points = []
    for day, change in reversed(returns.items()):
        points.append((day, price))
        if change is None or change == -1:
            break
        price /= 1 + change
    return points[::-1]


def _price_chart(
    words: Wording, closes: dict[date, float], days: list[Row], cash: list[Row], shares: list[Row]
) -> Chart | None:
    returns = {day["date"]: day["adjusted_return"] for day in days}
    return chart(
        ",.2f",
        series(words.gettext("Adjusted for events"), adjusted_closes(closes, returns), colour="faint"),
        series(words.gettext("Close"), closes.items()),
        _event_marks(words, words.gettext("Cash"), cash, closes, "third"),
        _event_marks(words, words.gettext("Share event"), shares, closes, "second"),
    )


def _event_marks(words: Wording, name: str, events: list[Row], closes: dict[date, float], colour: Colour) -> Series:
    """A dot on the close of each last day with the right, labelled with that day's kinds of event."""
    kinds: dict[date, set[str]] = defaultdict(set)
    for event in events:
        kinds[event["last_cum_date"]].add(words.label(event["kind"], "event"))
    days = sorted(kinds.keys() & closes.keys())
    labels = [", ".join(sorted(kinds[day])) for day in days]
    return series(name, [(day, closes[day]) for day in days], "dots", colour, labels)
