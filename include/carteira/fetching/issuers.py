"""Which issuers and funds to ask about: those whose quotes show an event, and all of them now and then."""

from dataclasses import dataclass
from datetime import date, timedelta

from carteira.calendar import Schedule
from carteira.fetching.fetcher import week_start
from carteira.loading.ledger import Answer
from carteira.warehouse.store import Warehouse

SHARES = """coalesce(bdi, 2) NOT IN (34, 35, 36) AND CASE WHEN share_class IS NULL
    THEN regexp_full_match(ticker, '\\w{4}([3-8]|11)') ELSE regexp_full_match(share_class, 'ON|PN[A-H]?|UNT') END"""
# B3 keeps a fund in IFIX under another bulletin group too: BTAL11 has 14.
FUNDS = "bdi = 12 OR ticker IN (SELECT ticker FROM raw_portfolios WHERE index_code IN ('IFIX', 'IFIL'))"
# Of about a thousand BDRs, those that an index holds or may soon hold: BDRX asks for trades on 95% of the days.
BDRS = """share_class = 'DRN' AND ticker IN (
    SELECT ticker FROM raw_portfolios UNION SELECT ticker FROM candidate_revisions WHERE included
    UNION SELECT ticker FROM raw_quotes WHERE share_class = 'DRN' AND date BETWEEN $1 - 365 AND $1 GROUP BY ticker
    HAVING count(*) >= 0.9 * (SELECT count(DISTINCT date) FROM raw_quotes WHERE date BETWEEN $1 - 365 AND $1)
)"""
# How long the feed is given to show an event that the quotes have shown.
FEED_LAG = timedelta(days=7)
# An issuer last asked about this long after its last trade has left the market.
DELISTED_AFTER = timedelta(days=60)

_ISSUERS = """
WITH spells AS (
    SELECT ticker, isin, share_class, bdi, distribution, min(date) AS first_day, max(date) AS last_day,
        arg_max(name, date) AS name
    FROM raw_quotes WHERE date <= $1 GROUP BY ticker, isin, share_class, bdi, distribution
), numbers AS (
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
    SELECT s.issuer FROM (FROM steps WHERE first_day > $2 AND day_before IS NOT NULL) s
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
    awaits_event: bool  # its number changed in the last days, and no event held explains it

    def is_due(self, answer: Answer | None, day: date, swept_on: date) -> bool:
        if answer is None or answer.market_day < self.changed_on:
            return True
        delisted = answer.market_day > self.last_traded + DELISTED_AFTER
        return not delisted and answer.market_day < (day if self.awaits_event else swept_on)


def traded(warehouse: Warehouse, instruments: str, day: date) -> list[Issuer]:
    """The issuers of SHARES, FUNDS or BDRS that have traded by `day`."""
    return [Issuer(**row) for row in warehouse.records(_ISSUERS.format(instruments=instruments), day, day - FEED_LAG)]


def latest_sweep(schedule: Schedule, day: date) -> date:
    """The latest day up to `day` on which every issuer should be asked about.

    Besides the week's first, those are the cut-offs and the eve of a start: an event whose last day with the right is
    one of them already counts, but changes the distribution number only on the day after.
    """
    stages = schedule.stages(schedule.shift(schedule.period_of(day), 1))
    days = [week_start(day), schedule.days.shift(stages[-1].start_date, -1), *(stage.cutoff_date for stage in stages)]
    current = schedule.stages(schedule.period_of(day))[-1]
    days.append(schedule.days.shift(current.start_date, -1))
    return max(sweep for sweep in days if sweep <= day)
