"""Writes levels, holdings and the reducer's ledger."""

from datetime import date

import numpy as np
import pandas as pd

from carteira.indices.levels import Track, chain
from carteira.market.market import Market
from carteira.warehouse.store import Warehouse

Series = tuple[str, str]  # index code and portfolio


def write_tracks(
    warehouse: Warehouse, market: Market, since: dict[Series, date], tracks: list[tuple[Series, Track]]
) -> None:
    """Replace each series from its day in `since`, which is the start of a period."""
    redone = pd.DataFrame(
        [(*series, day) for series, day in since.items()], columns=["index_code", "portfolio", "since"]
    )
    warehouse.db.register("redone", redone)
    for table, day in (("level_steps", "date"), ("portfolio_events", "date"), ("holding_spans", "first_date")):
        warehouse.execute(
            f"""DELETE FROM {table} t USING redone r
            WHERE t.index_code = r.index_code AND t.portfolio = r.portfolio AND t.{day} >= r.since"""
        )
    warehouse.db.unregister("redone")
    if not tracks:
        return
    days = market.panel.days

    def gathered(part: str) -> pd.DataFrame:
        parts = [getattr(track, part) for _, track in tracks]
        rows = pd.DataFrame({name: np.concatenate([one[name] for one in parts]) for name in parts[0]})
        owners = pd.DataFrame([series for series, _ in tracks], columns=["index_code", "portfolio"])
        return rows.join(
            owners.loc[owners.index.repeat([len(next(iter(one.values()))) for one in parts])].reset_index(drop=True)
        )

    steps, spans, events = gathered("steps"), gathered("spans"), gathered("events")
    steps["date"] = days[steps.pop("row")]
    warehouse.insert("level_steps", steps)

    spans["ticker"] = market.identity.ticker_on(spans.pop("security").to_numpy(), days[spans.first_row])
    spans["first_date"], spans["last_date"] = days[spans.pop("first_row")], days[spans.pop("last_row")]
    warehouse.insert("holding_spans", spans)

    row, security = events.pop("row").to_numpy(), events.pop("security").to_numpy()
    events["ticker"] = np.where(
        security >= 0, market.identity.ticker_on(np.maximum(security, 0), days[row - 1]), np.array(None)
    )
    events["date"], events["eve"] = days[row], days[row - 1]
    events["sequence"] = events.groupby(["index_code", "portfolio", "date"]).cumcount()
    warehouse.db.register("events", events)
    # A rebalance starts from the outgoing portfolio's last value; the first of a series has none, and changes nothing.
    warehouse.execute(
        """INSERT INTO portfolio_events BY NAME
        SELECT e.* EXCLUDE (eve, value_before), coalesce(e.value_before, s.market_value, e.value_after) AS value_before
        FROM events e LEFT JOIN level_steps s
            ON (s.index_code, s.portfolio, s.date) = (e.index_code, e.portfolio, e.eve)"""
    )
    warehouse.db.unregister("events")


def write_levels(warehouse: Warehouse, market: Market, anchors: dict[str, tuple[np.ndarray, float]]) -> None:
    """Chain the stored steps of the indices in `anchors`: each one's known levels by row, and its base value."""
    steps = warehouse.frame("FROM level_steps WHERE list_contains(?, index_code) ORDER BY ALL", list(anchors))
    steps["row"] = market.panel.rows(steps.date)
    warehouse.execute("DELETE FROM index_levels WHERE list_contains(?, index_code)", list(anchors))
    if steps.empty:
        return
    series = steps.groupby(["index_code", "portfolio"])
    levels = pd.concat(
        chain(rows, *anchors[code]).assign(index_code=code, portfolio=whose) for (code, whose), rows in series
    )
    days = np.append(market.panel.days, np.datetime64("NaT", "D"))
    levels["date"], levels["anchor_date"] = days[levels.pop("row")], days[levels.pop("anchor_row")]
    warehouse.insert("index_levels", levels)
