"""Why an asset is in an index, or out of it."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.reports import compositions
from carteira.reports.assets import Asset
from carteira.reports.compositions import Composition
from carteira.reports.lookup import NotFoundError
from carteira.results.criteria import CriterionResult, missed_universe, nearest_criterion
from carteira.results.listings import Listing, Listings
from carteira.results.share_history import ShareHistory

_ISSUER_LETTERS = 4


@dataclass(frozen=True)
class Explanation:
    composition: Composition  # its period, stage, dates, inputs and warnings
    ticker: str  # the one traded on the cut-off
    security: str
    name: str | None
    included: bool
    incumbent: bool
    by_own_rule: bool  # our rule's verdict alone, without B3's earlier previews and portfolios as evidence
    clause: str  # empty for an asset that was not a candidate
    reason: str
    rank: int | None
    weight: float | None
    quantity: int | None
    metrics: dict[str, float | None]
    checks: list[CriterionResult]  # the tests that it faced, in order
    caps: list[CriterionResult]  # those that cut its weight: `value` before, `threshold` after
    nearest: CriterionResult | None  # the test that it failed, or else passed most narrowly, if that has a margin
    notes: list[str]  # on this asset: its tickers, and what stands behind the universe
    universe: "Explanation | None"  # the other index's own reason, when it is out for not being in that index


def explain(
    db: DuckDBPyConnection, index_code: str, ticker: str, period: str | None = None, stage: str | None = None
) -> Explanation:
    composition = compositions.load(db, index_code, period, stage)
    listings = Listings(db)
    listing = _find(listings, ticker, composition.cutoff_date)
    candidate = next((asset for asset in composition.candidates if asset.security == listing.security), None)
    asset = candidate or _not_a_candidate(listing, listings, composition.cutoff_date)
    universe, universe_notes = _explain_universe(db, composition, asset)
    return Explanation(
        composition=composition,
        ticker=asset.ticker,
        security=asset.security,
        name=asset.name,
        included=asset.included,
        incumbent=asset.incumbent,
        by_own_rule=bool(asset.by_own_rule),
        clause=asset.clause,
        reason=asset.reason,
        rank=asset.rank,
        weight=asset.weight,
        quantity=asset.quantity,
        metrics=asset.metrics,
        checks=[check for check in asset.checks if not check.is_cap],
        caps=[check for check in asset.checks if check.is_cap],
        nearest=nearest_criterion(asset.checks),
        notes=_notes(asset, listing.ticker, ShareHistory(db, listings)) + universe_notes,
        universe=universe,
    )


def _find(listings: Listings, ticker: str, day: date) -> Listing:
    code = ticker.strip().upper().removesuffix(".SA")
    if code not in listings.by_ticker:
        issuer = code[:_ISSUER_LETTERS]
        alike = sorted(known for known in listings.by_ticker if known[:_ISSUER_LETTERS] == issuer)
        problem = phrase("no quotes of {given!s} are held", given=code)
        if alike:
            problem += "; " + phrase("that issuer has {tickers}", tickers=", ".join(alike))
        raise NotFoundError(problem)
    return listings.of(code, day)


def _not_a_candidate(listing: Listing, listings: Listings, cutoff: date) -> Asset:
    first = listings.by_security[listing.security][0]
    if first.first_date > cutoff:
        why = phrase("its first quote is of {day}, after the cut-off", day=first.first_date)
    else:
        why = phrase(
            "it was not quoted near the cut-off, or the index does not take its kind of asset ({instrument})",
            instrument=first.instrument,
        )
    return Asset(
        ticker=listings.code_on(listing.security, cutoff),
        security=listing.security,
        name=listing.name,
        share_class=listing.share_class,
        sector=listing.sector,
        included=False,
        incumbent=False,
        by_own_rule=False,
        clause="",
        reason=phrase("not a candidate: {why}", why=why),
        weight=None,
        outgoing_weight=None,
        quantity=None,
        close=None,
        rank=None,
        metrics={},
        checks=[],
    )


def _notes(asset: Asset, asked_as: str, history: ShareHistory) -> list[str]:
    notes = []
    if asked_as != asset.ticker:
        notes.append(phrase("{asked_as!s} traded as {ticker} on the cut-off", asked_as=asked_as, ticker=asset.ticker))
    for change in history.successions(asset.security, date.min, date.max):
        notes.append(phrase("Its history has a {change}", change=change.describe()))
    if asset.included != bool(asset.by_own_rule):
        if asset.by_own_rule:
            notes.append(phrase("{clause} decided this name: by our rule alone it would be in", clause=asset.clause))
        else:
            notes.append(phrase("{clause} decided this name: by our rule alone it would be out", clause=asset.clause))
    return notes


def _explain_universe(
    db: DuckDBPyConnection, composition: Composition, asset: Asset
) -> tuple[Explanation | None, list[str]]:
    """For an asset that is out for not being in another index: that index's own reason, and notes on it."""
    source = missed_universe(asset.checks, composition.inputs)
    if source is None:
        return None, []
    other_index = source.name.removesuffix(" universe")
    notes = [phrase("The universe is {basis}: {detail}", basis=source.basis, detail=source.detail)]
    try:
        universe = explain(db, other_index, asset.ticker, composition.period, composition.stage)
    except NotFoundError as error:
        return None, [*notes, phrase("{index}'s own reason is not known: {error}", index=other_index, error=error)]
    if universe.included:
        notes.append(
            phrase("By our reading of {index}'s rules it would be in, but B3's portfolio lacks it", index=other_index)
        )
    return universe, notes
