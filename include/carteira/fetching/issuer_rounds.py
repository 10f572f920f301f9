"""A round over issuers, which companies', funds' and BDRs' events share."""

from collections.abc import Callable
from datetime import date

from carteira.fetching import issuers
from carteira.fetching.fetcher import Round
from carteira.fetching.issuers import Issuer
from carteira.fetching.progress import with_progress

SAVE_EVERY = 250


def due_issuers(feed: Round, instruments: str, swept_on: date) -> list[Issuer]:
    due = [
        issuer
        for issuer in issuers.traded(feed.warehouse, instruments, feed.day)
        if issuer.code in feed.failing
        or feed.fetcher.refetch
        or issuer.is_due(feed.answers.get(issuer.code), feed.day, swept_on)
    ]
    # Those that keep failing go last, so that they cannot make the service look down to the others.
    return sorted(due, key=lambda issuer: issuer.code in feed.failing)


def ask_each(feed: Round, due: list[Issuer], ask: Callable[[Issuer], None], what: str) -> None:
    for number, issuer in enumerate(with_progress(due, what, "issuers"), 1):
        answer = feed.answers.get(issuer.code)
        with feed.asking(issuer.code, since=answer.market_day if answer else issuer.first_traded):
            ask(issuer)
        if number % SAVE_EVERY == 0:
            feed.save()
