"""Checks a whole data folder. It takes no lock, so it can run beside a job."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.archive import Archive, ArchiveError
from carteira.calendar import Schedule
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.indices.definition import Catalogue
from carteira.language import some_of
from carteira.loading.suspects import suspect_imports
from carteira.reports.disk import lack_of_space
from carteira.reports.findings import Finding, Severity, gravest_first
from carteira.reports.health import findings
from carteira.reports.imports import withdraw_command
from carteira.results.rows import column
from carteira.settings import Settings, load_settings
from carteira.warehouse.published import NothingPublishedError, open_published

_RESTORE = "Restore {} from a backup; until then `carteira rebuild` cannot work"


def examine(home: Home, today: date | None = None) -> list[Finding]:
    found = list(_settings(home))
    full_disk = lack_of_space(home)
    if full_disk:
        found.append(full_disk)
    batches: set[int] = set()
    try:
        with open_published(home) as db:
            found += findings(db, today)
            found += _suspect_imports(home, db)
            batches = set(column(db, "SELECT batch_id FROM batches"))
    except NothingPublishedError as error:
        found.append(Finding(Severity.ERROR, "Nothing is published", str(error), "carteira run"))
    except CarteiraError as error:
        found.append(Finding(Severity.ERROR, "The published file cannot be read", str(error), "carteira run --offline"))
    # The archive is read last: a running job only adds to it, so it then holds every published batch.
    return gravest_first([*found, *_archive(home, batches)])


def _settings(home: Home) -> Iterator[Finding]:
    settings = Settings()  # what the later checks see if the file cannot be read
    catalogue = Catalogue(home.definitions)
    edit = f"Edit {home.settings}"
    try:
        settings = load_settings(home)
        schedule = Schedule(settings.calendar)
        for period in settings.calendar.periods:
            schedule.stages(period)
        catalogue.enabled(settings.indices.enabled)
    except CarteiraError as error:
        yield Finding(Severity.ERROR, "The settings cannot be used", str(error), edit)
    bundle = settings.http.ca_bundle
    if bundle and not bundle.exists():
        yield Finding(Severity.ERROR, "http.ca_bundle does not exist", str(bundle), edit)
    for problem in catalogue.problems:
        yield Finding(Severity.ERROR, "An index definition cannot be used", problem, f"Edit it, in {home.definitions}")
    if not (settings.alerts.webhook_url or settings.alerts.email_to or settings.synthetic):
        detail = "settings.toml has neither alerts.webhook_url nor alerts.email_to."
        yield Finding(Severity.INFO, "No channel for alerts is set", detail, edit)


def _suspect_imports(home: Home, db: DuckDBPyConnection) -> Iterator[Finding]:
    try:
        schedule = Schedule(load_settings(home).calendar)
        suspects = suspect_imports(db, Archive(home.archive), schedule)
    except CarteiraError:
        return  # the checks of the settings and of the archive report it
    for suspect in suspects:
        title = f"Import {suspect.batch_id} ({suspect.name}) disagrees with B3's rows"
        yield Finding(Severity.WARNING, title, suspect.cause, withdraw_command(suspect.batch_id))


def _archive(home: Home, batches: set[int]) -> Iterator[Finding]:
    try:
        archive = Archive(home.archive)
    except ArchiveError as error:
        yield Finding(Severity.ERROR, "The archive's manifest is damaged", str(error), _RESTORE.format("it"))
        return
    lost = sorted(batches - archive.entries.keys())
    if lost:
        detail = f"Batches {some_of(lost)}."
        yield Finding(Severity.ERROR, "The archive lacks loaded batches", detail, _RESTORE.format(archive.manifest))
    damaged = list(_damaged_files(home, archive))
    if damaged:
        mend = "carteira import FILE  # the same file again, or restore the archive from a backup"
        yield Finding(
            Severity.ERROR, "Archived files are missing or fail their checksums", f"{some_of(damaged)}.", mend
        )


def _damaged_files(home: Home, archive: Archive) -> Iterator[str]:
    # Entries with the same content share one file, which is read once.
    entry_by_checksum = {}
    for entry in archive.entries.values():
        for checksum in entry.checksums:
            entry_by_checksum[checksum] = entry
    for checksum, entry in entry_by_checksum.items():
        try:
            archive.read(replace(entry, checksums=[checksum]))
        except ArchiveError:
            yield f"{archive.path(checksum).relative_to(home.root)} ({entry.subject})"
