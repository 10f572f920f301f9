"""Checksums by topic and day. A stage redoes its work from the first day whose checksum it has not seen."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from carteira.pipeline.topics import Subject, Topic
from carteira.warehouse.store import Warehouse

# The day of what holds for all time, such as a setting.
ALWAYS = date(1900, 1, 1)
# Few enough to stay in the processor's cache, which makes millions of quotes three times as fast to hash.
_ROWS_PER_CHUNK = 1 << 17

_FIND_CHANGED = """
    CREATE OR REPLACE TEMP TABLE changed_topics AS
    WITH stored AS (FROM input_checksums WHERE consumer = ?)
    SELECT topic, min(date) AS since
    FROM stored FULL JOIN incoming USING (topic, date)
    WHERE stored.checksum IS DISTINCT FROM incoming.checksum
    GROUP BY topic"""
_DELETE_CHANGED = """
    DELETE FROM input_checksums stored USING changed_topics changed
    WHERE consumer = ? AND stored.topic = changed.topic AND date >= since"""
_INSERT_CHANGED = """
    INSERT INTO input_checksums
    SELECT incoming.* FROM incoming JOIN changed_topics USING (topic) WHERE date >= since"""


class Consumer(StrEnum):
    """A stage that remembers the checksums that it last worked from."""

    METRICS = "metrics"
    COMPOSITIONS = "compositions"
    LEVELS = "levels"


@dataclass(frozen=True)
class ChangedTopics:
    """The topics that changed since a stage last ran, each with the first day that differs."""

    first_days: dict[Topic, date]

    def __bool__(self) -> bool:
        return bool(self.first_days)

    def earliest(self, topics: Iterable[Topic]) -> date | None:
        """None if none of `topics` changed."""
        return min((self.first_days[topic] for topic in topics if topic in self.first_days), default=None)

    def about(self, subject: Subject) -> set[Topic]:
        return {topic for topic in self.first_days if topic.subject is subject}


@dataclass(frozen=True)
class _DailySums:
    """The sum of each day's row hashes. Sums wrap round at 2 ** 64, and do not depend on the order of the rows."""

    days: np.ndarray  # datetime64[D], rising
    sums: np.ndarray  # uint64

    @classmethod
    def of(cls, days: np.ndarray, hashes: np.ndarray) -> "_DailySums":
        positions, distinct_days = pd.factorize(days.view(np.int64), sort=True)
        sums = np.zeros(len(distinct_days), dtype=np.uint64)
        np.add.at(sums, positions, hashes)
        return cls(distinct_days.view("datetime64[D]"), sums)

    def plus(self, other: "_DailySums") -> "_DailySums":
        days = np.append(self.days, other.days)
        sums = np.append(self.sums, other.sums)
        comes_after = self.days[-1] < other.days[0]
        return _DailySums(days, sums) if comes_after else _DailySums.of(days, sums)

    def up_to(self, day: np.datetime64) -> int:
        day_count = self.days.searchsorted(day, side="right")
        return int(self._running_sums[day_count - 1]) if day_count else 0

    @cached_property
    def _running_sums(self) -> np.ndarray:
        return np.cumsum(self.sums)


class Checksums:
    def __init__(self) -> None:
        self._topics: dict[Topic, _DailySums] = {}

    def add_rows(self, topic: Topic, rows: pd.DataFrame, dates: pd.Series) -> None:
        """`dates` says from which day each row counts."""
        for start in range(0, len(rows), _ROWS_PER_CHUNK):
            chunk = slice(start, start + _ROWS_PER_CHUNK)
            hashes = pd.util.hash_pandas_object(rows.iloc[chunk], index=False).to_numpy()
            days = dates.iloc[chunk].to_numpy().astype("datetime64[D]")
            self._add(topic, _DailySums.of(days, hashes))

    def add_text(self, topic: Topic, text: str | bytes, day: date = ALWAYS) -> None:
        content = text.encode() if isinstance(text, str) else text
        hashes = np.frombuffer(hashlib.sha256(content).digest(), np.uint64, count=1)
        self._add(topic, _DailySums(np.array([day], dtype="datetime64[D]"), hashes))

    def _add(self, topic: Topic, sums: _DailySums) -> None:
        earlier = self._topics.get(topic)
        self._topics[topic] = earlier.plus(sums) if earlier else sums

    def about(self, subject: Subject) -> set[Topic]:
        return {topic for topic in self._topics if topic.subject is subject}

    def up_to(self, topics: Iterable[Topic], day: date) -> str:
        """One checksum of all that the topics hold up to `day`."""
        last_day = np.datetime64(day)
        total = sum(self._topics[topic].up_to(last_day) for topic in topics if topic in self._topics)
        return f"{total % 2**64:016x}"

    def store_for(self, consumer: Consumer, warehouse: Warehouse) -> ChangedTopics:
        """Replace the consumer's stored checksums, and say what changed. Call it in the transaction of its work."""
        with warehouse.staged("input_checksums", self._rows(consumer)):
            warehouse.execute(_FIND_CHANGED, consumer.value)
            warehouse.execute(_DELETE_CHANGED, consumer.value)
            warehouse.execute(_INSERT_CHANGED)
        first_days = {}
        for row in warehouse.records("FROM changed_topics"):
            if topic := Topic.parse(row["topic"]):
                first_days[topic] = row["since"]
        return ChangedTopics(first_days)

    def _rows(self, consumer: Consumer) -> pa.Table:
        names = pa.array([str(topic) for topic in self._topics])
        all_sums = list(self._topics.values())
        owners = np.repeat(np.arange(len(names)), [len(sums.days) for sums in all_sums])
        return pa.table(
            {
                "consumer": pa.repeat(consumer.value, len(owners)),
                "topic": names.take(owners),
                "date": np.concatenate([sums.days for sums in all_sums]),
                "checksum": np.concatenate([sums.sums for sums in all_sums]),
            }
        )
