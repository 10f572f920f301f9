"""Companies' reference forms (Formulário de Referência, FRE), for their free float. The subject is the year."""

import pandas as pd

from carteira.calendar import Schedule
from carteira.feeds import timing
from carteira.feeds.cvm.filings import EACH_FILING, MOST_ATTEMPTS, latest_filing
from carteira.feeds.dataset import Dataset, Destination
from carteira.feeds.feed import EachYear, Feed
from carteira.feeds.merge_rules import Replace
from carteira.formats import cvm
from carteira.language import phrase
from carteira.quality.derived import key, smallest
from carteira.quality.expectations import between, not_negative, positive, unique
from carteira.quality.suite import Suite
from carteira.transport.addresses import CVM, FileAddress


def _floating_shares(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    return rows["quantity"].where(rows["quantity"] > 0)


_FREE_FLOAT = Dataset(
    name="free_float",
    checks=Suite(
        named_by=("ticker", "cnpj", "as_of"),
        required=("as_of",),
        expectations=[
            unique("key", phrase("an asset has one figure a day")),
            not_negative("smallest", phrase("no count is negative")),
            between("floating", 101, None, phrase("free_float is a number of shares, not a fraction or a percentage")),
        ],
        derived={
            "key": key("ticker", "cnpj", "as_of"),
            "smallest": smallest("quantity", "common", "preferred"),
            "floating": _floating_shares,
        },
    ),
    imports_merge=Replace(keys=("source", "ticker", "as_of"), dated_by="as_of"),
)

_CLASS_FLOATS = Dataset(
    name="class_floats",
    checks=Suite(
        named_by=("cnpj", "as_of", "share_class"),
        required=("cnpj", "as_of", "share_class", "quantity"),
        expectations=[unique("key", phrase("a class has one figure in a form")), positive("quantity")],
        derived={"key": key("cnpj", "as_of", "share_class")},
    ),
    imports_merge=EACH_FILING,
)

REFERENCE_FORMS = Feed(
    name="CVM's FRE",
    title=phrase("CVM's reference forms of {}"),
    kind="cvm",
    logged_as=phrase("free_float"),
    address=FileAddress(CVM, "DOC/FRE/DADOS/fre_cia_aberta_{}.zip"),
    parse=lambda payload: cvm.parse(payload.content, payload.name),
    fills=[
        Destination(_FREE_FLOAT, Replace(keys=("source", "cnpj", "as_of"), dated_by="as_of"), source="cvm"),
        Destination(_CLASS_FLOATS, EACH_FILING),
    ],
    due=timing.weekly_and_at_cutoffs,  # B3 takes the float from the forms filed by the cut-off
    subjects=EachYear(first_year=2010),
    most_attempts=MOST_ATTEMPTS,
    probe=lambda probe: latest_filing(probe, _FREE_FLOAT),
)
