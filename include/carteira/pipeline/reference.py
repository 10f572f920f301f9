"""Fetches everything but quotes: first what the main indices need, then the rest."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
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

WhenMainIsIn = Callable[[Context], None]


def fetch_reference(fetcher: Fetcher, last: date, when_main_is_in: WhenMainIsIn) -> None:
    """On a folder's first load, `when_main_is_in` is given a context in which only the main indices are enabled."""
    codes = compute.index_codes(fetcher.context)
    _ask_for_portfolios(fetcher, last, codes)
    days = _days(fetcher.context, last)
    if days is None:
        return
    issuers = TradedIssuers(fetcher.context.warehouse, days.last)
    _ask_for_company_events(fetcher, issuers, days)
    levels = _ask_for_main_levels(fetcher, codes, days)
    _ask_declared_feeds(fetcher, days)
    _hand_over_main_indices(fetcher.context, when_main_is_in)
    _ask_for_other_levels(fetcher, codes, levels)
    _ask_for_other_events(fetcher, issuers)


# The next three do the same work between them, for Airflow's tasks. They are meant to run in this order.


def fetch_portfolios_and_levels(fetcher: Fetcher, last: date) -> None:
    codes = compute.index_codes(fetcher.context)
    _ask_for_portfolios(fetcher, last, codes)
    days = _days(fetcher.context, last)
    if days is None:
        return
    levels = _ask_for_main_levels(fetcher, codes, days)
    _ask_for_other_levels(fetcher, codes, levels)


def fetch_slower_feeds(fetcher: Fetcher, last: date) -> None:
    days = _days(fetcher.context, last)
    if days is not None:
        _ask_declared_feeds(fetcher, days)


def fetch_events(fetcher: Fetcher, last: date, when_main_is_in: WhenMainIsIn) -> None:
    days = _days(fetcher.context, last)
    if days is None:
        return
    issuers = TradedIssuers(fetcher.context.warehouse, days.last)
    _ask_for_company_events(fetcher, issuers, days)
    _hand_over_main_indices(fetcher.context, when_main_is_in)
    _ask_for_other_events(fetcher, issuers)


def undelivered_slower_feeds(context: Context) -> list[str]:
    """The last error about each thing that they have not delivered."""
    names = [feed.logged_as for feed in FEEDS if feed.subjects]
    failures = context.warehouse.records("FROM fetch_failures WHERE feed IN ? ORDER BY feed, subject", names)
    return [failure["error"] for failure in failures]


@dataclass(frozen=True)
class _Days:
    first: date  # from which indices are wanted
    last: date  # with quotes
    as_of: date  # that the source's undated replies describe


def _days(context: Context, last: date) -> _Days | None:
    """Without quotes, nothing says whom to ask about. With late ones, what is asked now is due again later."""
    day = context.warehouse.value("SELECT max(date) FROM raw_quotes WHERE date <= ?", last)
    if day is None:
        return None
    return _Days(first=min(context.covered_from or day, day), last=day, as_of=source_day(context, day))


def _ask_for_portfolios(fetcher: Fetcher, last: date, codes: list[str]) -> None:
    with _contained(fetcher.context, "B3's portfolios"):
        PortfolioFetch(fetcher, last).run(codes)


def _ask_for_company_events(fetcher: Fetcher, issuers: TradedIssuers, days: _Days) -> None:
    # Not contained like the others: without its split, a price would read as a crash.
    EventFetch(fetcher, issuers, days.as_of).run()


def _ask_for_main_levels(fetcher: Fetcher, codes: list[str], days: _Days) -> LevelFetch:
    levels = LevelFetch(fetcher, _first_years(fetcher.context, codes, days.first), days.last)
    with _contained(fetcher.context, "B3's levels"):
        levels.main_indices([code for code in codes if code in _FETCHED_FIRST])
    return levels


def _ask_for_other_levels(fetcher: Fetcher, codes: list[str], levels: LevelFetch) -> None:
    with _contained(fetcher.context, "B3's levels"):
        levels.other_indices([code for code in codes if code not in _FETCHED_FIRST])


def _ask_declared_feeds(fetcher: Fetcher, days: _Days) -> None:
    for feed in FEEDS:
        if feed.subjects:
            with _contained(fetcher.context, feed.name):
                fetch_declared(fetcher, feed, days.last, days.as_of, first_year=days.first.year - 1)


def _ask_for_other_events(fetcher: Fetcher, issuers: TradedIssuers) -> None:
    context = fetcher.context
    with _contained(context, "funds' events"):
        other_events.fetch_funds(fetcher, issuers)
    with _contained(context, "BDRs' events"):
        if _needs_bdrs(context):
            other_events.fetch_bdrs(fetcher, issuers)
        else:
            other_events.forget_bdr_failures(fetcher)


def _hand_over_main_indices(context: Context, when_main_is_in: WhenMainIsIn) -> None:
    main_only = _context_of_main_indices(context)
    if main_only:
        when_main_is_in(main_only)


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
