"""The stage that brings levels up to date, from the first period whose inputs changed."""

from datetime import date

import numpy as np

from carteira.indices.composer import Composer
from carteira.indices.definition import Definition
from carteira.indices.levels import Track
from carteira.indices.tracking import Tracker
from carteira.market.market import Market
from carteira.market.official import FLOAT_WEIGHTED
from carteira.pipeline.checksums import PRICE_TOPICS, Checksums, earliest
from carteira.warehouse.level_tables import Series, write_levels, write_tracks
from carteira.warehouse.revisions import Revisions
from carteira.warehouse.store import Warehouse


def update_levels(
    warehouse: Warehouse, composer: Composer, revisions: Revisions, definitions: list[Definition], sums: Checksums
) -> None:
    market = composer.market
    tracker = Tracker(composer, _observed_starts(warehouse, market, sums))
    finals = warehouse.frame("SELECT index_code, start_date, digest FROM latest_revisions WHERE stage = 'final'")
    for code, rows in finals.groupby("index_code"):
        sums.add(f"finals of {code}", rows.digest.to_frame(), rows.start_date)
    news = sums.news_for("levels", warehouse)

    since: dict[Series, date] = {}
    for definition in definitions:
        code, common = definition.code, [*PRICE_TOPICS, "turns", f"definition of {definition.code}"]
        floats = ["free float", *(f"portfolios of {other}" for other in FLOAT_WEIGHTED)] * definition.follows_float
        for portfolio, schedule, topics in (
            ("computed", tracker.schedule(definition), [*common, *floats, f"finals of {code}"]),
            ("b3", tracker.b3_schedule, [*common, f"portfolios of {code}"]),
        ):
            if day := earliest(news, topics):
                day = min(max(day, composer.first_day), market.last_day)
                since[code, portfolio] = schedule.start(schedule.period_of(day))

    # From the first of the month, as a portfolio that B3 started late is stored under the calendar's day.
    openings = revisions.opening_portfolios(min(since.values(), default=date.max).replace(day=1))
    tracks: list[tuple[Series, Track]] = []
    for (code, portfolio), day in since.items():
        definition = composer.definitions[code]
        own = {period: held for (index_code, period), held in openings.items() if index_code == code}
        found = tracker.b3(definition, day) if portfolio == "b3" else tracker.computed(definition, own, day)
        tracks += [((code, portfolio), track) for track in found]
    write_tracks(warehouse, market, since, tracks)
    moved = [
        d
        for d in definitions
        if (d.code, "computed") in since or (d.code, "b3") in since or f"levels of {d.code}" in news
    ]
    if moved:
        write_levels(warehouse, market, {d.code: (tracker.anchors(d), d.base_value) for d in moved})
        _alert_special_situations(warehouse, market)


def _observed_starts(warehouse: Warehouse, market: Market, sums: Checksums) -> dict[str, date | None]:
    """Where B3 departed from the calendar. Each departure also changes the end of the period before."""
    starts = {}
    for row in warehouse.records("FROM calendar_departures"):
        period = row["period"]
        starts[period] = row["start_date"]
        outgoing = market.schedule.shift(period, -1)
        sums.add_text("turns", f"{period} {row['start_date']}", market.schedule.start(outgoing))
    return starts


def _alert_special_situations(warehouse: Warehouse, market: Market) -> None:
    """Members that entered one in the period in force. They leave at that close, so it is told the same evening."""
    panel = market.panel
    first = max(panel.row_from(market.schedule.start(market.schedule.period_of(market.last_day))), 1)
    entered = panel.special[first : panel.last_row + 1] & ~panel.special[first - 1 : panel.last_row]
    for row, security in np.argwhere(entered):
        day, ticker = panel.day(first + row), market.tickers(first + row)[security]
        held_by = warehouse.value(
            """SELECT string_agg(DISTINCT index_code, ', ' ORDER BY index_code) FROM holding_spans
            WHERE ticker = ? AND last_date = ?""",
            *(ticker, day),
        )
        if held_by:
            subject = f"{ticker} is in a special situation (situação especial)"
            price = panel.close[first + row, security]
            body = f"It leaves {held_by} at the close of {day}, at R$ {price:.2f}. Nobody replaces it."
            warehouse.raise_alert(f"special_situation {ticker} {day}", "special_situation", day, subject, body)
