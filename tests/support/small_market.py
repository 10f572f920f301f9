"""A warehouse of a few rows, small enough to work results out by hand.

IBLV's portfolio of 2024-09 (cut-off 28 August, start 2 September) holds AAAA3, BBBB3 and CCCC3 at 50, 30 and 20%.
The outgoing one held AAAA3, BBBB3 and DDDD3. Prices never move, except by the splits that a test adds.
"""

from datetime import date, datetime

from carteira.warehouse.market_tables import write_calendar

CUTOFF, EVE, START, LAST = date(2024, 8, 28), date(2024, 8, 30), date(2024, 9, 2), date(2024, 9, 10)
CLOSES = {"AAAA3": 10.0, "BBBB3": 20.0, "CCCC3": 50.0, "DDDD3": 25.0, "EEEE3": 5.0}
WEIGHTS = {"AAAA3": 0.5, "BBBB3": 0.3, "CCCC3": 0.2}
QUANTITIES = {"AAAA3": 5000, "BBBB3": 1500, "CCCC3": 400}
OUTGOING = {"AAAA3": 4000, "BBBB3": 2000, "DDDD3": 800}
MARGINS = {"AAAA3": 0.6, "BBBB3": 0.3, "CCCC3": 0.01, "DDDD3": -0.02, "EEEE3": -0.7}
KEY = {"index_code": "IBLV", "period": "2024-09", "stage": "final", "revision": 1}


class SmallMarket:
    def __init__(self, context):
        self.context, self.warehouse, self.db = context, context.warehouse, context.warehouse.db
        write_calendar(self.warehouse, context.schedule, date(2024, 7, 1), LAST)
        context.cover(START)
        self.add("indices", index_code="IBLV", name="Low Volatility", built_in=True, position=0)
        self.add("metrics", date=LAST, ticker="AAAA3")
        dates = {"cutoff_date": CUTOFF, "start_date": START, "emitted_at": datetime(2024, 8, 30)}
        texts = {"cause": "first emission", "difference": "", "digest": "d"}
        self.add("composition_revisions", **KEY, **dates, **texts, complete=True, inputs=[], notes=[], checksums=[])
        for ticker, close in CLOSES.items():
            self.listing(ticker, ticker)
            self.sql(
                """INSERT INTO raw_quotes BY NAME SELECT date, ? AS ticker, ? AS close, 2 AS bdi, 10 AS trades,
                'NM' AS segment, 100000 AS volume, 'feed' AS origin FROM trading_days WHERE date BETWEEN ? AND ?""",
                *(ticker, close, date(2024, 7, 1), LAST),
            )
            self._candidate(ticker, close)
        for ticker, quantity in OUTGOING.items():
            span = {"first_date": date(2024, 5, 6), "last_date": EVE, "quantity": quantity}
            self.add("holding_spans", index_code="IBLV", portfolio="computed", ticker=ticker, **span)

    def _candidate(self, ticker, close):
        included, margin = ticker in WEIGHTS, MARGINS[ticker]
        check = {"clause": "4.2", "test": "be calm", "measure": "ewma_volatility", "value": 0.2 * (1 - margin)}
        check |= {"threshold": 0.2, "margin": margin, "passed": included}
        member = {"weight": WEIGHTS[ticker], "quantity": QUANTITIES[ticker], "start_ticker": ticker} if included else {}
        verdict = {"included": included, "incumbent": ticker in OUTGOING, "clause": "4.2", "reason": "must be calm"}
        self.add(
            "candidate_revisions", **KEY, **member, **verdict, ticker=ticker, close=close, checks=[check], metrics={}
        )

    def sql(self, text, *parameters):
        return self.warehouse.records(text, *parameters)

    def add(self, table, **row):
        self.sql(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", *row.values())

    def listing(self, security, ticker, first_date=date(2020, 1, 2)):
        dates = {"valid_from": date(1900, 1, 1), "valid_to": date(2199, 12, 31), "first_date": first_date}
        self.add(
            "listings", security=security, ticker=ticker, **dates, instrument="share", share_class="ON", name=ticker[:4]
        )

    def split(self, ticker, last_cum_date, shares_after):
        terms = {"kind": "DESDOBRAMENTO", "shares_after": shares_after, "offered": 0, "value": 0, "source": "user"}
        self.add("share_events", ticker=ticker, last_cum_date=last_cum_date, **terms)
        self.sql(
            "UPDATE raw_quotes SET close = close / ? WHERE ticker = ? AND date > ?", shares_after, ticker, last_cum_date
        )
        if last_cum_date < START:
            self.sql("UPDATE candidate_revisions SET quantity = quantity * ? WHERE ticker = ?", shares_after, ticker)

    def rename(self, old, new, first_date):
        self.sql("UPDATE listings SET security = ? WHERE ticker = ?", new, old)
        self.listing(new, new, first_date)
        self.sql("UPDATE raw_quotes SET ticker = ? WHERE ticker = ? AND date >= ?", new, old, first_date)

    def snapshot(self, quantities, day=LAST, basis="day"):
        place = {"index_code": "IBLV", "period": self.context.schedule.period_of(day), "stage": "final"}
        for ticker, quantity in quantities.items():
            self.add("raw_portfolios", **place, date=day, basis=basis, ticker=ticker, quantity=quantity, origin="feed")
