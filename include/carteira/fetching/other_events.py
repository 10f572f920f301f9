"""Fetches funds' and BDRs' events, which the main indices do not need and a source may lack altogether."""

import logging
from collections.abc import Callable
from dataclasses import replace

from carteira.feeds import timing
from carteira.feeds.b3.bdr_events import BDR_EVENTS
from carteira.feeds.b3.fund_events import FUND_EVENTS
from carteira.feeds.b3.supplement import SUPPLEMENT
from carteira.feeds.feed import Need
from carteira.fetching.download import Request
from carteira.fetching.feed_update import FeedUpdate
from carteira.fetching.fetcher import Fetcher
from carteira.fetching.issuer_update import ask_each, due_issuers
from carteira.fetching.issuers import Instruments, Issuer, TradedIssuers
from carteira.language import phrase
from carteira.transport.fetch_errors import FetchError, NotFound, NotServed

log = logging.getLogger(__name__)

# When the source denies this many issuers and has never served one, it does not have the call.
_ISSUERS_TRIED = 3
# A mirror may have only the companies' call.
_BDR_EVENTS_AS_A_COMPANY = replace(BDR_EVENTS, address=SUPPLEMENT.address)


def fetch_funds(fetcher: Fetcher, issuers: TradedIssuers) -> None:
    def ask(fund: Issuer) -> None:
        fetcher.fetch(Request(FUND_EVENTS, fund.code, filed_under=fund.ticker_root))

    update = FeedUpdate(fetcher, FUND_EVENTS, issuers.day)
    if _is_known_to_lack_the_call(update):
        return
    due = due_issuers(update, issuers.of(Instruments.FUNDS), [FUND_EVENTS])
    # Only 404 tells: funds that have closed are many, and get an empty reply.
    if _has_the_call(update, due, ask, NotFound, "funds' distributions"):
        ask_each(update, due, ask, "funds' events")
        update.finish(Need.ESSENTIAL)  # a source may lack the call, but one that has it must deliver


def fetch_bdrs(fetcher: Fetcher, issuers: TradedIssuers) -> None:
    def ask(bdr: Issuer) -> None:
        try:
            fetcher.fetch(Request(BDR_EVENTS, bdr.code))
        except NotFound:
            fetcher.fetch(Request(_BDR_EVENTS_AS_A_COMPANY, bdr.code))

    update = FeedUpdate(fetcher, BDR_EVENTS, issuers.day)
    due = due_issuers(update, issuers.of(Instruments.BDRS), [BDR_EVENTS])
    update.forget_all_but([bdr.code for bdr in due])
    if not _is_known_to_lack_the_call(update) and _has_the_call(update, due, ask, NotServed, "BDRs' events"):
        ask_each(update, due, ask, "BDRs' events")
        update.finish()


def forget_bdr_failures(fetcher: Fetcher) -> None:
    """For when no enabled index holds BDRs."""
    fetcher.context.warehouse.execute("DELETE FROM fetch_failures WHERE feed = ?", BDR_EVENTS.logged_as)


def _whole_call(update: FeedUpdate) -> str:
    """The subject under which the ledger notes that the source lacks the call."""
    return phrase("all {feed}", feed=update.feed.logged_as)


def _is_known_to_lack_the_call(update: FeedUpdate) -> bool:
    return not update.is_due(_whole_call(update), timing.weekly)


def _has_the_call(
    update: FeedUpdate, due: list[Issuer], ask: Callable[[Issuer], None], denial: type[NotServed], what: str
) -> bool:
    if not due or any(answer.served for answer in update.last_answers.values()):
        return True
    still_traded_first = sorted(due, key=lambda issuer: issuer.last_traded, reverse=True)
    if not all(_is_denied(issuer, ask, denial) for issuer in still_traded_first[:_ISSUERS_TRIED]):
        return True
    log.warning("The source does not serve %s; going on without them", what)
    update.ledger.record_answers(update.day, {_whole_call(update): False})
    return False


def _is_denied(issuer: Issuer, ask: Callable[[Issuer], None], denial: type[NotServed]) -> bool:
    try:
        ask(issuer)
    except FetchError as error:
        return isinstance(error, denial)
    return False
