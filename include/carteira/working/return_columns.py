"""The columns that lead from an asset's closes and events to its daily returns. Beta and volatility both start so."""

import numpy as np

from carteira.working.sheet import DAY, PERCENT, REAIS, Column, Formula, Row, Value
from carteira.working.subject import Subject

EXPLANATION = (
    "The return is the close over the ex-theoretical price (preço ex-teórico), less 1. That price is",
    "(last close + shares offered x offer price - cash - other assets) / (shares after + shares offered).",
    "An event stands on its ex-day. A day without trades keeps the last price; one without a return is left out.",
)


class ReturnColumns:
    """The first of `rows` gives only the price before the first return. Names start with `prefix`."""

    def __init__(self, subject: Subject, rows: range, prefix: str) -> None:
        prices = subject.market.prices
        self._days = subject.market.panel.days[rows]
        self._closes = prices.price[rows, subject.security]
        self._prefix = prefix
        events = prices.adjustments[prices.adjustments.security == subject.security]
        self._events = events.set_index("row").reindex(rows)
        self.has_return = ~np.isnan(prices.returns[rows, subject.security])
        self.has_return[0] = False
        self.return_column = f"{prefix}_return"

    def columns(self) -> list[Column]:
        events = self._events
        cash = (events.income + events.capital).to_numpy()
        name = self._name
        return [
            Column(name("day"), "Trading day", self._days, DAY),
            Column(name("close"), "Close, R$", self._closes, REAIS, is_input=True),
            Column(name("cash"), "Cash after tax, R$ per share", cash, REAIS, is_input=True),
            Column(name("assets"), "Other assets, R$ per share", events.handout.to_numpy(), REAIS, is_input=True),
            Column(name("shares"), "Shares after, per share", events.shares_after.fillna(1).to_numpy(), is_input=True),
            Column(name("offered"), "Shares offered, per share", events.offered.to_numpy(), is_input=True),
            Column(name("offer"), "Offer price, R$", events.offer_price.to_numpy(), REAIS, is_input=True),
            Column(name("ex"), "Ex-theoretical price, R$", self._ex_price, REAIS),
            Column(self.return_column, "Return", self._return, PERCENT),
        ]

    def _name(self, column: str) -> str:
        return f"{self._prefix}_{column}"

    def _ex_price(self, row: Row) -> Value:
        if not self.has_return[row.position]:
            return None
        name = self._name
        cum = row.above(name("close"))
        offered = row[name("offered")]
        value_left = f"{cum}+{offered}*{row[name('offer')]}-{row[name('cash')]}-{row[name('assets')]}"
        return Formula(f"({value_left})/({row[name('shares')]}+{offered})")

    def _return(self, row: Row) -> Value:
        if not self.has_return[row.position]:
            return None
        return Formula(f"{row[self._name('close')]}/{row[self._name('ex')]}-1")
