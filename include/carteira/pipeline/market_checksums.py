"""Which of the market's rows go into which topic, and from which day each counts."""

import numpy as np
import pandas as pd

from carteira.market.days import as_days
from carteira.market.market import Market
from carteira.pipeline.checksums import Checksums
from carteira.pipeline.topics import IBOVESPA_LEVELS, Subject, Topic
from carteira.release import engine_fingerprint
from carteira.settings import Settings

_CASH_COLUMNS = ["ticker", "kind", "amount", "net_amount", "cum_price"]
_CHANGE_COLUMNS = ["old_ticker", "new_ticker", "first_date", "kind", "ratio", "price_history", "trading_history"]


def add_quotes(checksums: Checksums, quotes: pd.DataFrame) -> None:
    checksums.add_rows(Topic(Subject.QUOTES), quotes, quotes.date)


def add_metric_inputs(checksums: Checksums, market: Market, settings: Settings) -> None:
    """What metrics rest on besides the quotes. Any change in the engine redoes everything, as it may fix a result."""
    configuration = engine_fingerprint() + settings.calendar.model_dump_json() + settings.indices.volatility
    checksums.add_text(Topic(Subject.SETTINGS), configuration)
    _add_what_is_known_of_quotes(checksums, market)
    _add_events(checksums, market)
    _add_ticker_changes(checksums, market)
    _add_official_levels(checksums, market)


def add_index_inputs(checksums: Checksums, market: Market) -> None:
    """What compositions and levels rest on besides what metrics do."""
    _add_official_portfolios(checksums, market)
    _add_eligibility_lists(checksums, market)
    _add_free_floats(checksums, market)
    _add_gaps(checksums, market)
    _add_snapshots(checksums, Topic(Subject.SECTORS), market.inputs.sectors, market)
    _add_snapshots(checksums, Topic(Subject.SHARE_COUNTS), market.inputs.share_counts, market)


def _add_what_is_known_of_quotes(checksums: Checksums, market: Market) -> None:
    topic = Topic(Subject.QUOTES)
    stated_trades = market.inputs.stated_trades
    checksums.add_rows(topic, stated_trades, stated_trades.date)
    spells = market.identity.spells
    checksums.add_rows(topic, spells[["ticker", "instrument", "share_class"]], spells.first_date)


def _add_events(checksums: Checksums, market: Market) -> None:
    checksums.add_rows(Topic(Subject.CASH_EVENTS), market.cash[_CASH_COLUMNS], market.cash.last_cum_date)
    # Securities are numbered anew on each run, so their numbers stay out of every checksum.
    share_events = market.share_events.drop(columns=["security", "issued", "source"])
    checksums.add_rows(Topic(Subject.SHARE_EVENTS), share_events, share_events.last_cum_date)


def _add_ticker_changes(checksums: Checksums, market: Market) -> None:
    """A change counts from the old ticker's last day."""
    changes = market.changes[_CHANGE_COLUMNS]
    business_days = market.schedule.days.business_days
    eves = np.busday_offset(as_days(changes.first_date), -1, "forward", busdaycal=business_days)
    checksums.add_rows(Topic(Subject.TICKER_CHANGES), changes, pd.Series(eves))


def _add_official_levels(checksums: Checksums, market: Market) -> None:
    for index_code, levels in market.inputs.levels.groupby("index_code"):
        checksums.add_rows(Topic(Subject.OFFICIAL_LEVELS, index_code), levels[["level"]], levels.date)
    returns = pd.DataFrame({"date": market.panel.days, "bridge": market.ibovespa.returns})
    bridged = returns[market.ibovespa.bridged]
    checksums.add_rows(IBOVESPA_LEVELS, bridged, bridged.date)


def _add_official_portfolios(checksums: Checksums, market: Market) -> None:
    """A portfolio counts from the first cut-off of its period."""
    first_tickers = market.identity.spells.groupby("security").ticker.first().to_numpy(str)
    for snapshot in market.official.snapshots:
        members = " ".join(first_tickers[snapshot.securities].tolist())
        content = f"{snapshot.describe()} {snapshot.basis} {members}".encode()
        content += snapshot.quantity.tobytes() + snapshot.weight.tobytes()
        first_cutoff = market.schedule.stages(snapshot.period)[0].cutoff_date
        checksums.add_text(Topic(Subject.OFFICIAL_PORTFOLIOS, snapshot.index_code), content, first_cutoff)


def _add_eligibility_lists(checksums: Checksums, market: Market) -> None:
    for (index_code, period), rows in market.inputs.eligibility.groupby(["index_code", "period"]):
        first_cutoff = market.schedule.stages(period)[0].cutoff_date
        checksums.add_text(Topic(Subject.ELIGIBILITY_LIST, index_code), rows.to_csv(index=False), first_cutoff)


def _add_free_floats(checksums: Checksums, market: Market) -> None:
    inputs = market.inputs
    issuers = inputs.companies[["cnpj", "issuer"]].dropna()
    floats = inputs.free_float.merge(issuers, how="left", on="cnpj")
    for rows in (floats, inputs.class_floats, inputs.registered_securities):
        checksums.add_rows(Topic(Subject.FREE_FLOAT), rows, rows.as_of)


def _add_gaps(checksums: Checksums, market: Market) -> None:
    """What can make a composition incomplete."""
    inputs = market.inputs
    checksums.add_rows(Topic(Subject.ROWS_SET_ASIDE), inputs.set_aside, inputs.set_aside.date)
    checksums.add_rows(Topic(Subject.UNDELIVERED_EVENTS), inputs.failures, inputs.failures.since)
    for stop in market.stops:
        checksums.add_text(Topic(Subject.STOPS_IN_TRADING), stop.ticker, market.panel.day(stop.known_on))


def _add_snapshots(checksums: Checksums, topic: Topic, by_issuer: pd.DataFrame, market: Market) -> None:
    """A security's first row is also used for the time before it, so it counts from the first quote."""
    rows = by_issuer.merge(market.issuers)
    is_first = rows.as_of == rows.groupby("security").as_of.transform("min")
    first_quotes = market.panel.days[market.first_quoted[rows.security]].astype("datetime64[us]")
    counts_from = rows.as_of.mask(is_first, np.minimum(first_quotes, rows.as_of))
    checksums.add_rows(topic, rows.drop(columns="security"), counts_from)
