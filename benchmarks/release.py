"""Today's code beside the released commit, at B3's real size: a backfill from 2018, then some ordinary days."""

import compileall
import shutil
import subprocess
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks.costs import Cost, measure, median
from benchmarks.reference import FIRST, IMPORTS, ROOT, SHARED, command, environment, move_replay, replay
from carteira.calendar import TradingCalendar

RELEASED_COMMIT = "42a95da"
BACKFILL_TO = date(2026, 6, 22)
# Tuesday to Friday, with no cut-off, and no start of a week or of a month.
ORDINARY_DAYS = TradingCalendar().between(date(2026, 6, 23), date(2026, 6, 26))
# Even numbers of backfills and of days let each version go first equally often.
BACKFILLS = 2
_HEADING = f"{'':26}{'wall':>9}{'CPU':>9}{'largest process':>18}{'all processes':>16}"


@dataclass(frozen=True)
class Version:
    """A version of the code, with its own data folder."""

    name: str
    code: Path  # the folder that holds the package
    home: Path
    url: str

    def backfill(self) -> Cost:
        shutil.rmtree(self.home, ignore_errors=True)
        self._run("import", *IMPORTS)
        return self._run("run", "--from", FIRST, "--to", BACKFILL_TO)

    def day(self, day: date) -> Cost:
        return self._run("run", "--to", day)

    def _run(self, *arguments: object) -> Cost:
        return measure(command(*arguments), environment(self.home, self.url) | {"PYTHONPATH": str(self.code)})


def compare_with_release(folder: Path) -> None:
    if not SHARED.is_dir():
        print(f"beside the release: not measured ({SHARED} is not there)")
        return
    released_code = unpack_release(folder / "released-code") / "include"
    todays_code = ROOT / "include"
    for code in (released_code, todays_code):
        compileall.compile_dir(code, quiet=1)  # as an installation does

    with replay("--full-size", "--today", str(BACKFILL_TO)) as url:
        released = Version("released", released_code, folder / "released", url)
        today = Version("today", todays_code, folder / "today", url)
        # The replay is slow the first time that it builds a reply, so an untimed run asks for each one first.
        rehearsal = Version("rehearsal", todays_code, folder / "rehearsal", url)
        print(_HEADING)
        rehearsal.backfill()
        backfills = _time_backfills([released, today])
        days = _time_days([released, today], rehearsal)
    _summarise("backfill", median(backfills[released]), median(backfills[today]))
    _summarise("ordinary day", median(days[released]), median(days[today]))


def unpack_release(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    archive = folder / "release.tar"
    subprocess.run(["git", "archive", "--output", archive.resolve(), RELEASED_COMMIT], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def _time_backfills(versions: list[Version]) -> dict[Version, list[Cost]]:
    costs: dict[Version, list[Cost]] = {version: [] for version in versions}
    for number in range(BACKFILLS):
        for version in _alternating(versions, number):
            costs[version].append(version.backfill())
            _show(f"backfill {number + 1}, {version.name}", costs[version][-1])
    return costs


def _time_days(versions: list[Version], rehearsal: Version) -> dict[Version, list[Cost]]:
    costs: dict[Version, list[Cost]] = {version: [] for version in versions}
    for number, day in enumerate(ORDINARY_DAYS):
        move_replay(rehearsal.url, day)
        rehearsal.day(day)
        for version in _alternating(versions, number):
            costs[version].append(version.day(day))
            _show(f"{day}, {version.name}", costs[version][-1])
    return costs


def _alternating(versions: list[Version], number: int) -> list[Version]:
    return versions[::-1] if number % 2 else versions


def _show(label: str, cost: Cost) -> None:
    times = f"{cost.seconds:7.1f} s{cost.cpu_seconds:7.1f} s"
    print(f"{label:26}{times}{cost.megabytes:15,.0f} MB{cost.total_megabytes:13,.0f} MB")


def _summarise(job: str, released: Cost, today: Cost) -> None:
    print(f"\nThe median {job}\n{_HEADING}")
    _show("released", released)
    _show("today", today)
    print(
        f"{'today over released':26}"
        f"{today.seconds / released.seconds:9.2f}"
        f"{today.cpu_seconds / released.cpu_seconds:9.2f}"
        f"{today.megabytes / released.megabytes:18.2f}"
        f"{today.total_megabytes / released.total_megabytes:16.2f}"
    )
