"""A pass over issuers, which companies', funds' and BDRs' events share."""

from collections.abc import Callable
from datetime import timedelta

from carteira.feeds.feed import Feed
from carteira.feeds.timing import Occasion
from carteira.fetching.feed_update import FeedUpdate
from carteira.fetching.issuers import Issuer
from carteira.fetching.progress import with_progress

# So that a long pass that is cut short need not start again.
_SAVE_EVERY = 250
# An issuer last asked about this long after its last trade has left the market.
_DELISTED_AFTER = timedelta(days=60)


def due_issuers(update: FeedUpdate, traded: list[Issuer], feeds: list[Feed]) -> list[Issuer]:
    """Those whose quotes show an event, and those for which one of `feeds` is due."""

    def is_due(issuer: Issuer) -> bool:
        return update.is_due(issuer.code, lambda occasion: _is_due(issuer, occasion, feeds))

    due = filter(is_due, traded)
    # Those that keep failing go last, so that they cannot make the service look down to the others.
    return sorted(due, key=lambda issuer: issuer.code in update.last_failures)


def _is_due(issuer: Issuer, occasion: Occasion, feeds: list[Feed]) -> bool:
    answer = occasion.last_answer
    if answer is None or answer.market_day < issuer.changed_on:
        return True
    if answer.market_day > issuer.last_traded + _DELISTED_AFTER:
        return False
    if issuer.awaits_event:
        return answer.market_day < occasion.day
    return any(feed.due(occasion) for feed in feeds)


def ask_each(update: FeedUpdate, due: list[Issuer], ask: Callable[[Issuer], None], what: str) -> None:
    for number, issuer in enumerate(with_progress(due, what, "issuers"), 1):
        answer = update.last_answers.get(issuer.code)
        with update.asking(issuer.code, since=answer.market_day if answer else issuer.first_traded):
            ask(issuer)
        if number % _SAVE_EVERY == 0:
            update.save()
