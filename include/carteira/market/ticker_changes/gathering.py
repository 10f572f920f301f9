"""The ticker changes in use: the user's, then the shipped table, then what B3's feeds and the quotes reveal."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import pandas as pd

from carteira.market.flags import Flag, FlagKind, ticker_change_line
from carteira.market.inputs import MarketInputs
from carteira.market.instruments import issuer_of
from carteira.market.kinds import ChangeKind, Source
from carteira.market.ticker_changes import feeds
from carteira.market.ticker_changes.portfolios import PortfolioChanges
from carteira.market.ticker_changes.raw import RawChange, as_frame
from carteira.market.ticker_changes.renames import RenameDetector
from carteira.market.ticker_changes.spans import Boundary, Spans
from carteira.market.ticker_changes.stated import stated_changes

_FLAG_KINDS = {
    ChangeKind.RENAME: FlagKind.RENAME,
    ChangeKind.MERGER: FlagKind.MERGER,
    ChangeKind.SPIN_OFF: FlagKind.SPIN_OFF,
}


def gather_changes(inputs: MarketInputs, spans: Spans, shipped_until: date | None) -> tuple[pd.DataFrame, list[Flag]]:
    """The changes in date order, with `raw.COLUMNS`. Each source adds only what those before it do not speak of."""
    portfolios = PortfolioChanges(inputs.portfolios, spans)
    detector = RenameDetector(inputs, spans.quotes, portfolios)

    known = _KnownChanges(stated_changes(inputs.ticker_changes, spans.quotes, shipped_until), spans)
    known.add(feeds.from_supplement(inputs.handouts, spans))
    renames, rename_flags = detector.detect(known.unexplained_endings(), known.possible_renames(), known.absorbers())
    known.add(renames)
    known.add(portfolios.exchanges(known.unexplained_endings(), known.renames()))
    known.add(feeds.from_ex_marks(known.unexplained_debuts(), spans.quotes))
    known.add(portfolios.early_entries(known.unexplained_endings(), known.unexplained_debuts()))

    flags = [_flag(change, spans) for change in known.changes if change.evidence]
    settled = {(flag.ticker, flag.last_cum_date) for flag in flags}
    flags += [flag for flag in rename_flags if (flag.ticker, flag.last_cum_date) not in settled]

    changes = [_as_conversion(change) for change in known.changes if change.kind != ChangeKind.NONE]
    changes.sort(key=lambda change: (change.first_date, change.old_ticker, change.new_ticker))
    return as_frame(changes), flags


def _flag(change: RawChange, spans: Spans) -> Flag:
    """Says that the change is in use, and gives the line that cancels it."""
    eve = spans.schedule.days.shift(change.first_date, -1)
    cancel = ticker_change_line(change.old_ticker, change.new_ticker, change.first_date, ChangeKind.NONE, "")
    return Flag(change.old_ticker, eve, _FLAG_KINDS[change.kind], change.evidence, cancel, applied=True)


def _as_conversion(change: RawChange) -> RawChange:
    """A merger within one company is a conversion."""
    if change.kind == ChangeKind.MERGER and issuer_of(change.old_ticker) == issuer_of(change.new_ticker):
        return replace(change, kind=ChangeKind.CONVERSION)
    return change


class _KnownChanges:
    """The changes gathered so far, with those of kind `none` that cancel one."""

    def __init__(self, changes: list[RawChange], spans: Spans) -> None:
        self.changes: list[RawChange] = []
        self._spans = spans
        self._by_old_ticker: dict[str, list[RawChange]] = defaultdict(list)
        self._by_new_ticker: dict[str, list[RawChange]] = defaultdict(list)
        self._keep(changes)

    def add(self, changes: Iterable[RawChange]) -> None:
        new: dict[tuple[str, date, str | None], RawChange] = {}
        for change in changes:
            # A ticker ends once, but can spin off several companies.
            spun_off = change.new_ticker if change.is_spin_off else None
            if not self._speaks_of(change):
                new.setdefault((change.old_ticker, change.first_date, spun_off), change)
        self._keep(new.values())

    def renames(self) -> list[RawChange]:
        return [change for change in self.changes if change.kind == ChangeKind.RENAME]

    def unexplained_endings(self) -> list[Boundary]:
        return [ending for ending in self._spans.endings if not self._ends(ending.ticker, ending.day)]

    def unexplained_debuts(self) -> list[Boundary]:
        return [debut for debut in self._spans.debuts if not self._leading_to(debut)]

    def possible_renames(self) -> list[Boundary]:
        """The debuts that nothing explains, or only a merger that B3 lists."""
        return [debut for debut in self._spans.debuts if all(map(_is_listed_merger, self._leading_to(debut)))]

    def absorbers(self) -> set[Boundary]:
        """The debuts into which B3 lists a merger."""
        return {debut for debut in self._spans.debuts if any(map(_is_listed_merger, self._leading_to(debut)))}

    def _keep(self, changes: Iterable[RawChange]) -> None:
        for change in changes:
            self.changes.append(change)
            self._by_old_ticker[change.old_ticker].append(change)
            self._by_new_ticker[change.new_ticker].append(change)

    def _leading_to(self, debut: Boundary) -> list[RawChange]:
        return [change for change in self._by_new_ticker[debut.ticker] if change.is_near(debut.day)]

    def _ends(self, ticker: str, day: date) -> bool:
        return any(change.is_near(day) and not change.is_spin_off for change in self._by_old_ticker[ticker])

    def _speaks_of(self, change: RawChange) -> bool:
        if not change.is_spin_off:
            return self._ends(change.old_ticker, change.first_date)
        return any(
            known.is_near(change.first_date) and known.new_ticker == change.new_ticker
            for known in self._by_old_ticker[change.old_ticker]
        )


def _is_listed_merger(change: RawChange) -> bool:
    return change.kind == ChangeKind.MERGER and change.source == Source.SUPPLEMENT
