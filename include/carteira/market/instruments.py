"""What kind of paper a ticker is."""

import re
from collections.abc import Collection
from enum import StrEnum

import pandas as pd

from carteira.language import phrase


class Instrument(StrEnum):
    SHARE = phrase("share")
    UNIT = phrase("unit")
    FUND = phrase("fund")  # a real-estate fund (FII)
    BDR = phrase("bdr")
    OTHER = phrase("other")  # paper that no index holds, such as ETFs, rights and receipts


EQUITIES = (Instrument.SHARE, Instrument.UNIT)

# COTAHIST's bulletin groups (CODBDI).
_STANDARD_LOT = 2
_REAL_ESTATE_FUNDS = 12
_ALL_FUNDS = (_REAL_ESTATE_FUNDS, 13, 14)
_RIGHTS_WARRANTS_AND_BDRS = (10, 22, 34, 35, 36)
# Sanctioned, concordata, out-of-court and judicial recovery, special administration, intervention, other conditions.
SPECIAL_SITUATIONS = (5, 6, 7, 8, 9, 11, 58)

_FUND_CLASS = "CI"
_UNIT_CLASS = "UNT"
_BDR_CLASS = "DRN"
_SHARE_CLASS = re.compile("ON|PN[A-Z]?")
_CLASS_BY_SUFFIX = {"3": "ON", "4": "PN", "5": "PNA", "6": "PNB", "7": "PNC", "8": "PND", "11": "UNT", "34": "DRN"}
_CLASS_BY_ISIN = {"ACNOR": "ON", "ACNPR": "PN", "ACNPA": "PNA", "ACNPB": "PNB", "ACNPC": "PNC", "ACNPD": "PND"}


def issuer_of(ticker: str) -> str:
    """PETR for PETR4."""
    return ticker[:4]


def suffix_of(ticker: str) -> str:
    """4 for PETR4."""
    return ticker[4:]


def issuer_of_isin(isin: str) -> str:
    """PETR for BRPETRACNPR6."""
    return isin[2:6]


def class_of_ticker(ticker: str) -> str:
    return _CLASS_BY_SUFFIX.get(suffix_of(ticker), "")


def class_of_isin(isin: str) -> str | None:
    if _paper_of_isin(isin) in ("CDA", "UNT"):
        return _UNIT_CLASS
    return _CLASS_BY_ISIN.get(isin[6:11])


def _paper_of_isin(isin: str) -> str:
    return isin[6:9]


def with_instruments(codes: pd.DataFrame, known_funds: Collection[str] = ()) -> pd.DataFrame:
    """Add `instrument`, and take the class from the ticker where a plain file gave none (`is_guessed`).

    `known_funds` are the tickers that B3 has held in IFIX, which it does not always print in the funds' group.
    """
    groups = codes.first_bdi.fillna(_STANDARD_LOT)
    guessed = codes.ticker.map(class_of_ticker).mask(groups.isin(_ALL_FUNDS), _FUND_CLASS)
    classes = codes.share_class.astype(object).fillna(guessed)
    in_real_estate = (codes.bdi == _REAL_ESTATE_FUNDS) | codes.ticker.isin(list(known_funds))
    groups = groups.mask((classes == _FUND_CLASS) & in_real_estate, _REAL_ESTATE_FUNDS)
    isins = codes["isin"].astype(object).fillna("")
    instruments = [_instrument(*facts).value for facts in zip(classes, groups, isins, strict=True)]
    return codes.assign(
        share_class=classes,
        instrument=pd.Series(instruments, index=codes.index, dtype=object),
        is_guessed=codes.share_class.isna(),
    )


def _instrument(share_class: str, group: int, isin: str) -> Instrument:
    if share_class == _BDR_CLASS:
        return Instrument.BDR
    if share_class == _FUND_CLASS:
        return Instrument.FUND if group == _REAL_ESTATE_FUNDS else Instrument.OTHER
    # Rights, warrants and BDRs can be printed with a share's or a unit's class.
    if group in _RIGHTS_WARRANTS_AND_BDRS or _paper_of_isin(isin) == "BDR":
        return Instrument.OTHER
    if share_class == _UNIT_CLASS:
        return Instrument.UNIT
    return Instrument.SHARE if _SHARE_CLASS.fullmatch(share_class) else Instrument.OTHER
