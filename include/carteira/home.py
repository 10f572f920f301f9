"""Where things live in the data folder."""

import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def from_environment(cls) -> "Home":
        folder = os.environ.get("CARTEIRA_HOME") or "~/.carteira"
        return cls(Path(folder).expanduser().resolve())

    @property
    def published(self) -> Path:
        """The file that people query. It is only ever replaced whole."""
        return self.root / "carteira.duckdb"

    @property
    def private(self) -> Path:
        """The writer's own folder, so that a reader's lock never blocks a run."""
        return self.root / "private"

    @property
    def warehouse(self) -> Path:
        return self.private / "warehouse.duckdb"

    @property
    def alerts_sent(self) -> Path:
        """Which alerts were delivered, for a warehouse that starts again from the published file."""
        return self.private / "alerts-sent.json"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def settings(self) -> Path:
        return self.root / "settings.toml"

    @property
    def definitions(self) -> Path:
        """Users' own index definitions."""
        return self.root / "indices"

    @property
    def inbox(self) -> Path:
        """The only folder whose files the import form in Airflow may read."""
        return self.root / "inbox"

    @property
    def compositions(self) -> Path:
        """Emitted CSV and JSON files."""
        return self.root / "compositions"

    @property
    def airflow(self) -> Path:
        return self.root / "airflow"
