"""Checks a whole data folder. It takes no lock, so it can run beside a job."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from carteira.archive import Archive, ArchiveError
from carteira.calendar import Schedule
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.indices.definition import Catalogue
from carteira.reports.health import Finding, findings, gravest_first, some_of
from carteira.settings import Settings, load_settings
from carteira.warehouse.published import NothingPublishedError, open_published

_RESTORE = "Restore {} from a backup; until then `carteira rebuild` cannot work"


def examine(home: Home, today: date | None = None) -> list[Finding]:
    found, batches = list(_settings(home)), set()
    try:
        with open_published(home) as db:
            found += findings(db, today)
            batches = {batch_id for (batch_id,) in db.sql("SELECT batch_id FROM batches").fetchall()}
    except NothingPublishedError as error:
        found.append(Finding("error", "Nothing is published", str(error), "carteira run"))
    except CarteiraError as error:
        found.append(Finding("error", "The published file cannot be read", str(error), "carteira run --offline"))
    # The archive is read last: a running job only adds to it, so it then holds every published batch.
    return gravest_first([*found, *_archive(home, batches)])


def _settings(home: Home) -> Iterator[Finding]:
    settings, catalogue, edit = Settings(), Catalogue(home.definitions), f"Edit {home.settings}"
    try:
        settings = load_settings(home)
        schedule = Schedule(settings.calendar)
        for period in settings.calendar.periods:
            schedule.stages(period)
        catalogue.enabled(settings.indices.enabled)
    except CarteiraError as error:
        yield Finding("error", "The settings cannot be used", str(error), edit)
    if (bundle := settings.http.ca_bundle) and not bundle.exists():
        yield Finding("error", "http.ca_bundle does not exist", str(bundle), edit)
    for problem in catalogue.problems:
        yield Finding("error", "An index definition cannot be used", problem, f"Edit it, in {home.definitions}")
    if not (settings.alerts.webhook_url or settings.alerts.email_to or settings.synthetic):
        detail = "settings.toml has neither alerts.webhook_url nor alerts.email_to."
        yield Finding("info", "No channel for alerts is set", detail, edit)


def _archive(home: Home, batches: set[int]) -> Iterator[Finding]:
    try:
        archive = Archive(home.archive)
    except ArchiveError as error:
        yield Finding("error", "The archive's manifest is damaged", str(error), _RESTORE.format("it"))
        return
    if lost := sorted(batches - archive.entries.keys()):
        detail = f"Batches {some_of(lost)}."
        yield Finding("error", "The archive lacks loaded batches", detail, _RESTORE.format(archive.manifest))
    damaged = []
    pages = {digest: entry for entry in archive.entries.values() for digest in entry.checksums}
    for digest, entry in pages.items():
        try:
            archive.read(replace(entry, checksums=[digest]))
        except ArchiveError:
            damaged.append(f"{archive.path(digest).relative_to(home.root)} ({entry.subject})")
    if damaged:
        mend = "carteira import FILE  # the same file again, or restore the archive from a backup"
        yield Finding("error", "Archived files are missing or fail their checksums", f"{some_of(damaged)}.", mend)
