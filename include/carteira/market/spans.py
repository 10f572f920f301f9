"""When each code started and stopped trading. A span ends for good, so a later quote cannot move it."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.market.identity import as_days

# A code with no quote for this long has stopped, even if it comes back.
STOPPED_AFTER = np.timedelta64(30, "D")
# One that comes back after this long is as good as new: codes get reused.
_NEW_AFTER = np.timedelta64(365, "D")
_DAYS_PER_TICKER = 1 << 17
_FACTS = ["instrument", "share_class", "first_name", "name", "isin"]


class Spans:
    """`table` has one row per run of quotes, with its `ticker`, and the date and close of its first and last.

    `is_first` marks a code's very first run, and `is_new` also one that follows a year without quotes.
    """

    def __init__(self, quotes: pd.DataFrame, codes: pd.DataFrame, schedule: Schedule) -> None:
        self.quotes = quotes
        self.schedule = schedule
        self._codes = codes[codes.instrument != "other"].astype({"ticker": object}).sort_values("first_date")
        self.table = _runs(quotes)

    def next_day(self, dates: pd.Series) -> np.ndarray:
        days = np.busday_offset(as_days(dates), 1, roll="backward", busdaycal=self.schedule.days.business_days)
        return days.astype("datetime64[us]")

    @cached_property
    def last_day(self) -> pd.Timestamp:
        return self.table.last_date.max()

    @cached_property
    def stops(self) -> pd.DataFrame:
        """Each span's end, with the code's facts then and the first `day` without it."""
        stops = self._described(self.table[self.table.last_date < self.last_day], "last_date")
        return stops.assign(day=self.next_day(stops.last_date))

    @cached_property
    def debuts(self) -> pd.DataFrame:
        """Each new code, with its facts on its first `day`."""
        debuts = self._described(self.table[self.table.is_new], "first_date")
        return debuts.assign(day=debuts.first_date)

    def ticker_of(self, isin: str, day: pd.Timestamp) -> str | None:
        """The latest code that had traded under the ISIN by `day`."""
        tickers = [ticker for ticker, first_date in self._by_isin.get(isin, []) if first_date <= day]
        return tickers[-1] if tickers else None

    @cached_property
    def _by_isin(self) -> dict[str, list[tuple[str, pd.Timestamp]]]:
        found = defaultdict(list)
        for code in self._codes.itertuples():
            found[code.isin].append((code.ticker, code.first_date))
        return found

    def goes_on(self, ticker: str, day: pd.Timestamp) -> bool:
        """Whether the code traded before `day` and kept trading."""
        own = self.table[self.table.ticker == ticker]
        return bool(((own.first_date < day) & (own.last_date >= day)).any())

    def histories(self, tickers: list[str]) -> dict[str, pd.DataFrame]:
        rows = self.quotes.loc[self.quotes.ticker.isin(tickers), ["ticker", "date", "close", "volume"]]
        return dict(list(rows.sort_values(["date", "volume"]).groupby("ticker", observed=True)))

    def _described(self, spans: pd.DataFrame, on: str) -> pd.DataFrame:
        facts = self._codes[["ticker", "first_date", *_FACTS]].rename(columns={"first_date": "since"})
        described = pd.merge_asof(spans.sort_values(on), facts, left_on=on, right_on="since", by="ticker")
        return described.dropna(subset="instrument").drop(columns="since")


def _runs(quotes: pd.DataFrame) -> pd.DataFrame:
    coded = quotes.ticker.astype("category").cat
    days = as_days(quotes.date)
    order = np.argsort(coded.codes.to_numpy(np.int64) * _DAYS_PER_TICKER + days.view(np.int64), kind="stable")
    codes = coded.codes.to_numpy()[order]
    days = days[order]
    closes = quotes.close.to_numpy()[order]
    is_first = np.diff(codes, prepend=-1) != 0
    gap = np.diff(days, prepend=days[:1])
    begins = np.flatnonzero(is_first | (gap > STOPPED_AFTER))
    ends = np.append(begins, len(days))[1:] - 1
    return pd.DataFrame(
        {
            "ticker": pd.Series(np.asarray(coded.categories, dtype=object)[codes[begins]], dtype=object),
            "first_date": days[begins].astype("datetime64[us]"),
            "last_date": days[ends].astype("datetime64[us]"),
            "first_close": closes[begins],
            "last_close": closes[ends],
            "is_first": is_first[begins],
            "is_new": (is_first | (gap > _NEW_AFTER))[begins],
        }
    )
