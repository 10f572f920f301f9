"""What the exchange says, on a given day, about its indices."""

from datetime import date

import pandas as pd

from carteira.synthetic.market import SyntheticMarket
from carteira.synthetic.wire import Json, number, page

UNKNOWN_INDEX = {
    "page": {"pageNumber": 1, "pageSize": 20, "totalRecords": None, "totalPages": None},
    "header": None,
    "results": None,
}


class IndexReplies:
    def __init__(self, market: SyntheticMarket, today: date) -> None:
        self.market = market
        self.today = max(market.schedule.days.on_or_before(min(today, market.last)), market.first)
        self.period = market.schedule.period_of(self.today)

    def portfolio_today(self, query: Json) -> Json:
        return self._portfolio(query, self.today, date=f"{self.today:%d/%m/%y}")

    def portfolio_at_start(self, query: Json) -> Json:
        return self._portfolio(query, max(self.market.schedule.start(self.period), self.market.first))

    def _held(self, day: date) -> pd.DataFrame:
        held = self.market.holdings[self.market.holdings.date == pd.Timestamp(day)]
        described = held.join(self.market.securities[["name", "share_class", "segment"]], on="ticker")
        return described.assign(type=(described.share_class.str.ljust(8) + described.segment).str.strip())

    def _levels(self, query: Json) -> pd.DataFrame:
        levels = self.market.levels[self.market.levels.index_code == query.get("index")]
        return levels.set_index("date").loc[: pd.Timestamp(self.today)]

    def _portfolio(self, query: Json, day: date, **header: str) -> Json:
        held = self._held(day)
        held = held[held.index_code == query.get("index")]
        if held.empty:
            return UNKNOWN_INDEX
        rows = [
            {
                "segment": None,
                "cod": member.ticker,
                "asset": member.name,
                "type": member.type,
                "part": number(100 * member.opening_value / held.opening_value.sum(), 3),
                "theoricalQty": number(member.quantity),
            }
            for member in held.itertuples()
        ]
        reducer = self._levels(query).reducer[pd.Timestamp(day)]
        totals = {"part": "100,000", "theoricalQty": number(held.quantity.sum()), "reductor": number(reducer, 8)}
        return page(rows, query) | {"header": header | totals}

    def memberships(self, query: Json) -> Json:
        rows = [
            {"company": name, "spotlight": kind, "code": ticker, "indexes": ",".join(codes)}
            for (ticker, name, kind), codes in self._held(self.today).groupby(["ticker", "name", "type"]).index_code
        ]
        year, month = map(int, self.period.split("-"))
        header = {"update": self.today.isoformat(), "startMonth": month, "endMonth": month + 3, "year": year}
        return page(rows, query) | {"header": header}

    def levels(self, query: Json) -> Json:
        """One year's closes, as a grid of days by months."""
        levels = self._levels(query).level
        closes = {(at.month, at.day): number(level, 2) for at, level in levels.items() if at.year == int(query["year"])}
        grid = [
            {"day": day} | {f"rateValue{month}": closes.get((month, day)) for month in range(1, 13)}
            for day in range(1, 32)
        ]
        return {"min": None, "max": None, "results": grid if closes else None}
