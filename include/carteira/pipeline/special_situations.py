"""Alerts for members that enter a special situation (situação especial), such as a judicial recovery."""

import numpy as np

from carteira.market.market import Market
from carteira.warehouse.store import Warehouse

_INDICES_LEFT = """
    SELECT string_agg(DISTINCT index_code, ', ' ORDER BY index_code) FROM holding_spans
    WHERE ticker = ? AND last_date = ?"""


def alert_special_situations(warehouse: Warehouse, market: Market) -> None:
    """For the period in force. Such a member leaves at that day's close, so operators hear of it the same evening."""
    panel = market.panel
    period_start = market.schedule.start(market.schedule.period_of(market.last_day))
    first_row = max(panel.row_from(period_start), 1)
    is_special = panel.special[first_row : panel.last_row + 1]
    was_special = panel.special[first_row - 1 : panel.last_row]
    for offset, security in np.argwhere(is_special & ~was_special):
        _alert_if_member(warehouse, market, first_row + offset, security)


def _alert_if_member(warehouse: Warehouse, market: Market, row: int, security: int) -> None:
    day = market.panel.day(row)
    ticker = market.tickers(row)[security]
    indices = warehouse.value(_INDICES_LEFT, ticker, day)
    if not indices:
        return
    close = market.panel.close[row, security]
    warehouse.raise_alert(
        key=f"special_situation {ticker} {day}",
        kind="special_situation",
        day=day,
        subject=f"{ticker} is in a special situation (situação especial)",
        body=f"It leaves {indices} at the close of {day}, at R$ {close:.2f}. Nobody replaces it.",
    )
