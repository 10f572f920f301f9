"""What kind of paper a ticker is."""

import re
from collections.abc import Collection
from enum import StrEnum

import pandas as pd


class Instrument(StrEnum):
    SHARE = "share"
    UNIT = "unit"
    FUND = "fund"  # a real-estate fund (FII)
    BDR = "bdr"
    OTHER = "other"  # paper that no index holds, such as ETFs, rights and receipts


EQUITIES = (Instrument.SHARE, Instrument.UNIT)
# Sanctioned, concordata, out-of-court and judicial recovery, special administration, intervention, other conditions.
SPECIAL_SITUATIONS = (5, 6, 7, 8, 9, 11, 58)
_REAL_ESTATE_FUNDS = 12
_CLASS_BY_SUFFIX = {"3": "ON", "4": "PN", "5": "PNA", "6": "PNB", "7": "PNC", "8": "PND", "11": "UNT", "34": "DRN"}
_CLASS_BY_ISIN = {"ACNOR": "ON", "ACNPR": "PN", "ACNPA": "PNA", "ACNPB": "PNB", "ACNPC": "PNC", "ACNPD": "PND"}


def class_of_ticker(ticker: str) -> str:
    return _CLASS_BY_SUFFIX.get(ticker[4:], "")


def class_of_isin(isin: str) -> str | None:
    return "UNT" if isin[6:9] in ("CDA", "UNT") else _CLASS_BY_ISIN.get(isin[6:11])


def describe(codes: pd.DataFrame, known_funds: Collection[str] = ()) -> pd.DataFrame:
    """Add `instrument`, and take the class from the ticker where a plain file gave none (`is_guessed`).

    `known_funds` are the tickers that B3 has held in IFIX, which it does not always print in the funds' group.
    """
    bdi = codes.first_bdi.fillna(2)
    guessed = codes.ticker.map(class_of_ticker).mask(bdi.isin((_REAL_ESTATE_FUNDS, 13, 14)), "CI")
    classes = codes.share_class.astype(object).fillna(guessed)
    is_fund = (classes == "CI") & ((codes.bdi == _REAL_ESTATE_FUNDS) | codes.ticker.isin(list(known_funds)))
    bdi = bdi.mask(is_fund, _REAL_ESTATE_FUNDS)
    kinds = [_instrument(*row) for row in zip(classes, bdi, codes["isin"].astype(object).fillna(""), strict=True)]
    instruments = pd.Series(kinds, index=codes.index, dtype=object)
    return codes.assign(share_class=classes, instrument=instruments, is_guessed=codes.share_class.isna())


def _instrument(share_class: str, bdi: int, isin: str) -> str:
    if share_class == "DRN":
        return "bdr"
    if share_class == "CI":
        return "fund" if bdi == _REAL_ESTATE_FUNDS else "other"
    # Rights, warrants and BDRs can be printed with a share's or a unit's class.
    if bdi in (10, 22, 34, 35, 36) or isin[6:9] == "BDR":
        return "other"
    if share_class == "UNT":
        return "unit"
    return "share" if re.fullmatch("ON|PN[A-Z]?", share_class) else "other"
