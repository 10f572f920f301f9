"""Sums the flows of the tracked indices, and names each one that cannot be summed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.errors import CarteiraError
from carteira.language import phrase
from carteira.reports import departures
from carteira.reports.flows import caveats, rebalances
from carteira.reports.flows.evening import Evening
from carteira.reports.flows.one_index import LeftOutError, index_flows
from carteira.reports.flows.rebalances import ForecastDates
from carteira.reports.flows.records import AssetFlow, Flows, IndexFlows, Part
from carteira.reports.lookup import NotFoundError, RunningIndex, find_index, running_indices, synthetic_notes
from carteira.reports.trades import VOLUME_DAYS
from carteira.results.folder import is_synthetic, last_day

MOST_VOLUME_DAYS = 252


class NoAmountsError(CarteiraError):
    def __init__(self) -> None:
        super().__init__(
            phrase(
                "flows need the money that tracks each index, and none is set. In settings.toml in the data folder, "
                "add the line `[flows.tracked]`, and under it one line for each index with your own estimate in R$, "
                "in the form `IBOV = 30e9`"
            )
        )


def load(
    db: DuckDBPyConnection,
    tracked: Mapping[str, float],
    as_of: date | None = None,
    index_codes: Sequence[str] = (),
    tickers: Sequence[str] = (),
    volume_days: int = VOLUME_DAYS,
) -> Flows:
    """From the last forecasts made on or before `as_of`. `tracked` has R$ by index code.

    `index_codes` limits what is summed, and `tickers` what is listed.
    """
    if not 1 <= volume_days <= MOST_VOLUME_DAYS:
        raise NotFoundError(
            phrase(
                "the average volume is of 1 to {most} trading days, not {given!s}",
                most=MOST_VOLUME_DAYS,
                given=volume_days,
            )
        )
    chosen = _chosen_indices(db, tracked, index_codes)
    wanted_day = as_of or last_day(db) or date.max
    lead, left_out = _match_forecasts(db, chosen, wanted_day)

    evening = Evening(db, lead.as_of, volume_days)
    indices = []
    for code in [index.index_code for index in chosen if index.index_code not in left_out]:
        try:
            indices.append(index_flows(db, evening, code, tracked[code]))
        except LeftOutError as reason:
            left_out[code] = str(reason)
    if not indices:
        raise _nothing_to_sum(left_out)

    warnings = synthetic_notes(db)
    for code, why in left_out.items():
        warnings.append(
            phrase(
                "INCOMPLETE: {index} (R$ {amount:,.0f}) is left out: {why}", index=code, amount=tracked[code], why=why
            )
        )
    if lead.as_of != wanted_day:
        warnings.append(
            phrase("There is no forecast of {wanted}; these flows are of {day}", wanted=wanted_day, day=lead.as_of)
        )
    warnings += departures.notices(db)
    warnings += caveats.of_indices(db, evening, indices)
    assets = _only(evening, _summed_by_asset(evening, indices), tickers, warnings)
    warnings += caveats.of_assets(evening, assets, lead.start_date)
    if len(evening.loaded_days) < volume_days:
        warnings.append(
            phrase(
                "Only {stored} of the {wanted} days of the average volume are stored",
                stored=len(evening.loaded_days),
                wanted=volume_days,
            )
        )

    return Flows(
        as_of=lead.as_of,
        period=lead.period,
        start_date=lead.start_date,
        volume_days=volume_days,
        indices=indices,
        left_out=left_out,
        assets=assets,
        synthetic=is_synthetic(db),
        warnings=warnings,
    )


def _chosen_indices(
    db: DuckDBPyConnection, tracked: Mapping[str, float], index_codes: Sequence[str]
) -> list[RunningIndex]:
    """Those with money, the most first."""
    with_money = [code for code, amount in tracked.items() if amount > 0]
    if not with_money:
        raise NoAmountsError
    running = running_indices(db)
    unknown = [code for code in with_money if code not in running]
    if unknown:
        raise NotFoundError(
            phrase(
                "`flows.tracked` names {unknown!s}, but no such index runs in this data folder; there are {indices}",
                unknown=", ".join(unknown),
                indices=", ".join(running),
            )
        )
    asked = {find_index(db, code).index_code for code in index_codes}
    without_money = sorted(asked.difference(with_money))
    if without_money:
        raise NotFoundError(phrase("`flows.tracked` has no amount for {indices}", indices=", ".join(without_money)))
    codes = sorted(asked or with_money, key=lambda code: (-tracked[code], code))
    return [running[code] for code in codes]


def _match_forecasts(
    db: DuckDBPyConnection, indices: list[RunningIndex], by: date
) -> tuple[ForecastDates, dict[str, str]]:
    """The evening and the rebalance to sum for, and why each index that has no forecast of them is left out."""
    found = {}
    left_out = {}
    for index in indices:
        dates = rebalances.latest_forecast(db, index.index_code, by)
        if dates:
            found[index.index_code] = dates
        else:
            why = phrase("no forecast of it had been made by {day}", day=by)
            if index.needs:
                why = phrase("{why}, and it needs {needs}", why=why, needs=index.needs)
            left_out[index.index_code] = why
    if not found:
        raise _nothing_to_sum(left_out)

    lead = rebalances.leading(list(found.values()))
    for code, dates in found.items():
        mismatch = rebalances.mismatch(dates, lead)
        if mismatch:
            left_out[code] = phrase(
                "{mismatch}. `carteira flows --index {index}` shows it alone", mismatch=mismatch, index=code
            )
    return lead, left_out


def _nothing_to_sum(left_out: dict[str, str]) -> NotFoundError:
    reasons = ". ".join(f"{code}: {why}" for code, why in left_out.items())
    return NotFoundError(phrase("no flows can be computed. {reasons}", reasons=reasons))


def _summed_by_asset(evening: Evening, indices: list[IndexFlows]) -> list[AssetFlow]:
    by_security: dict[str, list[Part]] = defaultdict(list)
    for index in indices:
        for part in index.parts:
            by_security[part.security].append(part)
    assets = []
    for security, parts in by_security.items():
        listing = evening.listing(security)
        asset = AssetFlow(
            security=security,
            ticker=listing.ticker,
            name=listing.name,
            close=parts[0].close,
            average_volume=evening.average_volume(security),
            parts=sorted(parts, key=lambda part: -abs(part.expected_value)),
        )
        assets.append(asset)
    return sorted(assets, key=lambda asset: (-asset.expected_value, asset.ticker))


def _only(evening: Evening, assets: list[AssetFlow], tickers: Sequence[str], warnings: list[str]) -> list[AssetFlow]:
    """The assets of `tickers`, under any code that they have had. All, if none is given."""
    if not tickers:
        return assets
    with_flow = {asset.security for asset in assets}
    wanted = set()
    for ticker in dict.fromkeys(text.strip().upper() for text in tickers):
        if ticker not in evening.listings.by_ticker:
            raise NotFoundError(phrase("no asset has traded as {given!s}", given=ticker))
        security = evening.security(ticker)
        wanted.add(security)
        if security not in with_flow:
            warnings.append(phrase("{given!s} has no flow in these indices", given=ticker))
    return [asset for asset in assets if asset.security in wanted]
