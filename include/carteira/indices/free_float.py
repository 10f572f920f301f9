"""Free float (ações em circulação) at a cut-off, from the best source held, without using any later event."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.market.market import Market
from carteira.market.official import FLOAT_WEIGHTED, OfficialPortfolios, Snapshot

SOURCES = ("turnover", "cvm", "b3_earlier", "b3", "user")
DESCRIPTIONS = (
    "estimated from turnover",
    "from CVM's reference form",
    "from B3's quantities of earlier periods",
    "from B3's quantities for this period in other indices",
    "from the user's file",
)
# Days of average turnover that a float is taken to be worth when no float at all is known.
_DAYS_OF_TURNOVER = 120
# Ibovespa's quantities are cut by its liquidity cap, so an uncapped figure up to this many days older is better.
_CAPPED_PENALTY_DAYS = 250


@dataclass(frozen=True)
class FreeFloat:
    shares: np.ndarray
    source: np.ndarray  # positions in SOURCES


def free_float(
    market: Market, official: OfficialPortfolios, row: int, period: str, own_index: str | None, daily_volume: np.ndarray
) -> FreeFloat:
    """Lay the sources over each other, oldest first. `own_index`'s portfolios of `period` are never read."""
    price, factor = market.prices.price[row], market.prices.holding_factor
    by_turnover = daily_volume * _DAYS_OF_TURNOVER / price
    shares, source, seen = by_turnover.copy(), np.zeros(market.count, dtype=int), np.full(market.count, -1)

    def lay(securities: np.ndarray, quantity: np.ndarray, label: str, known_on: np.ndarray | int) -> None:
        carried = quantity * factor[row, securities] / factor[known_on, securities]
        usable = carried > 0
        chosen = securities[usable]
        shares[chosen], source[chosen] = carried[usable], SOURCES.index(label)
        seen[chosen] = np.broadcast_to(known_on, usable.shape)[usable]

    for known_on, snapshot in _snapshots(market, official, row, period, own_index):
        held, current = snapshot.securities, snapshot.period == period
        if not snapshot.has_quantities:
            implied = snapshot.weight / market.prices.price[known_on, held]
            quantity = implied * _typical(shares[held] / implied)
        elif current and snapshot.date > market.panel.day(row):
            earlier = np.where(source[held] > 0, shares[held], np.nan)
            quantity = np.where(_shows_later_event(snapshot, earlier, price[held]), earlier, snapshot.quantity)
        else:
            quantity = snapshot.quantity
        lay(held, quantity, "b3" if current else "b3_earlier", known_on)

    reported = market.inputs.free_float
    reported = reported[reported.as_of <= pd.Timestamp(market.panel.days[row])] if len(reported) else reported
    if len(reported):
        securities, quantity, known = _from_cvm(market, reported[reported.source == "cvm"], price)
        newer = known > seen[securities]
        lay(securities[newer], quantity[newer], "cvm", known[newer])
        users = reported[reported.source == "user"].sort_values("as_of", kind="stable")
        users = users.assign(security=market.identity.of_tickers(users.ticker, users.as_of)).query("security >= 0")
        lay(users.security.to_numpy(), users.quantity.to_numpy(), "user", np.maximum(market.panel.rows(users.as_of), 0))

    for ending in market.endings:
        if 0 <= seen[ending.new] < ending.row <= row and source[ending.old] and ending.ratio > 0:
            shares[ending.new] += (
                shares[ending.old] * ending.ratio * factor[row, ending.new] / factor[ending.row, ending.new]
            )
    for family in (market.equities, ~market.equities):
        known_here = family & (source > 0) & market.panel.quoted[row] & (by_turnover > 0)
        shares[family & (source == 0)] *= _typical(shares[known_here] / by_turnover[known_here])
    return FreeFloat(shares, source)


def _typical(ratios: np.ndarray) -> float:
    usable = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.median(usable)) if len(usable) else 1.0


def _snapshots(
    market: Market, official: OfficialPortfolios, row: int, period: str, own_index: str | None
) -> list[tuple[int, Snapshot]]:
    """Usable snapshots with the row on which their quantities held, the best last."""
    ranked = []
    for snapshot in official.snapshots:
        capped = snapshot.index_code == "IBOV"
        if not (capped or snapshot.index_code in FLOAT_WEIGHTED) or not (
            snapshot.has_quantities or snapshot.has_weights
        ):
            continue
        dated = market.panel.row(snapshot.date)
        if snapshot.period < period and dated >= 0 and snapshot.date <= market.panel.day(row):
            ranked.append(((dated - capped * _CAPPED_PENALTY_DAYS, snapshot.has_quantities, 0), dated, snapshot))
        elif snapshot.period == period and snapshot.index_code != own_index:
            # Of the period's own snapshots, the one nearest to the cut-off has seen the fewest events.
            distance = abs((snapshot.date - market.panel.day(row)).days)
            ranked.append(
                (
                    (row + 1 - capped * _CAPPED_PENALTY_DAYS, snapshot.has_quantities, -distance),
                    min(dated, row),
                    snapshot,
                )
            )
    return [(max(known_on, 0), snapshot) for _, known_on, snapshot in sorted(ranked, key=lambda entry: entry[0])]


def _shows_later_event(snapshot: Snapshot, earlier: np.ndarray, close: np.ndarray) -> np.ndarray:
    """Where a snapshot from after the cut-off seems to include a split or bonus from after it too.

    Either the quantity grew by a whole percentage, or it jumped and the price implied by the weight fell to match.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = snapshot.quantity / earlier
        implied = snapshot.weight / snapshot.quantity / close
        jump, move = np.log(ratio), np.log(implied / _typical(implied))
        whole_percentage = (ratio > 1.005) & (np.abs(ratio - np.round(ratio, 2)) < 1e-4)
        return whole_percentage | (
            (np.abs(jump) >= np.log(1.25)) & (move * jump < 0) & (np.abs(move) > np.abs(jump) / 2)
        )


def _from_cvm(market: Market, forms: pd.DataFrame, price: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each company's latest form, split among its classes."""
    forms = forms.sort_values("as_of", kind="stable").drop_duplicates("cnpj", keep="last")[
        ["cnpj", "as_of", "common", "preferred"]
    ]
    rows = forms.merge(market.inputs.companies[["cnpj", "issuer"]]).merge(market.issuers).drop_duplicates("security")
    rows["share_class"] = market.identity.securities.share_class.to_numpy()[rows.security]
    rows["price"] = price[rows.security]
    # Every listed unit holds one common share; its price tells how many preferred ones go with it.
    per_unit = (rows.price / rows.price.where(rows.share_class != "UNT").groupby(rows.cnpj).transform("mean")).round()
    units = np.minimum(rows.common, rows.preferred / (per_unit - 1).clip(lower=1))
    quantity = np.select([rows.share_class == "ON", rows.share_class == "UNT"], [rows.common, units], rows.preferred)
    return rows.security.to_numpy(), quantity.astype(float), np.maximum(market.panel.rows(rows.as_of), 0)
