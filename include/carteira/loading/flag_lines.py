"""Imports the lines with which a user accepts a flagged event. Lines at fault are refused, and never archived."""

from dataclasses import asdict, replace

from carteira.archive import Entry, checksum
from carteira.calendar import today
from carteira.errors import InputError
from carteira.loading import decisions, holding, parsing, validation
from carteira.loading.batch import Batch, Status
from carteira.loading.decisions import Signature
from carteira.loading.loader import Loader
from carteira.market.flag_ids import FlagId
from carteira.reading.options import NO_OPTIONS
from carteira.reading.parsed import Parsed

_TICKER_COLUMNS = ("ticker", "old_ticker", "new_ticker")


def import_lines(loader: Loader, flag: FlagId, lines: bytes, signature: Signature) -> None:
    """They become an import like any other, which can be withdrawn."""
    name = f"lines for {flag}"
    arguments = {
        "as_of": today().isoformat(),
        "options": asdict(NO_OPTIONS),
        **decisions.arguments_on_flag(flag, signature),
    }
    entry = Entry(parsing.USER_FILE, name, name, [checksum(lines)], arguments)
    parsed = parsing.parse(entry.kind, name, [lines], arguments, loader.context.schedule)
    if not _names_ticker(parsed, flag.ticker):
        raise InputError(name, f"no row is about {flag.ticker}")
    as_next_batch = replace(entry, batch_id=max(loader.archive.entries, default=0) + 1)
    _refuse_if_doubtful(loader, Batch(as_next_batch, parsed))
    loader.add(entry, [lines], parsed)
    loader.flush()


def _names_ticker(parsed: Parsed, ticker: str) -> bool:
    columns = [rows[name] for rows in parsed.frames.values() for name in _TICKER_COLUMNS if name in rows]
    return any((column == ticker).any() for column in columns)


def _refuse_if_doubtful(loader: Loader, trial: Batch) -> None:
    """In quarantine they would be a second question on the same event."""
    validation.judge(loader.context, [trial])
    if trial.status is Status.LOADED:
        holding.hold_if_doubtful(loader.context, loader.archive, trial)
    if trial.status is not Status.LOADED:
        advice = "If they are right as they are, import them as a file, and accept that batch"
        raise InputError(trial.entry.subject, f"{trial.detail}\n{advice}")
