"""An asset through all its codes: prices, measures, events, and its standing in each index."""

from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection

from carteira.reports.compositions import check_period
from carteira.reports.explain import explain
from carteira.reports.lookup import Listings, NotFoundError
from carteira.warehouse.published import records
from carteira.web.charts import chart, series

Row = dict[str, Any]


def search(db: DuckDBPyConnection, text: str) -> list[Row]:
    """Securities under their latest code, with `text` in any of their codes or names."""
    sql = """SELECT security, arg_max(l, first_date) AS latest, list(ticker ORDER BY first_date DESC) AS codes
        FROM listings l GROUP BY security
        HAVING bool_or(contains(upper(strip_accents(concat_ws(' ', ticker, name, isin))), upper(strip_accents(?))))
        ORDER BY security"""
    return records(db, sql, text)


def load(db: DuckDBPyConnection, ticker: str, index: str | None, period: str | None, stage: str | None) -> Row:
    listings, ticker, period = Listings(db), ticker.upper(), period and check_period(period)
    if ticker not in listings.by_ticker:
        raise NotFoundError(f"no quotes of {ticker} are held; the search box also takes part of a name")
    # A code can be reused: it stands for the security that had it in the period asked for, else for the latest.
    [(day,)] = db.execute("SELECT min(cutoff_date) FROM rebalance_calendar WHERE period = ?", [period]).fetchall()
    listing = listings.of(ticker, day) if day else listings.by_ticker[ticker][-1]
    history, codes = listings.by_security[listing.security], listings.codes(listing.security)

    def rows(table: str, columns: str = "t.*", dated_by: str = "last_cum_date", rest: str = "") -> list[Row]:
        sql = f"""SELECT {columns} FROM {table} t JOIN listings l USING (ticker)
            WHERE security = ? AND t.ticker IN ({", ".join("?" * len(codes))})
                AND {dated_by} BETWEEN valid_from AND valid_to {rest} ORDER BY {dated_by} DESC"""
        return records(db, sql, listing.security, *codes)

    busiest = "QUALIFY row_number() OVER (PARTITION BY date ORDER BY volume DESC) = 1"
    quotes = rows("quotes", "date, close, volume", "date", busiest)
    metrics = rows("metrics", f"date, adjusted_return, {', '.join(_MEASURES)}", "date")
    cash, shares = rows("cash_events"), rows("share_events")
    standings = _standings(db, listing.security, period, stage)
    index = index or next((row["index_code"] for row in sorted(standings, key=lambda row: not row["included"])), None)
    return {
        "listing": history[-1],
        "history": history,
        "quote": quotes[0] if quotes else None,
        "metrics": metrics,
        "cash": cash,
        "shares": shares,
        "flags": rows("flagged_events"),
        "standings": standings,
        "explanation": explain(db, index, ticker, period, stage) if index else None,
        "price_chart": _price_chart(quotes, metrics, cash, shares),
        "measure_charts": _measure_charts(metrics[::-1]),
    }


_MEASURES = {
    "beta_252": ("Beta", ".2f", "252 days", "accent"),
    "beta_ma_252": ("Beta", ".2f", "252-day mean", "second"),
    "beta_ma_756": ("Beta", ".2f", "756-day mean", "third"),
    "ewma_volatility": ("Volatility", ".1%", "EWMA", "accent"),
    "dymp": ("Dividend yield", ".2%", "DYMP", "accent"),
    "median_yield": ("Dividend yield", ".2%", "IDIV's median", "second"),
}


def _measure_charts(metrics: list[Row]) -> Row:
    lines: dict[tuple[str, str], list[Row]] = {}
    for column, (title, number_format, name, colour) in _MEASURES.items():
        points = ((row["date"], row[column]) for row in metrics)
        lines.setdefault((title, number_format), []).append(series(name, points, colour=colour))
    return {title: chart(number_format, *drawn) for (title, number_format), drawn in lines.items()}


def adjusted_closes(closes: dict[date, float], metrics: list[Row]) -> list[tuple[date, float]]:
    """Total return, chained back from the last close for as long as returns are known. `metrics` is newest first."""
    points, price = [], closes.get(metrics[0]["date"]) if metrics else None
    for row in metrics:
        if price is None:
            break
        points.append((row["date"], price))
        price = None if row["adjusted_return"] in (None, -1) else price / (1 + row["adjusted_return"])
    return points[::-1]


def _price_chart(quotes: list[Row], metrics: list[Row], cash: list[Row], shares: list[Row]) -> Row | None:
    closes = {row["date"]: row["close"] for row in reversed(quotes)}

    def marks(name: str, events: list[Row], colour: str) -> Row:
        days = sorted({event["last_cum_date"] for event in events} & closes.keys())
        kinds = [", ".join(sorted({e["kind"] for e in events if e["last_cum_date"] == day})) for day in days]
        return series(name, ((day, closes[day]) for day in days), "dots", colour, kinds)

    return chart(
        ",.2f",
        series("Adjusted for events", adjusted_closes(closes, metrics), colour="faint"),
        series("Close", closes.items()),
        marks("Cash", cash, "third"),
        marks("Share event", shares, "second"),
    )


def _standings(db: DuckDBPyConnection, security: str, period: str | None, stage: str | None) -> list[Row]:
    """In each index's latest composition, or in that of the period and stage given, and in its latest forecast."""
    sql = """WITH codes AS (FROM listings WHERE security = $1), chosen AS (
            SELECT index_code, period, stage, revision, cutoff_date, complete FROM composition_revisions
            WHERE period = coalesce($2, period) AND stage = coalesce($3, stage)
            QUALIFY row_number() OVER (
                PARTITION BY index_code ORDER BY period DESC, stage = 'final' DESC, stage DESC, revision DESC) = 1
        ), ahead AS (
            SELECT index_code, included AS forecast FROM forecasts JOIN codes USING (ticker)
            WHERE as_of = (SELECT max(as_of) FROM forecasts) AND as_of BETWEEN valid_from AND valid_to
        )
        SELECT index_code, period, stage, complete, included, incumbent, rank, weight, clause, reason, forecast
        FROM chosen JOIN candidate_revisions USING (index_code, period, stage, revision) JOIN codes USING (ticker)
        JOIN indices USING (index_code) LEFT JOIN ahead USING (index_code)
        WHERE cutoff_date BETWEEN valid_from AND valid_to ORDER BY position"""
    return records(db, sql, security, period, stage)
