"""Whole runs in which B3's earlier preview decides a name, or its Ibovespa level comes late."""

import shutil
from datetime import date

import pytest
from typer.testing import CliRunner

from benchmarks.results import differences
from carteira import api
from carteira.cli import app
from carteira.context import open_context
from carteira.pipeline import job
from tests.support.homes import import_text, query

LAST = date(2025, 4, 22)


@pytest.fixture
def copy(published_home, home):
    shutil.copytree(published_home.root, home.root)
    home.settings.write_text('synthetic = true\nindices.enabled = ["IBHB", "IBRA"]\n')
    return home


def test_explain_says_when_b3s_preview_decided_a_name(copy):
    left_out, *others = api.composition("IBRA", "2025-05", "preview1", home=copy.root).ticker
    rows = [f"IBRA,2025-05,preview1,2025-04-01,members,{ticker}" for ticker in others]
    import_text(copy, "preview.csv", "\n".join(["index,period,stage,date,basis,ticker", *rows]))

    verdicts = query(
        copy,
        """SELECT included, by_own_rule FROM candidates
        WHERE index_code = 'IBRA' AND period = '2025-05' AND ticker = ? ORDER BY stage""",
        left_out,
    )
    assert verdicts.to_numpy().tolist() == [[True, True], [False, True]]
    shown = " ".join(CliRunner().invoke(app, ["explain", "IBRA", left_out]).output.split())
    assert "B3's preview decided this name: by our rule alone it would be in" in shown


def test_betas_are_bridged_without_b3s_level_and_redone_when_it_comes(copy, published_home):
    levels = query(copy, "SELECT index_code AS index, date, level FROM official_levels WHERE date >= '2025-04-10'")
    with open_context(copy) as context:
        context.warehouse.execute("DELETE FROM raw_levels WHERE date >= '2025-04-10'")
    job.run(copy, None, LAST, offline=True)

    sql = "SELECT ticker, beta_252, bridged_days FROM metrics WHERE date = '2025-04-22' ORDER BY ticker"
    bridged, true = query(copy, sql), query(published_home, sql)
    assert (set(bridged.bridged_days), set(true.bridged_days)) == ({7}, {0})
    assert bridged.beta_252.to_numpy() == pytest.approx(true.beta_252.to_numpy(), rel=1e-4, nan_ok=True)
    sql = "FROM latest_revisions WHERE (index_code, period, stage) = ('IBHB', '2025-05', 'preview2')"
    (preview,) = query(copy, sql).itertuples()
    assert preview.complete
    assert any("our own level of B3's portfolio" in note for note in preview.notes)

    import_text(copy, "levels.csv", levels.to_csv(index=False))
    assert differences(copy.root, published_home.root, {"metrics": "FROM metrics ORDER BY date, ticker"}) == {}
    assert not any("our own level" in note for note in query(copy, sql).notes[0])


def test_a_revision_that_hardly_moves_anything_raises_no_alert(copy):
    first = api.composition("IBRA", "2025-05", "preview2", home=copy.root)

    def revise(factor):
        floats = first.assign(as_of="2025-04-14", free_float=first.quantity)[["ticker", "as_of", "free_float"]]
        floats.loc[0, "free_float"] = round(first.quantity[0] * factor)
        import_text(copy, f"float-{factor}.csv", floats.to_csv(index=False))
        revision = api.composition("IBRA", "2025-05", "preview2", home=copy.root).revision[0]
        alerts = query(copy, "FROM alerts WHERE subject LIKE 'Revised composition, 2025-05 preview2%IBRA%'")
        return revision - first.revision[0], len(alerts)

    assert revise(1.00001) == (1, 0)
    assert revise(1.01) == (2, 1)
