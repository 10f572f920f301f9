"""What a composition must say about itself. A gap makes it incomplete; a note only warns."""

from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from carteira.indices.definition import Definition
from carteira.indices.floats.figures import FloatSource, FreeFloat
from carteira.indices.provenance import Input, InputBasis
from carteira.indices.selection import Selection
from carteira.language import counted_phrase, phrase, some_of
from carteira.market.flags import FlagKind
from carteira.market.stops import describe_stops
from carteira.metrics.analysis_period import first_row_of_analysis
from carteira.metrics.catalogue import longest_look_back, names_in
from carteira.metrics.metric import Family

_FROM_RETURNS = names_in(Family.RETURNS, Family.BETA)
# An index's own step computes the score, from the other metrics of its family.
_FROM_PAYMENTS = names_in(Family.DYMP, Family.YIELD) - {"dividend_score"}
_ROWS_NAMED = 5
_EVENT_DATASETS = ("cash_events", "share_events", "handouts")
_GUESSED_WEIGHT_WORTH_A_NOTE = 0.05
# The analysis period is the portfolio in force and this many before it.
_EARLIER_PERIODS_ANALYSED = 2


def add_caveats(definition: Definition, selection: Selection) -> None:
    cutoff = selection.cutoff
    if "free_float_value" in selection.measures.used:
        floats = cutoff.floats.for_index(selection.index_code)
        _name_float_sources(selection, floats)
        if "free_float_value" in definition.weighting_measures:
            _note_weak_floats(selection, floats)
    _note_rules(definition, selection)
    _note_missing_days(selection)
    _note_undelivered_events(selection)
    _note_stale_cash_histories(selection)
    _note_rows_set_aside(selection)
    selection.provenance.gaps += describe_stops(cutoff.market.stops, selection.remaining, cutoff.row)


def _name_float_sources(selection: Selection, floats: FreeFloat) -> None:
    """Say where the members' free floats came from."""
    counts = Counter(FloatSource(source) for source in floats.source[selection.remaining].tolist())
    if min(counts) < FloatSource.B3_EARLIER_PREVIEW:
        basis = InputBasis.ESTIMATED
    elif FloatSource.USER in counts:
        basis = InputBasis.USER
    else:
        basis = InputBasis.OFFICIAL
    detail = "; ".join(source.describe(counts[source]) for source in sorted(counts))
    selection.provenance.used(Input(phrase("free float"), basis, detail))


def _note_weak_floats(selection: Selection, floats: FreeFloat) -> None:
    guessed = selection.weight[floats.is_guess].sum()
    if guessed >= _GUESSED_WEIGHT_WORTH_A_NOTE:
        selection.provenance.notes.append(
            phrase(
                "{share:.0%} of the weight rests on free floats guessed from turnover, so weights can be far from "
                "B3's; import one of B3's portfolios or a free-float file",
                share=guessed,
            )
        )
    doubtful = sorted(selection.cutoff.tickers[floats.doubtful_form & selection.remaining])
    if doubtful:
        selection.provenance.notes.append(
            phrase(
                "CVM's form gives a free float far from B3's last quantity for {tickers}. B3's is used; if the float "
                "really changed, import a free-float file",
                tickers=", ".join(doubtful),
            )
        )


def _note_rules(definition: Definition, selection: Selection) -> None:
    notes = selection.provenance.notes
    if definition.rules_from and selection.cutoff.period < definition.rules_from:
        notes.append(
            phrase("Back-calculated: B3 has used these rules only since {period}", period=definition.rules_from)
        )
    notes.extend(definition.notes)
    scores = selection.measures.used.get("score")
    if "score" in definition.weighting_measures and scores is not None and np.nanstd(scores) == 0:
        notes.append(phrase("The list gives no distinct scores, so weights that depend on them are not B3's"))


def _note_missing_days(selection: Selection) -> None:
    cutoff = selection.cutoff
    panel = cutoff.market.panel
    schedule = cutoff.market.schedule
    gaps = selection.provenance.gaps
    first = schedule.start(schedule.shift(schedule.period_of(cutoff.day), -_EARLIER_PERIODS_ANALYSED))
    if panel.day(0) > first:
        gaps.append(
            phrase("Quotes begin on {day}, but the analysis period begins on {first}", day=panel.day(0), first=first)
        )
    window = slice(_first_row_of_quotes(selection), cutoff.row)
    missing = panel.days[window][~panel.loaded[window]]
    if len(missing):
        gaps.append(
            counted_phrase(
                "No quotes are loaded for {count} trading days, the last on {day}", count=len(missing), day=missing[-1]
            )
        )


def _note_undelivered_events(selection: Selection) -> None:
    market = selection.cutoff.market
    failures = market.inputs.failures
    if failures.empty:
        return
    failed = failures[failures.since <= pd.Timestamp(selection.cutoff.day)]
    failed = failed.merge(market.issuers, left_on="subject", right_on="issuer")
    concerned = selection.remaining | _tested_on(selection, _FROM_RETURNS | _FROM_PAYMENTS)
    issuers = sorted(set(failed.issuer[concerned[failed.security]]))
    if issuers:
        selection.provenance.gaps.append(
            phrase("B3 has not delivered the corporate events of {issuers}", issuers=", ".join(issuers))
        )


def _note_stale_cash_histories(selection: Selection) -> None:
    cutoff = selection.cutoff
    tested = set(cutoff.tickers[_tested_on(selection, _FROM_PAYMENTS)])
    if not tested:
        return
    stale = [flag for flag in cutoff.market.flags if flag.kind == FlagKind.STALE_HISTORY]
    stale = [flag for flag in stale if flag.last_cum_date < cutoff.day]
    tickers_then = pd.Series([flag.ticker for flag in stale])
    days = pd.Series([pd.Timestamp(flag.last_cum_date) for flag in stale])
    securities = cutoff.market.identity.of_tickers(tickers_then, days)
    names = sorted(tested & set(cutoff.tickers[securities]))
    if names:
        selection.provenance.notes.append(
            phrase(
                "B3's cash history stops years too early for {tickers}, so the yield is too low; see flagged_events",
                tickers=", ".join(names),
            )
        )


def _note_rows_set_aside(selection: Selection) -> None:
    cutoff = selection.cutoff
    if cutoff.market.set_aside.empty:
        return
    rows = _rows_set_aside_that_count(selection)
    if rows.empty:
        return
    tickers = cutoff.tickers[rows.security]
    named = sorted({f"{ticker} {day.date()}" for ticker, day in zip(tickers, rows.date, strict=True)})
    shown = some_of(named, _ROWS_NAMED)
    selection.provenance.notes.append(
        phrase("It depends on rows that were set aside as faulty: {rows}; see `carteira quarantine`", rows=shown)
    )

    is_cutoff_quote = (rows.dataset == "quotes") & (rows.date == pd.Timestamp(cutoff.day))
    unpriced = is_cutoff_quote.to_numpy() & selection.remaining[rows.security]
    if unpriced.any():
        names = ", ".join(sorted(tickers[unpriced]))
        selection.provenance.gaps.append(
            phrase("The cut-off's quote of {tickers} was set aside, so an earlier close stands in", tickers=names)
        )


def _rows_set_aside_that_count(selection: Selection) -> pd.DataFrame:
    """Rows of members, and of assets that reached the index's last ranking, within the days that were read."""
    cutoff = selection.cutoff
    market = cutoff.market
    rows = market.set_aside
    since = market.panel.days[_first_row_of_quotes(selection)]
    if _FROM_PAYMENTS.intersection(selection.measures.used):
        periods = longest_look_back(Family.DYMP, Family.YIELD).periods
        first_payment = market.schedule.start(market.schedule.shift(cutoff.period, -periods))
        since = np.where(rows.dataset.isin(_EVENT_DATASETS), np.datetime64(first_payment), since)
    was_read = (rows.date >= since) & (rows.date <= pd.Timestamp(cutoff.day))
    concerned = selection.remaining | (selection.rank > 0)
    return rows[was_read & concerned[rows.security]]


def _first_row_of_quotes(selection: Selection) -> int:
    cutoff = selection.cutoff
    if _FROM_RETURNS.intersection(selection.measures.used):
        days = longest_look_back(Family.RETURNS, Family.BETA).trading_days
        return max(cutoff.row - days, 0)
    return first_row_of_analysis(cutoff.market, cutoff.row)


def _tested_on(selection: Selection, measures: Collection[str]) -> np.ndarray:
    tested = np.zeros_like(selection.remaining)
    for criterion in selection.criteria:
        if criterion.measure in measures:
            tested |= criterion.faced
    return tested
