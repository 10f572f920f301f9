"""Holds back a user's file that is well formed, but does not seem to mean what its headings say."""

from carteira.archive import Archive, Entry
from carteira.context import Context
from carteira.language import phrase
from carteira.loading import parsing
from carteira.loading.batch import Batch, Status
from carteira.loading.comparing import findings, tables
from carteira.loading.comparing.stored import Stored
from carteira.loading.versions import earlier_version
from carteira.quality.expectations import ERROR
from carteira.quality.verdict import ValidationResult


def is_subject_to_comparison(entry: Entry) -> bool:
    """What a release without these checks loaded must load again in a rebuild."""
    return entry.kind == parsing.USER_FILE and not parsing.options_of(entry.arguments).is_first_edition


def hold_if_doubtful(context: Context, archive: Archive, batch: Batch) -> None:
    """Every earlier batch must be merged and no later one, so that a rebuild comes to the same verdict."""
    parsed = batch.parsed
    found = []
    doubts = list(parsed.doubts)
    if tables.is_users_table(parsed.format):
        # Someone who mends a file and imports it again means to contradict the version that is loaded.
        with_imports = earlier_version(context.warehouse.db, archive, batch.entry) is None
        stored = Stored(context.warehouse.db, archive, context.schedule, with_imports)
        try:
            found = tables.compare(stored, parsed)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            # The file is archived by now, so every later command would fail on it too.
            doubts.append(f"it could not be compared with what is stored ({type(error).__name__}: {error})")
    batch.verdict.results += findings.as_results(found)
    for doubt in doubts:
        words = phrase("the file agrees with itself")
        batch.verdict.results.append(ValidationResult(findings.SUITE, words, ERROR, False, 1, doubt))

    causes = [str(result.examples) for result in batch.verdict.failures(ERROR) if result.suite == findings.SUITE]
    if causes:
        batch.leave_out(Status.QUARANTINED, ". ".join(causes))
