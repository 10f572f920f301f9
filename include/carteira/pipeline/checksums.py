"""Checksums of the inputs by topic and day. A stage redoes its work from the first day whose checksum is new to it."""

import hashlib
from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from carteira.market.identity import as_days
from carteira.market.market import Market
from carteira.release import engine_fingerprint
from carteira.warehouse.store import Warehouse

ALWAYS = date(1900, 1, 1)
PRICE_TOPICS = ("settings", "quotes", "cash events", "share events", "ticker changes")


class Checksums:
    def __init__(self) -> None:
        self._topics: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def add(self, topic: str, rows: pd.DataFrame, dates: pd.Series) -> None:
        """Row hashes add up, so their order does not matter. `dates` says from which day each row counts."""
        self._add(topic, pd.util.hash_pandas_object(rows, index=False).to_numpy(), as_days(dates))

    def add_text(self, topic: str, text: str | bytes, day: date = ALWAYS) -> None:
        digest = hashlib.sha256(text.encode() if isinstance(text, str) else text).digest()
        self._add(topic, np.frombuffer(digest[:8], np.uint64), np.array([day], dtype="datetime64[D]"))

    def _add(self, topic: str, hashes: np.ndarray, days: np.ndarray) -> None:
        if topic in self._topics:
            days, hashes = np.append(self._topics[topic][0], days), np.append(self._topics[topic][1], hashes)
        slot, distinct = pd.factorize(days.view(np.int64), sort=True)
        sums = np.zeros(len(distinct), dtype=np.uint64)
        np.add.at(sums, slot, hashes)
        self._topics[topic] = distinct.view("datetime64[D]"), sums

    def topics(self, prefix: str) -> list[str]:
        return [topic for topic in self._topics if topic.startswith(prefix)]

    def up_to(self, topics: Iterable[str], day: date) -> str:
        """One checksum of all that the topics hold up to `day`."""
        held = [self._topics[topic] for topic in topics if topic in self._topics]
        total = sum(int(sums[: np.searchsorted(days, np.datetime64(day), side="right")].sum()) for days, sums in held)
        return f"{total % 2**64:016x}"

    def news_for(self, consumer: str, warehouse: Warehouse) -> dict[str, date]:
        """The first changed day of each changed topic. Call it in the transaction that does the consumer's work."""
        days, sums = zip(*self._topics.values(), strict=True)
        topics = np.repeat(list(self._topics), [len(some) for some in days])
        columns = {"topic": topics, "date": np.concatenate(days), "checksum": np.concatenate(sums)}
        rows = pa.table(columns | {"consumer": [consumer] * len(topics)})
        with warehouse.staged("input_checksums", rows):
            warehouse.execute(
                """CREATE OR REPLACE TEMP TABLE news AS WITH held AS (FROM input_checksums WHERE consumer = ?)
                SELECT topic, min(date) AS since
                FROM ((FROM held EXCEPT FROM incoming) UNION ALL (FROM incoming EXCEPT FROM held)) GROUP BY topic""",
                consumer,
            )
            warehouse.execute(
                "DELETE FROM input_checksums c USING news n WHERE consumer = ? AND c.topic = n.topic AND date >= since",
                consumer,
            )
            warehouse.execute(
                "INSERT INTO input_checksums SELECT i.* FROM incoming i JOIN news USING (topic) WHERE date >= since"
            )
        return {row["topic"]: row["since"] for row in warehouse.records("FROM news")}


def earliest(news: dict[str, date], topics: Iterable[str]) -> date | None:
    return min((news[topic] for topic in topics if topic in news), default=None)


def price_checksums(market: Market, settings_text: str) -> Checksums:
    """What prices and metrics rest on. Any change in the engine redoes everything, since it may correct a result."""
    sums, inputs, spells = Checksums(), market.inputs, market.identity.spells
    sums.add_text("settings", engine_fingerprint() + settings_text)
    sums.add("quotes", inputs.quotes, inputs.quotes.date)
    sums.add("quotes", inputs.stated_trades, inputs.stated_trades.date)
    sums.add("quotes", spells[["ticker", "instrument", "share_class"]], spells.first_date)
    sums.add(
        "cash events", market.cash[["ticker", "kind", "amount", "net_amount", "cum_price"]], market.cash.last_cum_date
    )
    events = market.share_events.drop(columns=["security", "issued", "source"])
    sums.add("share events", events, events.last_cum_date)
    changes = market.changes[
        ["old_ticker", "new_ticker", "first_date", "kind", "ratio", "price_history", "trading_history"]
    ]
    eves = np.busday_offset(as_days(changes.first_date), -1, "forward", busdaycal=market.schedule.days.business_days)
    sums.add("ticker changes", changes, pd.Series(eves))
    for code, levels in inputs.levels.groupby("index_code"):
        sums.add(f"levels of {code}", levels.level.to_frame(), levels.date)
    bridged = pd.DataFrame({"date": market.panel.days, "bridge": market.ibovespa.returns})[market.ibovespa.bridged]
    sums.add("levels of IBOV", bridged, bridged.date)
    return sums


def add_index_inputs(sums: Checksums, market: Market) -> None:
    inputs, schedule = market.inputs, market.schedule
    first_codes = market.identity.spells.groupby("security").ticker.first().to_numpy(str)
    for snapshot in market.official.snapshots:
        content = f"{snapshot.describe()} {snapshot.basis} {' '.join(first_codes[snapshot.securities])}".encode()
        content += snapshot.quantity.tobytes() + snapshot.weight.tobytes()
        sums.add_text(f"portfolios of {snapshot.index_code}", content, schedule.stages(snapshot.period)[0].cutoff_date)
    for (code, period), rows in inputs.eligibility.groupby(["index_code", "period"]):
        sums.add_text(f"list of {code}", rows.to_csv(index=False), schedule.stages(period)[0].cutoff_date)
    floats = inputs.free_float.merge(inputs.companies[["cnpj", "issuer"]].dropna(), how="left", on="cnpj")
    sums.add("free float", floats, floats.as_of)
    for forms in (inputs.class_floats, inputs.registered_securities):
        sums.add("free float", forms, forms.as_of)
    sums.add("rows set aside", inputs.set_aside, inputs.set_aside.date)
    for stop in market.stops:
        sums.add_text("stops in trading", stop.ticker, market.panel.day(stop.known_on))
    sums.add("undelivered events", inputs.failures, inputs.failures.since)
    for topic, rows in (("sectors", inputs.sectors), ("share counts", inputs.share_counts)):
        # A security's first row also stands in for the time before it.
        rows = rows.merge(market.issuers)
        first = rows.as_of == rows.groupby("security").as_of.transform("min")
        listed = market.panel.days[market.first_quoted[rows.security]].astype("datetime64[us]")
        sums.add(topic, rows.drop(columns="security"), rows.as_of.mask(first, np.minimum(listed, rows.as_of)))
