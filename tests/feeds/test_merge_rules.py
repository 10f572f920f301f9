"""Merging many batches in one pass gives what a plain reading of each rule gives, batch after batch."""

from datetime import date, timedelta
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carteira.context import open_context
from carteira.feeds.merge_rules import AddIfChanged, Replace, ReplaceRecent, UpdateFields
from carteira.home import Home
from carteira.loading.table_merge import TableMerge

DAY_0 = date(2024, 1, 1)
# A row is a code, a day's number and a value.
ROW = st.tuples(st.sampled_from("AB"), st.integers(0, 9), st.integers(1, 2))
BATCHES = st.lists(st.lists(ROW, min_size=1, max_size=4), min_size=2, max_size=4)


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    with open_context(Home(tmp_path_factory.mktemp("merging"))) as context:
        yield context.warehouse


def merged(warehouse, rule, *groups):
    """Each group of batches is merged in one pass. Gives the table's rows, and the changes of the last pass."""
    warehouse.execute("CREATE OR REPLACE TABLE things (code VARCHAR, day DATE, value INTEGER)")
    for batches in groups:
        rows = []
        for batch_id, batch in enumerate(batches, 1):
            rows += [(code, DAY_0 + timedelta(day), value, batch_id) for code, day, value in batch]
        frame = pd.DataFrame(rows, columns=["code", "day", "value", "batch_id"])
        changes = TableMerge(warehouse, "things", rule).run(frame, "feed")
    stored = warehouse.db.execute("SELECT code, day - ?, value FROM things ORDER BY ALL", [DAY_0]).fetchall()
    return SimpleNamespace(rows=stored, changes=changes)


def by_key(old, days_listed):
    return True


def from_two_days_before(old, days_listed):
    return old >= min(days_listed) - 2


def within_three_days_of_the_last(old, days_listed):
    return old in days_listed or (old >= min(days_listed) and old >= max(days_listed) - 3)


@pytest.mark.parametrize(
    ("rule", "is_replaced"),
    [
        (Replace(keys=("code",), dated_by="day"), by_key),
        (ReplaceRecent(keys=("code",), dated_by="day", days_before=2), from_two_days_before),
        (ReplaceRecent(keys=("code",), dated_by="day", longest_span_days=3), within_three_days_of_the_last),
    ],
)
@settings(max_examples=20)
@given(batches=BATCHES)
def test_rules_that_replace(warehouse, rule, is_replaced, batches):
    expected = []
    for batch in batches:
        for row in list(expected):
            days_listed = [day for code, day, _ in batch if code == row[0]]
            if days_listed and is_replaced(row[1], days_listed):
                expected.remove(row)
        expected += batch
    assert merged(warehouse, rule, batches[:1], batches[1:]).rows == sorted(expected)


def test_a_change_is_dated_by_the_first_row_that_differs(warehouse):
    rule = Replace(keys=("code",), dated_by="day")
    stored = [[("A", 1, 1), ("A", 5, 1), ("B", 0, 1)]]
    assert merged(warehouse, rule, stored, stored).changes == []
    (change,) = merged(warehouse, rule, stored, [[("B", 0, 1)], [("A", 1, 1), ("A", 5, 2)]]).changes
    assert (change.since, change.batch_ids) == (date(2024, 1, 6), [2])


def test_a_snapshot_is_added_only_if_it_differs_from_the_last(warehouse):
    rule = AddIfChanged(series=("code",), content=("value",), dated_by="day")
    later = [[("A", 2, 1)], [("A", 3, 2)], [("A", 4, 2)], [("A", 5, 1)]]
    assert merged(warehouse, rule, [[("A", 1, 1)]], later).rows == [("A", 1, 1), ("A", 3, 2), ("A", 5, 1)]


def test_a_field_that_a_batch_lacks_is_kept_and_a_new_day_is_no_change(warehouse):
    outcome = merged(warehouse, UpdateFields(keys=("code",), dated_by="day"), [[("A", 1, 7)]], [[("A", 2, None)]])
    assert outcome.rows == [("A", 2, 7)]
    assert outcome.changes == []
