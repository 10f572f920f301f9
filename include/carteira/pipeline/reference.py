"""Fetches everything but quotes: first what the main indices need, then the rest."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from itertools import chain

import duckdb

from carteira.context import Context
from carteira.errors import CarteiraError
from carteira.feeds.registry import FEEDS
from carteira.fetching import other_events
from carteira.fetching.declared import fetch_declared
from carteira.fetching.events import EventFetch
from carteira.fetching.fetcher import Fetcher
from carteira.fetching.issuers import TradedIssuers
from carteira.fetching.levels import LevelFetch
from carteira.fetching.portfolios import PortfolioFetch, source_day
from carteira.indices.definition import Catalogue
from carteira.pipeline import compute

log = logging.getLogger(__name__)

MAIN_INDICES = ("IBSD", "IBLV", "IBHB", "IDIV")
# The indices from which the main ones take their universes.
_UNIVERSES = ("IBOV", "IBRA")
_FETCHED_FIRST = MAIN_INDICES + _UNIVERSES


def fetch_reference(fetcher: Fetcher, last: date, when_main_is_in: Callable[[Context], None]) -> None:
    """On a folder's first load, `when_main_is_in` is given a context in which only the main indices are enabled."""
    context = fetcher.context
    codes = compute.index_codes(context)
    with _contained(context, "B3's portfolios"):
        PortfolioFetch(fetcher, last).run(codes)
    # Without quotes, nothing says whom to ask about. With late ones, what is asked now is due again later.
    day = context.warehouse.value("SELECT max(date) FROM raw_quotes WHERE date <= ?", last)
    if day is None:
        return
    as_of = source_day(context, day)
    issuers = TradedIssuers(context.warehouse, day)
    first = min(context.covered_from or day, day)

    # Not contained like the others: without its split, a price would read as a crash.
    EventFetch(fetcher, issuers, as_of).run()
    levels = LevelFetch(fetcher, _first_years(context, codes, first), day)
    with _contained(context, "B3's levels"):
        levels.main_indices([code for code in codes if code in _FETCHED_FIRST])
    for feed in FEEDS:
        if feed.subjects:
            with _contained(context, feed.name):
                fetch_declared(fetcher, feed, day, as_of, first_year=first.year - 1)

    main_only = _context_of_main_indices(context)
    if main_only:
        when_main_is_in(main_only)

    with _contained(context, "B3's levels"):
        levels.other_indices([code for code in codes if code not in _FETCHED_FIRST])
    with _contained(context, "funds' events"):
        other_events.fetch_funds(fetcher, issuers)
    with _contained(context, "BDRs' events"):
        if _needs_bdrs(context):
            other_events.fetch_bdrs(fetcher, issuers)
        else:
            other_events.forget_bdr_failures(fetcher)


@contextmanager
def _contained(context: Context, feed: str) -> Iterator[None]:
    """A reply that nobody foresaw must fail its own feed only. Faults of the disk or the folder still stop the run."""
    try:
        yield
    except (CarteiraError, OSError, duckdb.Error):
        raise
    except Exception as error:
        log.exception("Fetching %s failed; going on without them", feed)
        context.problems.append(f"Fetching {feed} failed unexpectedly ({type(error).__name__}: {error})")


def _first_years(context: Context, codes: list[str], first: date) -> dict[str, int]:
    """Levels start from the close before the first period. Betas need Ibovespa's through the look-back."""
    schedule = context.schedule
    first_start = schedule.start(schedule.period_of(first))
    eve = schedule.days.shift(first_start, -1)
    return dict.fromkeys(codes, eve.year) | {"IBOV": compute.look_back_start(schedule, first).year}


def _context_of_main_indices(context: Context) -> Context | None:
    """None if compositions are out already, or if the main indices are all that is enabled."""
    if context.warehouse.value("SELECT count(*) FROM composition_revisions"):
        return None
    settings = context.settings
    enabled = [one.code for one in Catalogue(context.home.definitions).enabled(settings.indices.enabled)]
    main = tuple(code for code in enabled if code in _FETCHED_FIRST)
    if not set(main) & set(MAIN_INDICES) or len(main) == len(enabled):
        return None
    indices = settings.indices.model_copy(update={"enabled": main})
    return replace(context, settings=settings.model_copy(update={"indices": indices}))


def _needs_bdrs(context: Context) -> bool:
    catalogue = Catalogue(context.home.definitions)
    enabled = catalogue.enabled(context.settings.indices.enabled)
    used = chain.from_iterable(map(catalogue.with_dependencies, enabled))
    return any("bdr" in definition.instruments for definition in used)
