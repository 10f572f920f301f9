"""Fetches CVM's yearly files. They hold only each company's latest filing, so history is what we save as it passes."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date

from carteira.fetching import issuers
from carteira.fetching.fetcher import Fetcher, Round
from carteira.loading.parsing import KINDS
from carteira.transport import addresses
from carteira.transport.client import Client

log = logging.getLogger(__name__)

# CVM may not answer at all from outside Brazil, and the evening's results must not wait long for it.
_MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Form:
    kind: str  # in the archive
    title: str
    first_year: int
    address: Callable[[int], str]


FORMS = (
    Form("cvm", "reference forms", 2010, addresses.reference_forms),
    # Earlier years name no tickers.
    Form("cvm_registry", "registration forms", 2018, addresses.registration_forms),
)


def fetch_forms(fetcher: Fetcher, first_year: int, day: date) -> None:
    http = fetcher.context.settings.http
    with closing(Client(http.model_copy(update={"attempts": min(http.attempts, _MOST_ATTEMPTS)}))) as client:
        for form in FORMS:
            _fetch(replace(fetcher, client=client), form, max(first_year, form.first_year), day)


def _fetch(fetcher: Fetcher, form: Form, first_year: int, day: date) -> None:
    """Companies amend this year's form and last year's, so those are read again and again, and older ones once."""
    files = Round(fetcher, KINDS[form.kind].feed, day)
    if not _is_due(files, first_year):
        return
    for year in range(day.year, first_year - 1, -1):
        subject = str(year)
        if year >= day.year - 1 or subject in files.failing or subject not in files.answers:
            with files.asking(subject, since=date(year, 1, 1)):
                fetcher.keep(fetcher.ask(form.kind, subject, form.address(year)))
        if files.failed:
            break
        # This year's file may not exist yet, but last year's does wherever CVM is served at all.
        if year == day.year - 1 and not any(files.served.values()):
            log.warning("The source does not serve CVM's %s; going on without them", form.title)
            break
    files.close(essential=False)


def _is_due(files: Round, first_year: int) -> bool:
    """Each week, and on each cut-off: B3 takes the float from the forms filed by then."""
    latest = files.answers.get(str(files.day.year))
    if latest is None or files.failing or files.fetcher.refetch:
        return True
    is_served = any(answer.served for answer in files.answers.values())
    if is_served and str(first_year) not in files.answers:
        return True
    return latest.market_day < issuers.latest_sweep(files.fetcher.context.schedule, files.day)
