"""The view of the flows, which the page and the report share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.reports.flows import exports, summing
from carteira.reports.flows.records import AssetFlow, Flows
from carteira.reports.lookup import NotFoundError
from carteira.reports.tables import TABLE_FORMATS, Export, write
from carteira.results.rows import column, scalar
from carteira.settings import load_settings
from carteira.web.wording import Wording

_LAST_EVENING_OF_PERIOD = """SELECT max(as_of) FROM forecasts
WHERE period = ? AND index_code IN (SELECT unnest(string_split(?, ' ')))"""


@dataclass(frozen=True)
class FlowsView:
    flows: Flows | None = None
    missing: str | None = None  # why there are none
    days: list[date] = field(default_factory=list)  # the evenings to choose from
    tracked_codes: list[str] = field(default_factory=list)
    chosen_code: str | None = None

    @property
    def assets(self) -> list[AssetFlow]:
        """The largest first, whether bought or sold."""
        return sorted(self.flows.assets if self.flows else [], key=lambda asset: -abs(asset.expected_value))

    @property
    def moves(self) -> list[AssetFlow]:
        """One for each entry, exit and name in doubt, with only that index's part. The largest first."""
        moves = []
        for asset in self.assets:
            moves += [asset.only(part) for part in asset.parts if part.enters_or_leaves or part.is_in_doubt]
        return sorted(moves, key=lambda move: -abs(move.expected_value))


def load(db: DuckDBPyConnection, home: Home, as_of: date | None, index_code: str | None) -> FlowsView:
    """A mistake in the settings is said in the view, like any other reason for having no flows."""
    days = column(db, "SELECT DISTINCT as_of FROM forecasts ORDER BY as_of DESC")
    chosen_code = index_code.strip().upper() if index_code else None
    tracked_codes = []
    try:
        tracked = _tracked(home)
        tracked_codes = list(tracked)
        flows = summing.load(db, tracked, as_of, [chosen_code] if chosen_code else [])
    except CarteiraError as error:
        return FlowsView(None, str(error), days, tracked_codes, chosen_code)
    return FlowsView(flows, None, days, tracked_codes, chosen_code)


def export(words: Wording, view: FlowsView, format: str, by_index: bool) -> Export:
    if format not in TABLE_FORMATS:
        message = words.gettext("no format %(format)s; there are %(formats)s")
        raise NotFoundError(message % {"format": repr(format), "formats": ", ".join(TABLE_FORMATS)})
    if view.flows is None:
        raise NotFoundError(view.missing)
    table = exports.by_index(view.flows) if by_index else exports.by_asset(view.flows)
    return write(table, format)


def for_report(
    db: DuckDBPyConnection, words: Wording, home: Home, period: str | None, index_codes: Sequence[str]
) -> FlowsView | None:
    """Of the last evening that forecast `period`; without one, of the next rebalance.

    None if no money tracks the report's indices.
    """
    try:
        tracked = _tracked(home)
        codes = [code for code in tracked if code in index_codes or not index_codes]
        if not codes:
            return None
        if period is None:
            return FlowsView(summing.load(db, tracked, index_codes=codes))
        return FlowsView(_of_period(db, words, tracked, period, codes))
    except CarteiraError as error:
        return FlowsView(missing=str(error))


def _of_period(
    db: DuckDBPyConnection, words: Wording, tracked: dict[str, float], period: str, codes: list[str]
) -> Flows:
    as_of = scalar(db, _LAST_EVENING_OF_PERIOD, period, " ".join(codes))
    flows = summing.load(db, tracked, as_of, codes) if as_of else None
    # An annual index forecasts January all year, while the others' flows are of an earlier rebalance.
    if flows is None or flows.period != period:
        message = words.gettext("no forecast of %(period)s is stored for %(indices)s, so its flows are not known")
        raise NotFoundError(message % {"period": words.period(period), "indices": ", ".join(codes)})
    return flows


def _tracked(home: Home) -> dict[str, float]:
    return {code: amount for code, amount in load_settings(home).flows.tracked.items() if amount > 0}
