"""Companies' registration forms (Formulário Cadastral, FCA), for their tickers and units. The subject is the year."""

import pandas as pd

from carteira.calendar import Schedule
from carteira.feeds import timing
from carteira.feeds.cvm.filings import EACH_FILING, MOST_ATTEMPTS, latest_filing
from carteira.feeds.dataset import Dataset, Destination
from carteira.feeds.feed import EachYear, Feed
from carteira.formats import cvm_registry
from carteira.language import phrase
from carteira.quality.expectations import WARNING, between
from carteira.quality.suite import Suite
from carteira.transport.addresses import CVM, FileAddress


def _unit_size(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    return rows["unit_common"] + rows["unit_preferred"]


_DATASET = Dataset(
    name="registered_securities",
    checks=Suite(
        named_by=("cnpj", "ticker", "as_of"),
        required=("cnpj", "as_of", "kind"),
        expectations=[between("unit_size", 2, 20, phrase("a unit holds from 2 to 20 shares"), WARNING)],
        derived={"unit_size": _unit_size},
    ),
    imports_merge=EACH_FILING,
)

REGISTRATION_FORMS = Feed(
    name="CVM's FCA",
    title=phrase("CVM's registration forms of {}"),
    kind="cvm_registry",
    logged_as=phrase("registry"),
    address=FileAddress(CVM, "DOC/FCA/DADOS/fca_cia_aberta_{}.zip"),
    parse=lambda payload: cvm_registry.parse(payload.content, payload.name),
    fills=[Destination(_DATASET, EACH_FILING)],
    due=timing.weekly_and_at_cutoffs,
    subjects=EachYear(first_year=2018),  # earlier years name no tickers
    most_attempts=MOST_ATTEMPTS,
    probe=lambda probe: latest_filing(probe, _DATASET),
)
