"""The job's stages, for the DAGs and the command line. Each is safe to repeat."""

import gc
import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import duckdb

from carteira.calendar import latest_expected_day, today
from carteira.context import Context, open_context
from carteira.errors import CarteiraError
from carteira.fetching import quotes
from carteira.fetching.fetcher import Fetcher
from carteira.fetching.portfolios import PortfolioFetch
from carteira.home import Home
from carteira.loading import quarantine
from carteira.loading.importing import import_paths
from carteira.loading.loader import Loader
from carteira.market.flag_ids import FlagId
from carteira.pipeline import compute, reference
from carteira.pipeline.answers import Answer, Choice, signed
from carteira.pipeline.batch_decisions import decide_on_batch
from carteira.pipeline.flag_decisions import decide_on_flag, flag_left_open
from carteira.pipeline.rebuilding import rebuild_private
from carteira.pipeline.rehearsal import rehearsing
from carteira.pipeline.summary import Listener, Summary, ignore
from carteira.pipeline.withdrawal import withdraw_import
from carteira.quality.engine import preload
from carteira.reports.revised import revised_since
from carteira.transport.client import Client
from carteira.user_files.recognise import ImportOptions
from carteira.warehouse.store import now, writer_lock

log = logging.getLogger(__name__)

PROBLEMS_SHOWN = 20


def ingest_quotes(context: Context, first: date | None, last: date, refetch: bool = False) -> None:
    """Fill every gap from the look-back's start to `last`. `refetch` also asks again for the days from `first` on."""
    with _fetching(context, refetch) as fetcher:
        covered_from = _cover(fetcher.loader, first, last)
        start = compute.look_back_start(context.schedule, covered_from)
        fetch = quotes.QuoteFetch(fetcher, start, covered_from, _horizon(context, last))
        again = context.schedule.days.between(first or covered_from, last) if refetch else []
        fetch.run(again=again)


def ingest_reference(context: Context, last: date, refetch: bool = False) -> None:
    """Fetch what is due of everything but quotes. `refetch` asks for all of it again."""
    with _fetching(context, refetch) as fetcher:
        reference.fetch_reference(fetcher, _horizon(context, last), _publish_main_indices)
        context.warehouse.unset(quotes.UNFINISHED)


def ingest_portfolios(context: Context, last: date, refetch: bool = False) -> None:
    """The first third of `ingest_reference`: B3's own portfolios and levels."""
    with _fetching(context, refetch) as fetcher:
        reference.fetch_portfolios_and_levels(fetcher, _horizon(context, last))


def ingest_slower_feeds(context: Context, last: date, refetch: bool = False) -> None:
    """The second third: the feeds that are seldom due, so that there is seldom anything to validate."""
    with _fetching(context, refetch, will_validate=False) as fetcher:
        reference.fetch_slower_feeds(fetcher, _horizon(context, last))


def ingest_events(context: Context, last: date, refetch: bool = False) -> None:
    """The last third: the events, after which the new quotes can be used."""
    with _fetching(context, refetch) as fetcher:
        reference.fetch_events(fetcher, _horizon(context, last), _publish_main_indices)
        context.warehouse.unset(quotes.UNFINISHED)


def watch_calendar(context: Context) -> None:
    """Ask for today's portfolios and previews, which raises an alert if B3 has not kept to our calendar."""
    if context.covered_from:
        with _fetching(context, refetch=False) as fetcher:
            PortfolioFetch(fetcher, today()).run(compute.index_codes(context))


def _publish_main_indices(context: Context) -> None:
    compute.update_indices(context)
    context.warehouse.publish()
    gc.collect()  # the resolved market must be gone before the next one is built
    log.info("The main indices are published in %s; going on with the others", context.home.published)


def catch_up(context: Context) -> Loader:
    """Load what is archived and pending: the work of a run that was cut short, or what an upgrade reads again."""
    loader = Loader(context)
    loader.load_pending()
    quarantine.release_loaded(context.warehouse, loader.archive)
    return loader


def finish(context: Context) -> None:
    """Publish, then fail if anything went wrong on the way."""
    _publish(context)
    _fail_on_problems(context)


def _publish(context: Context) -> None:
    context.warehouse.publish()
    log.info("Published %s", context.home.published)


def _fail_on_problems(context: Context, heading: str = "published what could be loaded, but:") -> None:
    problems = list(dict.fromkeys(context.problems))
    if not problems:
        return
    lines = [heading]
    lines += [f"- {problem}" for problem in problems[:PROBLEMS_SHOWN]]
    if len(problems) > PROBLEMS_SHOWN:
        lines.append(f"- and {len(problems) - PROBLEMS_SHOWN:,} more; see fetch_failures and batches")
    raise CarteiraError("\n".join(lines))


def run(home: Home, first: date | None, last: date | None, offline: bool = False, refetch: bool = False) -> None:
    """The whole job. `offline` fetches nothing and works with what is stored."""
    with _writing(home) as context:
        last = last or latest_expected_day(context.schedule)
        if offline:
            _cover(catch_up(context), first, last)
        else:
            ingest_quotes(context, first, last, refetch)
            if context.warehouse.get(quotes.UNFINISHED):  # there are new quotes, so there will be computing to do
                context.warehouse.quotes.read_ahead()
            ingest_reference(context, last, refetch)
        _conclude(context)


def import_files(
    home: Home,
    paths: Iterable[Path],
    options: ImportOptions | None = None,
    dry_run: bool = False,
    tell: Listener = ignore,
) -> None:
    """A `dry_run` does the same work on a copy of the folder, and publishes nothing."""
    _warm_up_validation()
    with _disk_errors(home), rehearsing(home) if dry_run else open_context(home) as context:
        loader = catch_up(context)
        notes = import_paths(loader, paths, options or ImportOptions())
        if dry_run:
            tell(_compute_and_summarise(loader, notes))
            _fail_on_problems(context, "the import would publish what could be loaded, but:")
        else:
            _conclude_and_tell(loader, notes, tell)


def accept(home: Home, batch_id: int, reason: str, tell: Listener = ignore) -> None:
    """Load a quarantined batch as it is, recording why, in the name of the operating system's user."""
    decide(home, Answer(batch_id, Choice.ACCEPT, signed(reason)), tell)


def decide(home: Home, answer: Answer, tell: Listener = ignore, offline: bool = True) -> None:
    """Accept or reject a quarantined batch or a flagged event, then recompute and publish.

    Unless `offline`, an accepted day of quotes first gets its events.
    """
    with _writing(home) as context:
        loader = catch_up(context)
        if isinstance(answer.about, int):
            _decide_on_batch(loader, answer.about, answer, tell, offline)
        else:
            _decide_on_flag(loader, answer.about, answer, tell)


def _decide_on_batch(loader: Loader, batch_id: int, answer: Answer, tell: Listener, offline: bool) -> None:
    context = loader.context
    last_before = last_fetched_day(context)
    notes = decide_on_batch(loader, batch_id, answer)
    last = last_fetched_day(context)
    # It is a day's quotes that say which issuers to ask, so nobody was asked while they were in quarantine.
    if last and last != last_before:
        if offline:
            notes.append(f"The events of {last} are not fetched yet, so its results may change: `carteira run`")
        else:
            context.warehouse.set(quotes.UNFINISHED, "true")
            ingest_reference(context, last)
    _conclude_and_tell(loader, notes, tell)


def _decide_on_flag(loader: Loader, flag: FlagId, answer: Answer, tell: Listener) -> None:
    _compute(loader.context)  # what was loaded since the last run may have settled it
    notes = decide_on_flag(loader, flag, answer)
    summary = _compute_and_summarise(loader, notes)
    _publish(loader.context)
    tell(replace(summary, notes=notes + flag_left_open(loader, flag)))
    _fail_on_problems(loader.context)


def withdraw(home: Home, batch_id: int, reason: str, tell: Listener = ignore, user: str | None = None) -> None:
    """Take an import back, recording why. By default, `user` is the operating system's."""
    signature = signed(reason, user)
    with _writing(home) as context:
        loader = catch_up(context)
        notes = withdraw_import(loader, batch_id, signature)
        _conclude_and_tell(loader, notes, tell)


def rebuild(home: Home) -> None:
    """Recreate the warehouse from the archive, offline."""
    with _disk_errors(home), writer_lock(home, log.info):
        rebuild_private(home)
    with _writing(home) as context:
        catch_up(context)
        _conclude(context)


@contextmanager
def _writing(home: Home) -> Iterator[Context]:
    with _disk_errors(home), open_context(home) as context:
        yield context


@contextmanager
def _disk_errors(home: Home) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise CarteiraError(
            f"a file in {home.root} could not be read or written: {error}\n"
            "The published file is as it was, and the next run finishes the work."
        ) from error


@contextmanager
def _fetching(context: Context, refetch: bool, will_validate: bool = True) -> Iterator[Fetcher]:
    if will_validate:
        _warm_up_validation()
    with closing(Client(context.settings.http)) as client:
        yield Fetcher(context, catch_up(context), client, refetch)


def _warm_up_validation() -> None:
    """Great Expectations takes seconds to import, which can pass while files are downloaded and unzipped."""
    threading.Thread(target=preload).start()


def _cover(loader: Loader, first: date | None, last: date) -> date:
    """Extend the covered range back to `first`, and return where it starts."""
    context = loader.context
    if first and first > last:
        raise CarteiraError(f"the range starts on {first}, after its end on {last}")
    first = min(first or _default_first_day(context, last), last)
    if context.covered_from is None or first < context.covered_from:
        loader.cover_from(first)
    return context.covered_from or first


def _default_first_day(context: Context, last: date) -> date:
    period_a_year_ago = context.schedule.period_of(last - timedelta(days=365))
    return context.settings.history_from or context.covered_from or context.schedule.start(period_a_year_ago)


def last_fetched_day(context: Context) -> date | None:
    return context.warehouse.value("SELECT max(date) FROM raw_quotes WHERE origin = 'feed'")


def _horizon(context: Context, last: date) -> date:
    """The day to work up to. A run for an old day must leave no hole before the days already stored."""
    return max(min(last, today()), last_fetched_day(context) or date.min)


def _conclude(context: Context) -> None:
    _compute(context)
    finish(context)


def _conclude_and_tell(loader: Loader, notes: list[str], tell: Listener) -> None:
    summary = _compute_and_summarise(loader, notes)
    _publish(loader.context)
    tell(summary)
    _fail_on_problems(loader.context)


def _compute_and_summarise(loader: Loader, notes: list[str]) -> Summary:
    started = now()
    _compute(loader.context)
    return Summary(loader.outcomes, notes, revised_since(loader.warehouse.db, started))


def _compute(context: Context) -> None:
    if context.warehouse.get(quotes.UNFINISHED):
        context.problems.append("A run was cut short before it had the events, so nothing was computed: `carteira run`")
    else:
        context.warehouse.prepare_to_publish()
        compute.update_indices(context)
