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
        last_trading_day = market.schedule.days.on_or_before(min(today, market.last))
        self.today = max(last_trading_day, market.first)
        self.period = market.schedule.period_of(self.today)

    def portfolio_today(self, query: Json) -> Json:
        return self._portfolio(query, self.today, date=f"{self.today:%d/%m/%y}")

    def portfolio_at_start(self, query: Json) -> Json:
        return self._portfolio(query, max(self.market.schedule.start(self.period), self.market.first))

    def _members(self, day: date) -> pd.DataFrame:
        members = self.market.holdings[self.market.holdings.date == pd.Timestamp(day)]
        described = members.join(self.market.securities[["name", "share_class", "segment"]], on="ticker")
        specification = described.share_class.str.ljust(8) + described.segment
        return described.assign(type=specification.str.strip())

    def _levels(self, query: Json) -> pd.DataFrame:
        levels = self.market.levels[self.market.levels.index_code == query.get("index")]
        return levels.set_index("date").loc[: pd.Timestamp(self.today)]

    def _portfolio(self, query: Json, day: date, **header: str) -> Json:
        members = self._members(day)
        members = members[members.index_code == query.get("index")]
        if members.empty:
            return UNKNOWN_INDEX
        rows = [
            {
                "segment": None,
                "cod": member.ticker,
                "asset": member.name,
                "type": member.type,
                "part": number(100 * member.opening_value / members.opening_value.sum(), 3),
                "theoricalQty": number(member.quantity),
            }
            for member in members.itertuples()
        ]
        reducer = self._levels(query).reducer[pd.Timestamp(day)]
        totals = {"part": "100,000", "theoricalQty": number(members.quantity.sum()), "reductor": number(reducer, 8)}
        return page(rows, query) | {"header": header | totals}

    def memberships(self, query: Json) -> Json:
        index_codes = self._members(self.today).groupby(["ticker", "name", "type"]).index_code
        rows = [
            {"company": name, "spotlight": kind, "code": ticker, "indexes": ",".join(codes)}
            for (ticker, name, kind), codes in index_codes
        ]
        year, month = map(int, self.period.split("-"))
        header = {"update": self.today.isoformat(), "startMonth": month, "endMonth": month + 3, "year": year}
        return page(rows, query) | {"header": header}

    def levels(self, query: Json) -> Json:
        """One year's closes, as a grid of days by months."""
        levels = self._levels(query).level
        of_year = levels[levels.index.year == int(query["year"])]
        closes = {(at.month, at.day): number(level, 2) for at, level in of_year.items()}
        grid = []
        for day in range(1, 32):
            by_month = {f"rateValue{month}": closes.get((month, day)) for month in range(1, 13)}
            grid.append({"day": day} | by_month)
        return {"min": None, "max": None, "results": grid if closes else None}
