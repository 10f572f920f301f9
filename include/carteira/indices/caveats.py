"""What a composition must say about itself. A gap makes it incomplete; a note only warns."""

import numpy as np
import pandas as pd

from carteira.indices.definition import Definition
from carteira.indices.selection import Selection
from carteira.market.flags import STALE_HISTORY
from carteira.market.stops import describe_stops
from carteira.metrics import dymp, risk
from carteira.metrics.measures import DYMP, RISK, YIELDS

_SHOWN = 5
_EVENT_DATASETS = ("cash_events", "share_events", "handouts")


def add_caveats(definition: Definition, selection: Selection) -> None:
    _note_rules(definition, selection)
    _note_missing_days(selection)
    _note_undelivered_events(selection)
    _note_stale_cash_histories(selection)
    _note_rows_set_aside(selection)
    selection.gaps += describe_stops(selection.cutoff.market.stops, selection.remaining, selection.cutoff.row)


def _note_rules(definition: Definition, selection: Selection) -> None:
    if selection.cutoff.period < (definition.rules_from or ""):
        selection.notes.append(f"Back-calculated: B3 has used these rules only since {definition.rules_from}")
    selection.notes += definition.notes
    if "score" in definition.weighting_measures and np.nanstd(selection.metrics.get("score", [0, 1])) == 0:
        selection.notes.append("The list gives no distinct scores, so weights that depend on them are not B3's")


def _note_missing_days(selection: Selection) -> None:
    cutoff = selection.cutoff
    panel = cutoff.market.panel
    schedule = cutoff.market.schedule
    first = schedule.start(schedule.shift(schedule.period_of(cutoff.day), -2))
    if panel.day(0) > first:
        selection.gaps.append(f"Quotes begin on {panel.day(0)}, but the analysis period begins on {first}")
    window = slice(_first_row_of_quotes(selection), cutoff.row)
    if len(missing := panel.days[window][~panel.held[window]]):
        selection.gaps.append(f"No quotes are loaded for {len(missing)} trading days, the last on {missing[-1]}")


def _note_undelivered_events(selection: Selection) -> None:
    market = selection.cutoff.market
    failures = market.inputs.failures
    if failures.empty:
        return
    failed = failures[failures.since <= pd.Timestamp(selection.cutoff.day)]
    failed = failed.merge(market.issuers, left_on="subject", right_on="issuer")
    concerned = selection.remaining | _tested_on(selection, RISK + DYMP + YIELDS)
    if issuers := sorted(set(failed.issuer[concerned[failed.security]])):
        selection.gaps.append(f"B3 has not delivered the corporate events of {', '.join(issuers)}")


def _note_stale_cash_histories(selection: Selection) -> None:
    cutoff = selection.cutoff
    tested = set(cutoff.tickers[_tested_on(selection, DYMP + YIELDS)])
    if not tested:
        return
    stale = [flag for flag in cutoff.market.flags if flag.kind == STALE_HISTORY and flag.last_cum_date < cutoff.day]
    rows = pd.DataFrame([(flag.ticker, pd.Timestamp(flag.last_cum_date)) for flag in stale], columns=["ticker", "day"])
    securities = cutoff.market.identity.of_tickers(rows.ticker, rows.day)
    if names := sorted(tested & set(cutoff.tickers[securities])):
        selection.notes.append(
            f"B3's cash history stops years too early for {', '.join(names)}, so the yield is too low; "
            "see flagged_events"
        )


def _note_rows_set_aside(selection: Selection) -> None:
    """Rows of members, and of assets that reached the index's last ranking, within the days that were read."""
    cutoff = selection.cutoff
    market = cutoff.market
    rows = market.set_aside
    if rows.empty:
        return
    uses_payments = set(DYMP + YIELDS) & set(selection.metrics)
    first_quote = market.panel.days[_first_row_of_quotes(selection)]
    first_event = market.schedule.start(market.schedule.shift(cutoff.period, -dymp.LOOK_BACK_PERIODS))
    is_event = rows.dataset.isin(_EVENT_DATASETS)
    since = np.where(is_event & bool(uses_payments), np.datetime64(first_event), first_quote)
    concerned = selection.remaining | (selection.rank > 0)
    rows = rows[(rows.date >= since) & (rows.date <= pd.Timestamp(cutoff.day)) & concerned[rows.security]]
    if rows.empty:
        return
    named = sorted({f"{cutoff.tickers[row.security]} {row.date.date()}" for row in rows.itertuples()})
    more = f" and {len(named) - _SHOWN} more" if len(named) > _SHOWN else ""
    selection.notes.append(
        f"It depends on rows that were set aside as faulty: {', '.join(named[:_SHOWN])}{more}; "
        "see `carteira quarantine`"
    )
    unpriced = (rows.dataset == "quotes") & (rows.date == pd.Timestamp(cutoff.day)) & selection.remaining[rows.security]
    if unpriced.any():
        names = ", ".join(sorted(cutoff.tickers[rows.security[unpriced]]))
        selection.gaps.append(f"The cut-off's quote of {names} was set aside, so an earlier close stands in")


def _first_row_of_quotes(selection: Selection) -> int:
    cutoff = selection.cutoff
    if set(RISK) & set(selection.metrics):
        return max(cutoff.row - risk.LOOK_BACK_DAYS, 0)
    return cutoff.measures.liquidity.window_start(cutoff.row)


def _tested_on(selection: Selection, measures: tuple[str, ...]) -> np.ndarray:
    tested = np.zeros_like(selection.remaining)
    for check in selection.checks:
        if check.measure in measures:
            tested |= check.faced
    return tested
