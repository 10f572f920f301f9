"""The declarations agree with the schema and with each other."""

import base64
import json
from dataclasses import replace

import pytest

from carteira.feeds import registry
from carteira.feeds.b3.levels import LEVELS
from carteira.feeds.b3.sectors import SECTORS
from carteira.feeds.dataset import Destination
from carteira.feeds.merge_rules import Replace
from carteira.feeds.registry import DATASETS, FEED_BY_KIND, FEEDS, MERGE_RULES
from carteira.filing.sightings import Call
from carteira.reading import datasets
from tests.support.reference import ROOT

# Data folders hold these names: each kind in the archive, with its feed in fetch_log.
STORED_NAMES = {
    "cotahist": "quotes",
    "companies": "companies",
    "supplement": "events",
    "cash_history": "events",
    "fund_events": "funds",
    "bdr_events": "bdrs",
    "day": "portfolios",
    "period_start": "portfolios",
    "preview": "portfolios",
    "memberships": "portfolios",
    "levels": "levels",
    "sectors": "sectors",
    "cvm": "free_float",
    "cvm_registry": "registry",
}


def test_the_names_in_data_folders_stay():
    assert {kind: FEED_BY_KIND[kind].logged_as for kind in STORED_NAMES} == STORED_NAMES


def test_filing_knows_each_feed_of_portfolios():
    assert {feed.kind for feed in FEEDS if feed.logged_as == "portfolios"} == set(Call)


def test_every_raw_table_is_declared():
    assert sorted(DATASETS) == sorted(datasets.names())


@pytest.mark.parametrize("dataset", DATASETS.values(), ids=DATASETS)
def test_checks_name_columns_that_exist(dataset):
    """An expectation on a misspelt column would never run."""
    checks = dataset.checks
    columns = set(datasets.columns_of(dataset.name))
    assert {*checks.named_by, *checks.required} <= columns
    for expectation in checks.expectations:
        assert set(expectation.columns) <= columns | set(checks.derived), expectation.words


def test_merge_rules_name_columns_that_exist(context):
    for (dataset, source), rule in MERGE_RULES.items():
        if rule:
            columns = context.warehouse.db.table(f"raw_{dataset}").columns
            assert {*rule.keys, rule.dated_by} <= set(columns), (dataset, source)


def test_every_feed_can_be_checked_and_is_documented():
    page = (ROOT / "docs/sources.md").read_text()
    for feed in FEEDS:
        assert feed.probe or feed.subjects, feed.name
        assert f"| `{feed.logged_as}` |" in page, feed.name


def test_a_paged_call_carries_its_parameters_in_the_path():
    start, _, token = FEED_BY_KIND["day"].address.url("IDIV", page=2).partition("GetPortfolioDay/")
    assert start == "https://sistemaswebb3-listados.b3.com.br/indexProxy/indexCall/"
    parameters = {"index": "IDIV", "segment": "1", "pageNumber": 2, "pageSize": 120, "language": "pt-br"}
    assert json.loads(base64.b64decode(token)) == parameters


def test_two_feeds_cannot_share_a_kind():
    with pytest.raises(ValueError, match="two feeds have the kind 'levels'"):
        registry.index_by_kind((LEVELS, replace(SECTORS, kind="levels")))


def test_a_dataset_cannot_be_declared_twice():
    (destination,) = LEVELS.fills
    twin = replace(destination, dataset=replace(destination.dataset))
    with pytest.raises(ValueError, match="'levels' is declared twice"):
        registry.collect_datasets((LEVELS, replace(SECTORS, fills=[twin])))


def test_the_same_rows_cannot_have_two_merge_rules():
    by_day = Destination(DATASETS["levels"], Replace(keys=("date",), dated_by="date"))
    with pytest.raises(ValueError, match="two merge rules"):
        registry.collect_merge_rules((LEVELS, replace(SECTORS, fills=[by_day])))
