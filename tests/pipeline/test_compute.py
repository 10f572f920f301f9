"""The computing stages, run whole on the synthetic market."""

import json
import shutil
from datetime import date

import pandas as pd
import pytest

from benchmarks.results import RESULTS, differences
from carteira import api, synthetic
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.indices.definition import EXAMPLES
from carteira.pipeline import job
from tests.support.homes import import_text, query


@pytest.fixture
def copy(published_home, home):
    shutil.copytree(published_home.root, home.root)
    return home


def test_every_stage_up_to_the_last_day_is_emitted_and_adds_up(published_home):
    stages = query(
        published_home, "SELECT index_code, period, stage, sum(weight) AS total FROM compositions GROUP BY ALL"
    )
    assert stages.total.to_numpy() == pytest.approx(1)
    assert (
        stages.groupby("index_code").size().to_dict().items()
        >= dict.fromkeys(["IBSD", "IBLV", "IBHB", "IDIV", "IFIX", "BDRX"], 10).items()
    )
    assert query(published_home, "FROM candidates WHERE clause = '' OR reason = '' OR len(checks) = 0").empty


def test_an_index_that_lacks_its_inputs_says_what_it_needs(published_home):
    needs = query(published_home, "FROM indices WHERE needs IS NOT NULL").set_index("index_code").needs
    assert sorted(needs.index) == ["AGFS", "ICO2", "INDX", "ISEE", "ITAG"]
    assert "import an eligibility file" in needs["ITAG"]


def test_low_volatility_takes_the_calmest_third_by_the_published_metric(published_home):
    universe = query(
        published_home,
        """SELECT c.included, m.ewma_volatility FROM candidates c
        JOIN metrics m ON (m.ticker, m.date) = (c.ticker, cutoff_date)
        WHERE (index_code, period, stage) = ('IBLV', '2025-05', 'preview1') AND rank IS NOT NULL ORDER BY 2""",
    )
    third = -(-len(universe) * 33 // 100)
    assert universe.included.tolist() == [True] * third + [False] * (len(universe) - third)


def test_b3s_portfolio_through_the_calculator_gives_the_synthetic_ibovespa(published_home, synthetic_market):
    ours = api.levels("IBOV", "b3", home=published_home.root).set_index("date").level
    truth = synthetic_market.levels.query("index_code == 'IBOV'").set_index("date").level
    assert len(ours) > 60
    assert ours.to_numpy() == pytest.approx(truth[ours.index].to_numpy(), rel=1e-6)


def test_holdings_over_the_ledgers_reducer_give_the_level(published_home):
    rows = query(
        published_home,
        """WITH held AS (SELECT date, sum(quantity * close) AS value FROM index_holdings
                WHERE index_code = 'IBOV' AND portfolio = 'computed' GROUP BY date),
            reducers AS (SELECT date, arg_max(reducer_after, sequence) AS reducer FROM reducer_ledger
                WHERE index_code = 'IBOV' AND portfolio = 'computed' GROUP BY date)
        SELECT value / reducer AS rebuilt, level FROM held ASOF JOIN reducers USING (date)
        JOIN index_levels USING (date)
        WHERE index_code = 'IBOV' AND portfolio = 'computed' AND variant = 'total_return'""",
    )
    assert len(rows) > 150
    assert rows.rebuilt.to_numpy() == pytest.approx(rows.level.to_numpy(), rel=1e-9)


def test_each_revision_has_its_csv_and_json(published_home):
    stem = published_home.compositions / "IBLV/2025-01/final.r1"
    stored = api.composition("iblv", "2025-01", home=published_home.root)
    assert pd.read_csv(f"{stem}.csv").weight.tolist() == pytest.approx(stored.weight.tolist())
    document = json.loads(stem.with_name("final.r1.json").read_text())
    assert (document["synthetic"], [member["ticker"] for member in document["members"]]) == (
        True,
        stored.ticker.tolist(),
    )


def test_repeating_the_job_changes_nothing(copy, published_home):
    job.run(copy, None, date(2025, 4, 22), offline=True)
    tables = {
        name: f"FROM {name} ORDER BY ALL"
        for name in ("composition_revisions", "forecasts", "alerts", "portfolio_events")
    }
    assert differences(copy.root, published_home.root, RESULTS | tables) == {}


def test_a_late_dividend_revises_only_what_depends_on_it(copy, published_home):
    ticker = api.composition("IBSD", "2025-01", home=copy.root).sort_values("rank").ticker.iloc[-1]
    close = query(copy, "FROM quotes WHERE ticker = ? AND date = '2024-12-10'", ticker).close[0]
    import_text(
        copy, "late.csv", f"ticker,last_cum_date,kind,amount\n{ticker},2024-12-10,DIVIDENDO,{close * 0.15:.4f}\n"
    )

    revised = query(
        copy, "FROM composition_revisions WHERE revision > 1 AND index_code = 'IBSD' ORDER BY period, stage"
    )
    assert revised.cutoff_date.min() == pd.Timestamp("2024-12-13")
    assert "cash events" in revised.cause[0] and "late.csv" in revised.cause[0] and revised.difference[0]
    before, after = query(
        copy,
        "FROM composition_revisions WHERE (index_code, period, stage) = ('IBSD', '2025-01', 'final') ORDER BY revision",
    ).checksums
    assert [old["name"] for old, new in zip(before, after, strict=True) if old != new] == ["cash events"]
    first = "FROM candidate_revisions WHERE revision = 1 ORDER BY ALL"
    assert differences(copy.root, published_home.root, {"first revisions": first}) == {}
    assert (copy.compositions / "IBSD/2025-01/final.r1.csv").read_bytes() == (
        published_home.compositions / "IBSD/2025-01/final.r1.csv"
    ).read_bytes()
    assert len(query(copy, "FROM alerts WHERE subject LIKE 'Revised composition, 2025-01 final%'")) == 1

    revised_in_place = shutil.copytree(copy.root, copy.root.with_name("revised"))
    for made in (copy.published, copy.private / "warehouse.duckdb"):
        made.unlink()
    job.rebuild(copy)
    assert differences(copy.root, revised_in_place) == {}


def test_a_member_in_a_special_situation_leaves_and_operators_hear_of_it(copy):
    ticker = api.composition("IBLV", "2025-01", home=copy.root).ticker[0]
    close = query(copy, "FROM quotes WHERE ticker = ? AND date = '2025-04-22'", ticker).close[0]
    import_text(copy, "recovery.csv", f"date,ticker,close,bdi\n2025-04-22,{ticker},{close},8\n")
    (body,) = query(copy, "FROM alerts WHERE kind = 'special_situation' AND date = '2025-04-22'").body
    assert "IBLV" in body
    assert not query(copy, "FROM forecasts WHERE ticker = ?", ticker).included.any()


def test_a_users_index_runs_like_any_other_and_its_backtest_agrees(copy):
    untouched = copy.published.read_bytes()
    tried = api.backtest("equal_weight_ibovespa", "2024-09-02", "2025-04-22", home=copy.root)
    assert copy.published.read_bytes() == untouched

    shutil.copytree(EXAMPLES, copy.definitions)
    (copy.definitions / "broken.toml").write_text('code = "BROKEN"')
    with pytest.raises(CarteiraError, match=r"broken\.toml: name: missing"):
        job.run(copy, None, date(2025, 4, 22), offline=True)
    published = api.composition("IBOVEW", "2025-01", home=copy.root)
    assert published.weight.to_numpy() == pytest.approx(1 / len(published))
    assert tried.compositions.query("period == '2025-01'").ticker.tolist() == published.ticker.tolist()

    level = api.levels("IBOVEW", home=copy.root).set_index("date").level["2024-09-02":]
    b3 = (
        query(copy, "FROM official_levels WHERE index_code = 'IBOV' ORDER BY date").set_index("date").level[level.index]
    )
    assert tried.levels.level.tolist() == pytest.approx((1000 * level / level.iloc[0]).tolist())
    expected = {
        "total_return": level.iloc[-1] / level.iloc[0] - 1,
        "annual_volatility": level.pct_change().std() * 252**0.5,
        "max_drawdown": (level / level.cummax() - 1).min(),
        "tracking_error": (level.pct_change() - b3.pct_change()).std() * 252**0.5,
    }
    assert tried.summary[list(expected)].to_dict() == pytest.approx(expected)

    held = query(copy, "FROM index_holdings WHERE index_code = 'IBOVEW' AND date = '2025-01-03'").set_index("ticker")
    closes = query(copy, "FROM quotes WHERE date = '2025-01-03'").set_index("ticker").close
    bought = (published.set_index("ticker").quantity * closes).dropna()
    moved = (bought / bought.sum()).sub(held.weight, fill_value=0).abs().sum() / 2
    assert tried.summary.annual_turnover == pytest.approx(moved / ((len(level) - 1) / 252))


def test_the_api_gives_the_stored_forecast_and_metrics_under_every_code(published_home, synthetic_market):
    stored = query(published_home, "FROM forecasts WHERE index_code = 'IDIV' AND included ORDER BY weight DESC, ticker")
    assert api.forecast("IDIV", home=published_home.root).weight.tolist() == pytest.approx(stored.weight.tolist())
    (change,) = synthetic_market.ticker_changes.itertuples()
    metrics = api.metrics(change.old_ticker, home=published_home.root)
    assert metrics.ticker.unique().tolist() == [change.old_ticker, change.new_ticker]
    assert metrics.beta_ma_756[metrics.date >= change.first_date].notna().all()


@pytest.mark.slow
def test_day_by_day_equals_one_bulk_run_and_no_preview_looks_ahead(tmp_path, monkeypatch):
    market = synthetic.generate(seed=3, first=date(2020, 7, 1), last=date(2025, 1, 8), companies=24)
    daily, bulk, first = Home(tmp_path / "daily"), Home(tmp_path / "bulk"), date(2024, 12, 2)
    # B3 serves only today's portfolios, so a daily run would otherwise hold more of them than a bulk one.
    held = market.holdings[market.holdings.date.isin(pd.to_datetime(["2024-09-02", "2025-01-06"]))]
    held.assign(period=held.date.dt.strftime("%Y-%m"), basis="day").rename(columns={"index_code": "index"}).drop(
        columns="opening_value"
    ).to_csv(tmp_path / "portfolios.csv", index=False)
    with synthetic.serve(market) as server:
        monkeypatch.setenv("CARTEIRA_B3_URL", server.url)
        for home in (daily, bulk):
            home.root.mkdir()
            home.settings.write_text(
                'indices.enabled = ["IBSD", "IBLV", "IBHB", "IDIV", "IBOV", "IBXX", "IEEX", "IFIX"]'
            )
            job.import_files(home, [tmp_path / "portfolios.csv"])
        job.run(bulk, first, market.last)
        for server.today in (date(2024, 12, 13), date(2024, 12, 30), date(2025, 1, 3), date(2025, 1, 6), market.last):
            job.run(daily, first, server.today)
    assert differences(daily.root, bulk.root) == {}
    assert query(daily, "FROM composition_revisions WHERE period = '2025-01' AND revision > 1").empty
    assert len(query(daily, "SELECT DISTINCT as_of FROM forecasts")) == len(
        market.schedule.days.between(date(2024, 12, 13), market.last)
    )
