"""Each security's free float as its company had reported it to CVM by a day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.market.market import Market

# The days of turnover that tell which of a company's preferred classes is its main one.
_TURNOVER_DAYS = 250


@dataclass(frozen=True)
class ReportedFloats:
    securities: np.ndarray
    shares: np.ndarray  # as counted on `known_on`, before any later split
    known_on: np.ndarray  # row of the day on which CVM received the form


@dataclass(frozen=True)
class _Listing:
    """One class of a company, with what its latest reference form (FRE) says."""

    security: int
    share_class: str
    price: float
    turnover: float
    cnpj: str
    known_on: int
    common: float
    preferred: float


@dataclass(frozen=True)
class _Unit:
    """The shares that make up one unit."""

    common: float
    preferred: float
    share_class: str  # of the preferred ones


def reported_floats(market: Market, row: int) -> ReportedFloats:
    """From each company's latest form. A security is left out when the forms do not give its float."""
    day = pd.Timestamp(market.panel.days[row])
    forms = _filed_by(market.inputs.free_float, day)
    forms = forms[forms.source == "cvm"].drop_duplicates("cnpj", keep="last")
    if forms.empty:
        return ReportedFloats(np.array([], int), np.array([], float), np.array([], int))
    registered = _filed_by(market.inputs.registered_securities, day)
    units = _units(registered, day)
    by_class = _class_floats(market, forms)

    companies = _companies(market, row, registered)

    shares = np.full(market.count, np.nan)
    known_on = np.zeros(market.count, dtype=int)
    for cnpj, listings in _listings(market, row, companies, forms).items():
        for listing in listings:
            shares[listing.security] = _float_of(listing, listings, by_class.get(cnpj, {}), units.get(cnpj))
            known_on[listing.security] = listing.known_on
    securities = np.flatnonzero(shares > 0)
    return ReportedFloats(securities, shares[securities], known_on[securities])


def _filed_by(rows: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    return rows[rows.as_of <= day].sort_values("as_of", kind="stable")


def _still_traded(registered: pd.DataFrame, day: pd.Timestamp, keys: list[str]) -> pd.DataFrame:
    """For each key, the row of the latest form that has one, unless that form says that its trading has ended."""
    latest = registered[registered.as_of == registered.groupby(keys).as_of.transform("max")]
    ended = latest.last_date < day
    return latest[~ended].drop_duplicates(keys, keep="last")


def _companies(market: Market, row: int, registered: pd.DataFrame) -> pd.DataFrame:
    """Each `security` with its company's `cnpj`.

    The registration form (FCA) says who had a code on the day, while B3's list knows only who has it today. Forms often
    name one class only, so both are matched by the code's first four characters.
    """
    day = pd.Timestamp(market.panel.days[row])
    spells = market.identity.spells
    spells = spells[spells.first_date <= day]
    codes_so_far = pd.DataFrame({"security": spells.security, "issuer": spells.ticker.str[:4].astype("str")})
    stated = _still_traded(registered.dropna(subset="ticker"), day, ["cnpj", "ticker"])
    stated = stated.assign(issuer=stated.ticker.str[:4])
    stated = stated[["issuer", "cnpj", "as_of"]].merge(codes_so_far)
    listed = market.inputs.companies[["issuer", "cnpj"]].dropna().merge(market.issuers)

    claims = stated.assign(in_form=1).merge(listed.assign(in_list=1), how="outer")
    code_of_the_day = market.tickers(row).astype("U4")[claims.security.to_numpy(int)]
    claims = claims.assign(current=claims.issuer == code_of_the_day)
    best_last = claims.sort_values(["current", "in_form", "in_list", "as_of", "cnpj"], na_position="first")
    return best_last.drop_duplicates("security", keep="last")[["security", "cnpj"]]


def _listings(market: Market, row: int, companies: pd.DataFrame, forms: pd.DataFrame) -> dict[str, list[_Listing]]:
    """By CNPJ, the company's shares and units that have traded by the day."""
    securities = np.flatnonzero(market.equities & (market.panel.last_quoted[row] >= 0))
    recent = market.panel.volume[max(row + 1 - _TURNOVER_DAYS, 0) : row + 1]
    traded = pd.DataFrame(
        {
            "security": securities,
            "share_class": market.share_classes[securities],
            "price": market.prices.price[row, securities],
            "turnover": recent.sum(axis=0)[securities],
        }
    )
    forms = forms.assign(known_on=np.maximum(market.panel.rows(forms.as_of), 0))
    rows = traded.merge(companies).merge(forms[["cnpj", "known_on", "common", "preferred"]])
    listings: dict[str, list[_Listing]] = {}
    for fields in rows.to_dict("records"):
        listings.setdefault(fields["cnpj"], []).append(_Listing(**fields))
    return listings


def _class_floats(market: Market, forms: pd.DataFrame) -> dict[str, dict[str, float]]:
    """By CNPJ and preferred class, the floating shares in the same filing as the totals."""
    by_class: dict[str, dict[str, float]] = {}
    stated = market.inputs.class_floats.merge(forms[["cnpj", "as_of"]])
    for cnpj, share_class, quantity in zip(stated.cnpj, stated.share_class, stated.quantity, strict=True):
        by_class.setdefault(cnpj, {})[share_class] = quantity
    return by_class


def _units(registered: pd.DataFrame, day: pd.Timestamp) -> dict[str, _Unit]:
    """By CNPJ, since some companies leave the unit's code blank."""
    stated = _still_traded(registered.dropna(subset="unit_common"), day, ["cnpj"])
    units = map(_Unit, stated.unit_common, stated.unit_preferred, stated.unit_class)
    return dict(zip(stated.cnpj, units, strict=True))


def _float_of(listing: _Listing, company: list[_Listing], by_class: dict[str, float], unit: _Unit | None) -> float:
    if listing.share_class == "ON":
        return listing.common
    if listing.share_class == "UNT":
        return _unit_float(listing, by_class, unit or _unit_from_prices(listing, company))
    return _preferred_float(listing, company, by_class)


def _preferred_float(listing: _Listing, company: list[_Listing], by_class: dict[str, float]) -> float:
    """The class's own line. Without one, the most traded class has what the other listed classes leave."""
    if listing.share_class in by_class:
        return by_class[listing.share_class]
    preferred = [other for other in company if other.share_class.startswith("PN")]
    if listing.turnover < max(other.turnover for other in preferred):
        return np.nan
    listed_classes = {other.share_class for other in preferred}
    return listing.preferred - sum(by_class.get(share_class, 0) for share_class in listed_classes)


def _unit_float(listing: _Listing, by_class: dict[str, float], unit: _Unit | None) -> float:
    """As many units as the floating shares could form (B3's circular 165/2021-PRE)."""
    if unit is None:
        return np.nan
    preferred = by_class.get(unit.share_class, listing.preferred)
    possible = np.minimum(listing.common / unit.common, preferred / unit.preferred)
    return float(np.floor(possible))


def _unit_from_prices(listing: _Listing, company: list[_Listing]) -> _Unit | None:
    """For a unit that no form describes: one common share, and as many preferred ones as its price pays for."""
    prices = [other.price for other in company if other.share_class != "UNT" and other.price > 0]
    if not prices or not listing.price > 0:
        return None
    shares = round(listing.price / np.mean(prices))
    return _Unit(common=1, preferred=max(shares - 1, 1), share_class="PN")
