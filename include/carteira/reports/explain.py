"""Why an asset is in an index, or out of it."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports import compositions
from carteira.reports.assets import Asset, Check
from carteira.reports.compositions import Composition
from carteira.reports.lookup import Listing, Listings, NotFoundError
from carteira.reports.share_history import ShareHistory, describe_change


@dataclass(frozen=True)
class Explanation:
    composition: Composition  # its period, stage, dates, inputs and warnings
    ticker: str  # the code traded on the cut-off
    name: str | None
    included: bool
    incumbent: bool
    by_own_rule: bool  # our rule's verdict alone, without B3's earlier previews and portfolios as evidence
    clause: str  # empty for an asset that was not a candidate
    reason: str
    rank: int | None
    weight: float | None
    quantity: int | None
    metrics: dict[str, float]
    checks: list[Check]  # the tests that it faced, in order
    caps: list[Check]  # those that cut its weight: `value` before, `threshold` after
    nearest: Check | None  # the test that it failed, or else passed most narrowly, if that has a margin
    notes: list[str]  # on this asset: its codes, and what stands behind the universe
    universe: "Explanation | None"  # the other index's own reason, when it is out for not being in that index


def explain(
    db: DuckDBPyConnection, index_code: str, ticker: str, period: str | None = None, stage: str | None = None
) -> Explanation:
    composition, listings = compositions.load(db, index_code, period, stage), Listings(db)
    listing = _find(listings, ticker, composition.cutoff_date)
    asset = next((asset for asset in composition.candidates if asset.security == listing.security), None)
    code = asset.ticker if asset else listings.code_on(listing.security, composition.cutoff_date)
    notes = [f"{listing.ticker} traded as {code} on the cut-off"] * (code != listing.ticker)
    changes = ShareHistory(db, listings).changes(listing.security, date.min, date.max)
    notes += [f"Its history has a {describe_change(change)}" for change in changes]
    checks = asset.checks if asset else []
    by_own_rule = _by_own_rule(db, composition, code)
    if asset and asset.included != by_own_rule:
        verdict = "in" if by_own_rule else "out"
        notes.append(f"{asset.clause} decided this name: by our rule alone it would be {verdict}")
    universe = None
    if other := universe_missed(checks, composition.inputs):
        other_code = other["name"].removesuffix(" universe")
        notes.append(f"The universe is {other['basis']}: {other['detail']}")
        try:
            universe = explain(db, other_code, code, composition.period, composition.stage)
        except NotFoundError as error:
            notes.append(f"{other_code}'s own reason is not known: {error}")
        if universe and universe.included:
            notes.append(f"By our reading of {other_code}'s rules it would be in, but B3's portfolio lacks it")
    return Explanation(
        composition=composition,
        ticker=code,
        name=asset.name if asset else listing.name,
        checks=[check for check in checks if not check.is_cap],
        caps=[check for check in checks if check.is_cap],
        nearest=nearest_check(checks),
        notes=notes,
        by_own_rule=by_own_rule,
        universe=universe,
        **_verdict(asset, listings.by_security[listing.security][0], composition),
    )


def nearest_check(checks: list[Check]) -> Check | None:
    """The test that left the asset out, or else the one that came nearest to doing so."""
    deciding = [check for check in checks if not check.passed] or checks
    return min((c for c in deciding if c.margin is not None), key=lambda check: abs(check.margin or 0), default=None)


def universe_missed(checks: list[Check], inputs: list[dict[str, str]]) -> dict[str, str] | None:
    """The input that names the other index, for an asset that is out for not being in it."""
    missed = {f"{check.test.removeprefix('be in ')} universe" for check in checks if not check.passed}
    return next((source for source in inputs if source["name"] in missed), None)


def _by_own_rule(db: DuckDBPyConnection, composition: Composition, ticker: str) -> bool:
    sql = """SELECT by_own_rule FROM candidate_revisions
        WHERE index_code = ? AND period = ? AND stage = ? AND revision = ? AND ticker = ?"""
    key = [composition.index_code, composition.period, composition.stage, composition.revision, ticker]
    return any(verdict for (verdict,) in db.execute(sql, key).fetchall())


def _find(listings: Listings, ticker: str, day: date) -> Listing:
    code = ticker.strip().upper().removesuffix(".SA")
    if code not in listings.by_ticker:
        alike = ", ".join(sorted(known for known in listings.by_ticker if known[:4] == code[:4]))
        raise NotFoundError(f"no quotes of {code} are held" + (f"; that issuer has {alike}" if alike else ""))
    return listings.of(code, day)


def _verdict(asset: Asset | None, first: Listing, composition: Composition) -> dict:
    if asset:
        names = ("included", "incumbent", "clause", "reason", "rank", "weight", "quantity", "metrics")
        return {name: getattr(asset, name) for name in names}
    if first.first_date > composition.cutoff_date:
        why = f"its first quote is of {first.first_date}, after the cut-off"
    else:
        why = f"it was not quoted near the cut-off, or the index does not take its kind of asset ({first.instrument})"
    blank = dict.fromkeys(("rank", "weight", "quantity"))
    return blank | {
        "included": False,
        "incumbent": False,
        "clause": "",
        "reason": f"not a candidate: {why}",
        "metrics": {},
    }
