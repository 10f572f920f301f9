"""The whole job on the real market, held to B3's published portfolios and levels by an independent scorer."""

import shutil
import subprocess
from datetime import date

import pandas as pd
import pytest

from benchmarks import accuracy, walk, year
from benchmarks.reference import IMPORTS, PORTFOLIOS, SHARED, command, environment, real_data_run, replay, score
from benchmarks.results import differences
from carteira import api
from carteira.home import Home
from carteira.indices.definition import Catalogue
from carteira.reports.explain import explain
from carteira.warehouse.published import open_published
from carteira.warehouse.published_market import open_composer
from carteira.working.workbook import subject_of, workbook_of
from tests.support.libreoffice import cells, errors, recalculated
from tests.support.reference import needs_shared
from tests.support.sentences import left_in_english, stored_sentences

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
    [("IBLV", 0, 111), ("IBHB", 0, 53), ("IBSD", 0, 82), ("IDIV", 22, 636), ("IBOV", 23, 2000), ("IBRA", 33, 1771)],
)
def test_members(periods, code, most, members):
    assert periods.loc[code].members.sum() == members
    assert periods.loc[code].wrong.sum() <= most


def test_weights(periods):
    assert periods.loc["IBLV"].active_share_pct.max() <= 0.15
    assert periods.loc["IBHB"].median_error_pct.max() <= 0.1
    assert periods.loc["IBSD"].active_share_pct.max() <= 0.2
    assert periods.loc["IDIV"].loc["2023-09":].median_error_pct.max() <= 0.2
    assert periods.loc["IBOV"].loc["2024-05":].active_share_pct.median() <= 1


def test_ibovespas_previews_against_the_moves_that_b3_announced(scored):
    table = accuracy.preview_moves(scored["preview_moves"]).loc[["preview2", "preview3"]].sum()
    assert table.moves == 137
    assert table.missed + table["false"] <= 46


def test_stray_quotes_of_dead_codes_revise_nothing(standard, tmp_path):
    home = shutil.copytree(standard, tmp_path / "copy")
    subprocess.run(command("import", SHARED / "samples/reported/dead-codes.csv"), env=environment(home), check=True)
    assert api.query("FROM quotes WHERE ticker = 'LCAM3' AND date = '2026-07-02'", home=home).close.tolist() == [40]
    assert differences(home, standard, {"revisions": "FROM composition_revisions ORDER BY ALL"}) == {}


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


def test_every_stored_sentence_can_be_shown_in_portuguese(standard):
    with open_published(Home(standard)) as db:
        sentences = stored_sentences(db)
    assert len(sentences) > 1000
    assert left_in_english(sentences) == {}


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
    assert (len(table), table.wrong.sum()) == (10, 0)
    moves = api.query(
        """FROM metrics WHERE (ticker = 'SLCE3' AND date BETWEEN '2019-05-02' AND '2019-05-03')
        OR (ticker = 'AMER3' AND date = '2023-01-12')""",
        home=home,
    ).set_index("ticker")
    assert moves.adjusted_return["SLCE3"].abs().max() < 0.1
    assert moves.adjusted_return["AMER3"] == pytest.approx(-0.77, abs=0.01)


def test_without_the_shipped_table_fibria_is_converted_before_ibovespa_starts(tmp_path):
    (tmp_path / "settings.toml").write_text('indices.enabled = ["IBOV"]\nmarket.known_changes_until = 2018-12-31')
    run(tmp_path, [PORTFOLIOS], "--today", "2019-01-07", first="2019-01-07", last="2019-01-07")
    third, final = (api.composition("IBOV", "2019-01", stage, home=tmp_path) for stage in ("preview3", "final"))
    third, final = third.set_index("ticker").weight, final.set_index("ticker").weight
    assert "FIBR3" not in final
    assert final["SUZB3"] == pytest.approx(third["SUZB3"] + third["FIBR3"])


def test_on_the_evening_of_a_cutoff_with_nothing_later_known(tmp_path):
    table = walk.walk(tmp_path, walk.ENABLED, "--from", "2025-01", "--to", "2025-01").set_index("index")
    assert table.wrong[["IBSD", "IBLV", "IBOV", "IDIV"]].tolist() == [0, 0, 0, 0]
    assert table.active_share_pct["IBOV"] <= 1


def test_faults_and_kills_across_a_rebalance_leave_the_results_of_a_clean_run(tmp_path, monkeypatch):
    monkeypatch.setenv("CARTEIRA_B3_URL", "http://127.0.0.1:9")  # so that the simulation's change of it is undone
    result = year.simulate(tmp_path, date(2025, 12, 15), date(2026, 1, 7), kills=4, every=3)
    assert result["differences"] == {}
    assert result["kills"] > 0


def test_workbooks_arrive_at_our_figures_through_real_corporate_events(standard, tmp_path):
    cases = {
        "extraordinary dividends": ("IBSD", "PETR4", "2024-09"),
        "a class conversion and a split": ("IBSD", "VIVT3", "2025-05"),
        "bonus shares": ("IBSD", "ITSA4", "2026-05"),
        "an absorbed company": ("IDIV", "AZZA3", "2025-01"),
        "the higher tax on JCP": ("IDIV", "BBAS3", "2026-05"),
        "a subscription and a reverse split": ("IBHB", "MGLU3", "2024-09"),
        "a spin-off": ("IBLV", "PCAR3", "2024-05"),
        "days without trades": ("IBOV", "BAUH4", "2025-01"),
    }
    composer = open_composer(Home(standard), Catalogue())
    with open_published(Home(standard)) as db:
        explanations = {name: explain(db, *case, "final") for name, case in cases.items()}
    workbooks = {name: workbook_of(subject_of(composer, one), one) for name, one in explanations.items()}
    for name, book in recalculated(tmp_path, workbooks).items():
        assert errors(book) == [], name
        assert {cell.value for cell in cells(book, "result_difference")} == {0}, name
