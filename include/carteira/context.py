"""What every stage is given: the data folder, its settings, the calendar and the open warehouse."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import date

from carteira.calendar import Schedule
from carteira.home import Home
from carteira.settings import Settings, load_settings
from carteira.warehouse.store import Warehouse, writer_lock

log = logging.getLogger(__name__)


@dataclass
class Context:
    home: Home
    settings: Settings
    schedule: Schedule
    warehouse: Warehouse
    # What went wrong without stopping the run. The run publishes what it could, then fails with these.
    problems: list[str] = field(default_factory=list)

    @property
    def covered_from(self) -> date | None:
        """The first day for which indices were asked for; None until the first run."""
        stored = self.warehouse.get("covered_from")
        return date.fromisoformat(stored) if stored else None

    def cover(self, first: date) -> None:
        self.warehouse.set("covered_from", min(first, self.covered_from or first))


@contextmanager
def open_context(home: Home | None = None) -> Iterator[Context]:
    """Become the data folder's only writer for the length of the block."""
    home = home or Home.from_environment()
    settings = load_settings(home)
    with writer_lock(home, log.info), closing(Warehouse(home)) as warehouse:
        if settings.synthetic:
            warehouse.set("synthetic", "true")
        yield Context(home, settings, Schedule(settings.calendar), warehouse)
