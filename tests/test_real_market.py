"""The whole job on the real market, held to B3's published portfolios and levels by an independent scorer."""

from datetime import date

import pandas as pd
import pytest

from benchmarks import accuracy, year
from benchmarks.reference import IMPORTS, PORTFOLIOS, real_data_run, replay, score
from benchmarks.results import differences
from carteira import api
from tests.support.reference import needs_shared

pytestmark = [pytest.mark.slow, needs_shared]
BY_RULE = [
    "IBXX",
    "IBXL",
    "MLCX",
    "SMLL",
    "IVBX",
    "IEEX",
    "ICON",
    "IMOB",
    "IFNC",
    "IMAT",
    "UTIL",
    "IGCX",
    "IGCT",
    "IGNM",
]


def run(folder, imports, *replay_options, enabled=None, **days):
    if enabled:
        (folder / "settings.toml").write_text(f"indices.enabled = {enabled}")
    with replay(*replay_options) as url:
        real_data_run(folder, url, imports, **days)
    return folder


@pytest.fixture(scope="module")
def standard(tmp_path_factory):
    return run(tmp_path_factory.mktemp("standard"), IMPORTS)


@pytest.fixture(scope="module")
def scored(standard):
    return score(standard)


@pytest.fixture(scope="module")
def periods(scored):
    return accuracy.composition_scores(scored["compositions"]).set_index(["index", "period"])


@pytest.mark.parametrize(
    ("code", "most", "members"),
    [("IBLV", 0, 83), ("IBHB", 0, 53), ("IBSD", 0, 63), ("IDIV", 40, 584), ("IBOV", 25, 2000), ("IBRA", 30, 1771)],
)
def test_members(periods, code, most, members):
    assert periods.loc[code].members.sum() == members
    assert periods.loc[code].wrong.sum() <= most


def test_weights(periods):
    assert periods.loc["IBLV"].active_share_pct.max() <= 0.15
    assert periods.loc["IBHB"].median_error_pct.max() <= 0.1
    assert periods.loc["IBSD"].active_share_pct.max() <= 0.3
    assert periods.loc["IDIV"].loc["2023-09":].median_error_pct.max() <= 0.2
    assert periods.loc["IBOV"].loc["2024-05":].active_share_pct.median() <= 2


def test_the_family(periods):
    table = accuracy.by_index(periods.reset_index().query("period >= '2023-09'")).loc[BY_RULE]
    assert table.wrong.sum() <= 0.05 * table.members.sum()
    assert (table.wrong / table.members).max() <= 0.12


def test_levels(standard, scored):
    levels = pd.DataFrame(scored["levels"]).set_index(["index", "portfolio"])
    assert levels.median_bp["IBOV", "b3"] <= 0.1 and levels.p95_bp["IBOV", "b3"] <= 1.5
    assert max(levels.median_bp[code, "b3"] for code in ("SMLL", "IBRA", "UTIL")) <= 1
    recent = pd.DataFrame(score(standard, "2024-09")["levels"]).set_index(["index", "portfolio"])
    assert recent.tracking_error_pct["IBLV", "computed"] <= 0.05


def test_wrapped_trade_counts_are_repaired(standard):
    found = accuracy.trade_repairs(standard)
    assert found["rightly"] >= 0.9 * max(found["wrapped"], found["repaired"])


def test_a_run_that_stops_at_a_cutoff_gives_the_same_preview(standard, tmp_path):
    codes, cutoff = list(accuracy.MAIN), "2024-12-13"
    stopped = run(tmp_path, IMPORTS, "--today", cutoff, enabled=codes, last=cutoff)
    sql = f"""SELECT index_code, ticker, weight, quantity FROM compositions
        WHERE period = '2025-01' AND stage = 'preview2' AND index_code IN {codes} ORDER BY ALL"""
    assert api.query(sql, home=stopped).index_code.nunique() == len(codes)
    assert differences(stopped, standard, {"preview": sql}) == {}


def test_with_only_the_latest_events_and_the_portfolios(tmp_path):
    home = run(tmp_path, [PORTFOLIOS], "--latest-events-only", enabled=["IBSD", "IBLV", "IBHB"], first="2023-09-04")
    table = accuracy.composition_scores(score(home)["compositions"])
    assert (len(table), table.wrong.sum() <= 8) == (8, True)
    moves = api.query(
        """FROM metrics WHERE (ticker = 'SLCE3' AND date BETWEEN '2019-05-02' AND '2019-05-03')
        OR (ticker = 'AMER3' AND date = '2023-01-12')""",
        home=home,
    ).set_index("ticker")
    assert moves.adjusted_return["SLCE3"].abs().max() < 0.1
    assert moves.adjusted_return["AMER3"] == pytest.approx(-0.77, abs=0.01)


def test_faults_and_kills_across_a_rebalance_leave_the_results_of_a_clean_run(tmp_path, monkeypatch):
    monkeypatch.setenv("CARTEIRA_B3_URL", "http://127.0.0.1:9")  # so that the simulation's change of it is undone
    result = year.simulate(tmp_path, date(2025, 12, 15), date(2026, 1, 7), kills=4, every=3)
    assert result["differences"] == {}
    assert result["kills"] > 0
