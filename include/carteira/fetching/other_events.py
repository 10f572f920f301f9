"""Fetches funds' and BDRs' events, which the main indices do not need and a source may lack altogether."""

import logging
from collections.abc import Callable
from datetime import date

from carteira.fetching import issuers
from carteira.fetching.fetcher import Fetcher, Round
from carteira.fetching.issuer_rounds import ask_each, due_issuers
from carteira.fetching.issuers import Issuer
from carteira.loading import ledger
from carteira.transport import addresses
from carteira.transport.client import Absence
from carteira.transport.fetch_errors import FetchError, NotFound, NotServed

log = logging.getLogger(__name__)

# When the source denies this many issuers and has never served one, it does not have the call.
PROBES = 3


def fetch_funds(fetcher: Fetcher, day: date) -> None:
    def ask(fund: Issuer) -> None:
        address = addresses.fund_events(fund.ticker_root)
        fetcher.keep(fetcher.ask("fund_events", fund.code, address, Absence("empty")))

    funds = Round(fetcher, "funds", day)
    due = due_issuers(funds, issuers.FUNDS, issuers.latest_sweep(fetcher.context.schedule, day))
    # Only 404 tells: funds that have closed are many, and get an empty reply.
    if _is_served(funds, due, ask, NotFound, "funds' distributions"):
        ask_each(funds, due, ask, "funds' events")
        funds.close()


def fetch_bdrs(fetcher: Fetcher, day: date) -> None:
    """Each BDR is asked about when its quotes show an event, and otherwise only monthly."""

    def ask(bdr: Issuer) -> None:
        try:
            reply = fetcher.ask("bdr_events", bdr.code, addresses.bdr_supplement(bdr.code), Absence("empty"))
        except NotFound:  # a mirror may have only the companies' call
            reply = fetcher.ask("bdr_events", bdr.code, addresses.supplement(bdr.code), Absence("empty"))
        fetcher.keep(reply)

    bdrs = Round(fetcher, "bdrs", day)
    due = due_issuers(bdrs, issuers.BDRS, swept_on=day.replace(day=1))
    bdrs.forget_all_but([bdr.code for bdr in due])
    if _is_served(bdrs, due, ask, NotServed, "BDRs' events"):
        ask_each(bdrs, due, ask, "BDRs' events")
        bdrs.close(essential=False)


def _is_served(
    feed: Round, due: list[Issuer], ask: Callable[[Issuer], None], denial: type[NotServed], what: str
) -> bool:
    """A source that lacks the call is tried again weekly."""
    everyone = f"all {feed.feed}"
    if not feed.fetcher.weekly_is_due(feed.answers.get(everyone), feed.day):
        return False
    if not due or any(answer.served for answer in feed.answers.values()):
        return True
    still_traded_first = sorted(due, key=lambda issuer: issuer.last_traded, reverse=True)
    if not all(_is_denied(issuer, ask, denial) for issuer in still_traded_first[:PROBES]):
        return True
    log.warning("The source does not serve %s; going on without them", what)
    ledger.record_answers(feed.warehouse, feed.feed, feed.day, {everyone: False})
    return False


def _is_denied(issuer: Issuer, ask: Callable[[Issuer], None], denial: type[NotServed]) -> bool:
    try:
        ask(issuer)
    except FetchError as error:
        return isinstance(error, denial)
    return False
