from datetime import date

import pandas as pd
import pytest

from carteira.pipeline import checksums as checksums_module
from carteira.pipeline.checksums import Checksums, Consumer
from carteira.pipeline.topics import Subject, Topic

QUOTES = Topic(Subject.QUOTES)
LEVELS = Topic(Subject.OFFICIAL_LEVELS, "IBOV")


def of_closes(closes_by_day, topic=QUOTES):
    days = pd.to_datetime([date(2024, 1, day) for day in closes_by_day])
    rows = pd.DataFrame({"date": days, "close": closes_by_day.values()})
    checksums = Checksums()
    checksums.add_rows(topic, rows, rows.date)
    return checksums


@pytest.mark.parametrize(
    ("topic", "stored"),
    [
        (QUOTES, "quotes"),
        (Topic(Subject.CALENDAR_DEPARTURES), "turns"),
        (LEVELS, "levels of IBOV"),
        (Topic(Subject.OFFICIAL_PORTFOLIOS, "IDIV"), "portfolios of IDIV"),
        (Topic(Subject.ELIGIBILITY_LIST, "ISEE"), "list of ISEE"),
        (Topic(Subject.FINAL_PORTFOLIOS, "IBLV"), "finals of IBLV"),
    ],
)
def test_topics_keep_their_stored_text(topic, stored):
    assert str(topic) == stored
    assert Topic.parse(stored) == topic


@pytest.mark.parametrize(
    ("closes", "first_changed"),
    [
        ({4: 12.0, 2: 10.0, 3: 11.0}, None),
        ({2: 10.0, 3: 11.0, 4: 12.0, 5: 13.0}, 5),
        ({2: 10.0, 3: 11.5, 4: 12.5}, 3),
        ({3: 11.0, 4: 12.0}, 2),
    ],
    ids=["another order", "a new day", "corrections", "a day removed"],
)
def test_the_first_changed_day_is_told_once(context, closes, first_changed):
    of_closes({2: 10.0, 3: 11.0, 4: 12.0}).store_for(Consumer.METRICS, context.warehouse)
    changed = of_closes(closes).store_for(Consumer.METRICS, context.warehouse)
    assert changed.earliest([QUOTES, LEVELS]) == (first_changed and date(2024, 1, first_changed))
    assert not of_closes(closes).store_for(Consumer.METRICS, context.warehouse)
    assert of_closes(closes).store_for(Consumer.LEVELS, context.warehouse)


def test_a_topic_that_is_gone_has_changed_and_another_releases_is_dropped(context):
    warehouse = context.warehouse
    of_closes({2: 100.0}, LEVELS).store_for(Consumer.METRICS, warehouse)
    warehouse.execute("INSERT INTO input_checksums VALUES ('metrics', 'weather', '2024-01-02', 1)")
    changed = of_closes({3: 10.0}).store_for(Consumer.METRICS, warehouse)
    assert changed.first_days == {LEVELS: date(2024, 1, 2), QUOTES: date(2024, 1, 3)}
    assert warehouse.records("SELECT topic FROM input_checksums") == [{"topic": "quotes"}]


def test_a_checksum_up_to_a_day_ignores_later_rows_and_the_size_of_chunks(monkeypatch):
    day = date(2024, 1, 3)
    whole = of_closes({2: 10.0, 3: 11.0}).up_to([QUOTES], day)
    monkeypatch.setattr(checksums_module, "_ROWS_PER_CHUNK", 1)
    assert of_closes({2: 10.0, 3: 11.0, 4: 99.0}).up_to([QUOTES], day) == whole
    assert of_closes({2: 10.0, 3: 11.1}).up_to([QUOTES], day) != whole
