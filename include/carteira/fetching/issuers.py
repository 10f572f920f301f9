"""The issuers that have traded, and what their quotes show of their events."""

from dataclasses import dataclass
from datetime import date
from enum import Enum
from functools import cached_property

import pyarrow as pa

from carteira.warehouse.store import Warehouse

# How long a feed is given to show an event that the quotes have shown.
_FEED_LAG_DAYS = 7


class Instruments(Enum):
    """Each is a condition on the spells of quotes, in which $1 is the last day."""

    # Bulletin groups 34 to 36 are BDRs. A user's quotes may give no class, and then the ticker tells.
    SHARES = """coalesce(bdi, 2) NOT IN (34, 35, 36) AND CASE
        WHEN share_class IS NULL THEN regexp_full_match(ticker, '\\w{4}([3-8]|11)')
        ELSE regexp_full_match(share_class, 'ON|PN[A-H]?|UNT') END"""
    # B3 keeps a fund in IFIX under another bulletin group too: BTAL11 has 14.
    FUNDS = "bdi = 12 OR ticker IN (SELECT ticker FROM raw_portfolios WHERE index_code IN ('IFIX', 'IFIL'))"
    # Of about a thousand BDRs, those that an index holds or may soon hold: BDRX asks for trades on 95% of the days.
    BDRS = """share_class = 'DRN' AND ticker IN (
        SELECT ticker FROM raw_portfolios
        UNION SELECT ticker FROM candidate_revisions WHERE included
        UNION SELECT ticker FROM raw_quotes WHERE share_class = 'DRN' AND date BETWEEN $1 - 365 AND $1 GROUP BY ticker
        HAVING count(*) >= 0.9 * (SELECT count(DISTINCT date) FROM raw_quotes WHERE date BETWEEN $1 - 365 AND $1)
    )"""


# A spell is a stretch of a ticker's quotes with one distribution number (DISMES). The number changes on the first day
# without a right, so each change shows an event.
_SPELLS = """
SELECT ticker, isin, share_class, bdi, distribution, min(date) AS first_day, max(date) AS last_day,
    arg_max(name, date) AS name
FROM raw_quotes WHERE date <= ? GROUP BY ticker, isin, share_class, bdi, distribution"""
_ISSUERS = """
WITH numbers AS (
    SELECT CASE WHEN isin LIKE 'BR__________' THEN isin[3:6] ELSE ticker[:4] END AS issuer, ticker, distribution,
        min(first_day) AS first_day, max(last_day) AS last_day, arg_max(name, last_day) AS name
    FROM spells WHERE {instruments} GROUP BY ALL
), steps AS (
    SELECT *, lag(last_day) OVER (PARTITION BY issuer, ticker ORDER BY first_day) AS day_before FROM numbers
), events AS (
    SELECT issuer, last_cum_date FROM raw_cash_events
    UNION SELECT issuer, last_cum_date FROM raw_share_events
    UNION SELECT issuer, last_cum_date FROM raw_handouts
), awaited AS (
    SELECT s.issuer FROM (FROM steps WHERE first_day > $1 - {lag_days} AND day_before IS NOT NULL) s
    ANTI JOIN events e ON e.issuer = s.issuer AND e.last_cum_date >= s.day_before AND e.last_cum_date < s.first_day
)
SELECT issuer AS code, arg_max(ticker[:4], (last_day, ticker)) AS ticker_root, arg_max(name, last_day) AS quoted_name,
    min(first_day) AS first_traded, max(last_day) AS last_traded, max(first_day) AS changed_on,
    issuer IN (FROM awaited) AS awaits_event
FROM steps GROUP BY issuer ORDER BY issuer
"""


@dataclass(frozen=True)
class Issuer:
    code: str
    ticker_root: str
    quoted_name: str | None
    first_traded: date
    last_traded: date
    changed_on: date  # the latest day on which it showed a new ticker or distribution number
    awaits_event: bool  # its number changed in the last days, and no stored event explains it


class TradedIssuers:
    """Those that have traded by `day`. The quotes are read once, for all kinds of instrument."""

    def __init__(self, warehouse: Warehouse, day: date) -> None:
        self._warehouse = warehouse
        self.day = day

    def of(self, instruments: Instruments) -> list[Issuer]:
        sql = _ISSUERS.format(instruments=instruments.value, lag_days=_FEED_LAG_DAYS)
        self._warehouse.db.register("spells", self._spells)
        rows = self._warehouse.records(sql, self.day)
        self._warehouse.db.unregister("spells")
        return [Issuer(**row) for row in rows]

    @cached_property
    def _spells(self) -> pa.Table:
        return self._warehouse.db.sql(_SPELLS, params=[self.day]).to_arrow_table()
