"""An asset gets an event when the published file has changed it, and at no other time."""

import csv
import shutil
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest

from carteira.orchestration import asset_tasks, links
from tests.support.homes import query

EVERY_TASK = ["quotes", "metrics", "IBSD", "IBLV", "IBHB", "IDIV", "IBOV"]


class Store(dict):
    set = dict.__setitem__


@pytest.fixture
def announce(home, published_home, monkeypatch):
    """Runs the DAG as the scheduler would, and gives each event's metadata by the asset's name."""
    home.root.mkdir()
    shutil.copy(published_home.published, home.published)
    home.compositions.symlink_to(published_home.compositions)
    context = {"asset_state_store": defaultdict(Store)}
    monkeypatch.setattr(asset_tasks, "get_current_context", lambda: context)
    monkeypatch.setattr(links, "get_current_context", lambda: context)
    operators = {one.operator.task_id: one.operator for one in asset_tasks.announcers()}

    def announce(cleared=None):
        events = context["outlet_events"] = defaultdict(SimpleNamespace)
        for task_id in cleared or asset_tasks.find_changes.function():
            operator = context["task"] = operators[task_id]
            operator.python_callable(*operator.op_args)
            assert operator.outlets == [list(events)[-1]]
        return {asset.name: event.extra for asset, event in events.items()}

    return announce


def change(home, sql):
    with duckdb.connect(home.published) as db:
        db.execute(sql)


def revise(home, period, stage, minor=False, complete=True, digest="another"):
    change(
        home,
        f"""INSERT INTO composition_revisions
        SELECT * REPLACE (revision + 1 AS revision, {minor} AS minor, {complete} AS complete, '{digest}' AS digest)
        FROM latest_revisions WHERE (index_code, period, stage) = ('IBSD', '{period}', '{stage}')""",
    )


def test_the_first_run_announces_everything_and_the_second_nothing(home, announce):
    events = announce()
    assert sorted(name.split("_")[-1] for name in events) == sorted(EVERY_TASK)
    assert announce() == {}

    quotes = events["carteira_quotes"]
    assert (quotes["last_day"], quotes["period"], quotes["file"]) == ("2025-04-22", "2025-01", str(home.published))
    ibsd = events["carteira_composition_IBSD"]
    assert (ibsd["period"], ibsd["stage"], ibsd["complete"], ibsd["synthetic"]) == ("2025-05", "preview2", True, True)
    assert [(one["period"], one["stage"]) for one in ibsd["also_changed"]] == [("2025-01", "final")]
    stored = query(home, "FROM compositions WHERE (index_code, period, stage) = ('IBSD', '2025-05', 'preview2')")
    rows = list(csv.DictReader(Path(ibsd["file"]).read_text().splitlines()))
    assert {(row["ticker"], int(row["revision"])) for row in rows} == {(one, ibsd["revision"]) for one in stored.ticker}


def test_only_a_change_of_content_is_announced(home, announce):
    first = announce()["carteira_composition_IBSD"]["revision"]
    change(home, "UPDATE state SET value = '2030-01-01' WHERE key = 'published_at'")
    revise(home, "2025-05", "preview2", minor=True)
    revise(home, "2025-05", "preview1")  # a later stage has replaced it
    revise(home, "2024-09", "final")  # its period is over
    assert announce() == {}

    change(home, "UPDATE raw_quotes SET close = close + 0.01 WHERE date = '2024-03-01' AND ticker = 'XXAA3'")
    assert list(announce()) == ["carteira_quotes"]

    revise(home, "2025-05", "preview2", complete=False)
    (event,) = announce().values()
    assert (event["revision"], event["complete"], event["also_changed"]) == (first + 2, False, [])

    revise(home, "2025-01", "final")  # it is in force
    (event,) = announce().values()
    assert (event["period"], event["stage"]) == ("2025-01", "final")

    revise(home, "2025-05", "preview2", digest="withdrawn")
    (event,) = announce().values()
    assert (event["period"], event["stage"]) == ("2025-05", "preview1")


def test_a_cleared_task_repeats_its_event(announce):
    first = announce()["carteira_composition_IDIV"]
    assert announce(cleared=["announce_IDIV"]) == {"carteira_composition_IDIV": first | {"also_changed": []}}


def test_nothing_is_announced_before_the_first_publication():
    assert asset_tasks.find_changes.function() == []
