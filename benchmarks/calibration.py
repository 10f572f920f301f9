"""The figures of docs/calibration.md: what each alternative to a fitted choice does to our agreement with B3.

The real market is resolved once. Each alternative then composes only the final portfolios that B3's can score.
It fails if the page has other figures.
"""

import runpy
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pandas as pd

from benchmarks.alternatives import TRIALS, Alternative, Trial
from benchmarks.reference import FIRST, IMPORTS, LAST, SHARED, real_data_run, replay
from carteira import api
from carteira.home import Home
from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue

PAGE = Path(__file__).resolve().parents[1] / "docs/calibration.md"
AS_SHIPPED = Alternative("as shipped")


@dataclass(frozen=True)
class Score:
    """One index against B3's, over all periods. The median is of the periods with B3's quantities."""

    names_wrong: int
    median_active_share_pct: float


class Scorer:
    """The independent scorer of docs/accuracy.md, kept in this process so that it reads the market once."""

    def __init__(self) -> None:
        script = runpy.run_path(str(SHARED / "tools/score"))
        self._score_composition = script["score_composition"]
        self._market = script["Market"]()
        portfolios = script["official"]("portfolios.csv")
        in_range = (portfolios.period >= FIRST[:7]) & (portfolios.date <= LAST)
        portfolios = portfolios[in_range]
        self._portfolios = portfolios.assign(asset=self._market.asset(portfolios.ticker, portfolios.date))

    def score(self, composer: Composer, index_code: str) -> Score:
        official = self._portfolios[self._portfolios["index"] == index_code]
        names_wrong = 0
        active_shares = []
        for period, b3_rows in official.groupby("period"):
            final = composer.compose(index_code, str(period), "final")
            ours = pd.DataFrame({"ticker": final.cutoff.tickers, "weight": final.weight}).dropna()
            row = self._score_composition(self._market, index_code, period, b3_rows, ours)
            names_wrong += len(row["missing"]) + len(row["extra"])
            active_shares.append(row.get("active_share_pct"))
        return Score(names_wrong, pd.Series(active_shares, dtype=float).median())


class Calibration:
    def __init__(self, home: Path, scratch: Path) -> None:
        self._home = Home(home)
        self._scratch = scratch
        self._shipped = api.open_composer(self._home, Catalogue())
        self._scorer = Scorer()

    def measure(self, alternative: Alternative, index_codes: tuple[str, ...]) -> dict[str, Score]:
        catalogue = alternative.catalogue(index_codes, self._scratch)
        composer = self._composer(alternative, catalogue)
        with ExitStack() as stack:
            for name, value in alternative.patches.items():
                stack.enter_context(mock.patch(name, value))
            if alternative.patches:
                # Metrics are cached, and those computed with a patch must not mix with the others.
                composer.forget()
                stack.callback(composer.forget)
            return {code: self._scorer.score(composer, code) for code in index_codes}

    def _composer(self, alternative: Alternative, catalogue: Catalogue) -> Composer:
        if not alternative.settings:
            return Composer(self._shipped.measures, catalogue.definitions, self._shipped.first_day)
        other = Home(self._scratch / "other-settings")
        other.published.parent.mkdir(exist_ok=True)
        other.published.unlink(missing_ok=True)
        other.published.symlink_to(self._home.published.resolve())
        other.settings.write_text(alternative.settings)
        return api.open_composer(other, catalogue)


def run_trial(calibration: Calibration, trial: Trial) -> list[str]:
    """Print the shipped scores, then each alternative's change from them. Returns those rows, in Markdown."""
    shipped = calibration.measure(AS_SHIPPED, trial.index_codes)
    print(f"\n{trial.title}")
    for code, score in shipped.items():
        print(f"{code} as shipped: {score.names_wrong} names wrong, active share {score.median_active_share_pct:.3f}%")
    rows = []
    for alternative in trial.alternatives:
        cells = [alternative.name]
        for code, score in calibration.measure(alternative, trial.index_codes).items():
            cells.append(_signed(score.names_wrong - shipped[code].names_wrong, decimals=0))
            cells.append(_signed(score.median_active_share_pct - shipped[code].median_active_share_pct, decimals=2))
        rows.append(f"| {' | '.join(cells)} |")
        print(rows[-1], flush=True)
    return rows


def _signed(change: float, decimals: int) -> str:
    return f"{change:+.{decimals}f}" if round(change, decimals) else "0"


def main(folder: Path) -> int:
    home = folder / "standard"  # the same run as in `accuracy`, so one --keep folder serves both
    if not home.exists():
        with replay() as url:
            real_data_run(home, url, IMPORTS)
    scratch = folder / "calibration"
    scratch.mkdir(exist_ok=True)
    calibration = Calibration(home, scratch)
    rows = []
    for trial in TRIALS:
        rows += run_trial(calibration, trial)
    documented = PAGE.read_text(encoding="utf-8").splitlines()
    outdated = [row for row in rows if row not in documented]
    for row in outdated:
        print(f"not in {PAGE.name}: {row}")
    return 1 if outdated else 0
