"""Cash histories that end years before the quotes' last ex-marks, as B3's does after a company moves abroad."""

import numpy as np
import pandas as pd

from carteira.market.flags import STALE_HISTORY, Flag, cash_event_line
from carteira.market.identity import Identity
from carteira.market.instruments import EQUITIES
from carteira.market.panel import Panel

_YEARS = pd.Timedelta(days=2 * 365)
# One unexplained mark is a missing event, which has its own flag.
_FEWEST_MISSING = 2


def find_stale_histories(panel: Panel, identity: Identity, cash: pd.DataFrame) -> list[Flag]:
    """The supplement spans only the last year, so its rows do not count as history."""
    history_ends = cash[cash.source != "supplement"].groupby("security").last_cum_date.max()
    flags = []
    for security, missing in _marked_days_without_cash(panel, identity, cash).groupby("security"):
        ends = history_ends.get(security)
        days = missing.last_cum_date if ends is None else missing.last_cum_date[missing.last_cum_date > ends]
        if len(days) < _FEWEST_MISSING or days.max() - (ends or days.min()) < _YEARS:
            continue
        first = days.min().date()
        ticker = identity.ticker_on(np.array([security]), np.array([first], dtype="datetime64[D]"))[0]
        state = f"ends on {ends.date()}" if ends else "is empty"
        evidence = (
            f"the cash history {state}, but the quotes mark {len(days)} payments that it lacks, "
            f"the last on {days.max().date()}; yields are too low until you import them"
        )
        flags.append(Flag(ticker, first, STALE_HISTORY, evidence, cash_event_line(ticker, first, "KIND", "AMOUNT")))
    return flags


def _marked_days_without_cash(panel: Panel, identity: Identity, cash: pd.DataFrame) -> pd.DataFrame:
    rows, securities = panel.new_distributions
    marks_cash = np.array([bool(set(mark) & set("DJ")) for mark in panel.ex_marks])
    equities = identity.securities.instrument.isin(EQUITIES).to_numpy()
    traded_on_the_eve = panel.quoted[rows - 1, securities]
    marked = marks_cash[panel.ex_mark[rows, securities]] & equities[securities] & traded_on_the_eve
    days = pd.DataFrame({"security": securities[marked], "row": rows[marked] - 1})
    paid = pd.MultiIndex.from_arrays([cash.security, panel.rows(cash.last_cum_date)])
    days = days[~pd.MultiIndex.from_frame(days).isin(paid)]
    return days.assign(last_cum_date=panel.days[days.row].astype("datetime64[us]"))
