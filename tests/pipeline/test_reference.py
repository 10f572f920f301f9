"""The main indices come out first, and whatever becomes of the feeds that they can do without."""

import io
import re
import zipfile
from contextlib import suppress
from datetime import date
from urllib.parse import urlsplit

import pytest

from carteira.errors import CarteiraError
from carteira.feeds.b3.levels import LEVELS
from carteira.fetching.portfolios import PortfolioFetch
from carteira.orchestration import stages
from carteira.pipeline import job
from carteira.synthetic import generate, serve
from tests.support.cotahist import zipped
from tests.support.deployments import MAIN_INDICES, composed_indices, published
from tests.support.mock_b3 import HTML

pytestmark = pytest.mark.slow
DAY = date(2024, 7, 31)
FEEDS = {
    "levels": "/indexStatisticsProxy/",
    "portfolios": "/indexProxy/",
    "sectors": "/GetDownloadIndustryClassification/",
    "free_float": "/FRE/",
    "registry": "/FCA/",
    "funds": "/fundsListedProxy/",
    "bdrs": "/GetListedSupplementBDR/",
}


@pytest.fixture(scope="module")
def market():
    return generate(1, date(2017, 1, 2), DAY, companies=40)


@pytest.fixture
def server(market, home, monkeypatch):
    home.root.mkdir()
    home.settings.write_text(f"[http]\nattempts = 2\n[indices]\nenabled = {[*MAIN_INDICES, 'IFIX', 'BDRX']}")
    with serve(market) as server:
        monkeypatch.setenv("CARTEIRA_B3_URL", server.url)
        yield server


def test_the_first_load_publishes_the_main_indices_before_it_asks_about_funds(home, server):
    answer = server.answer
    seen = []

    def watching(path):
        if FEEDS["funds"] in path and not seen:
            seen.append(composed_indices(home))
        return answer(path)

    server.answer = watching
    job.run(home, DAY, DAY)
    assert seen == [set(MAIN_INDICES)]
    assert composed_indices(home) == {*MAIN_INDICES, "IFIX", "BDRX"}
    assert published(home, "SELECT max(revision) FROM composition_revisions") == [(1,)]
    assert published(home, "SELECT bool_and(served) FROM fetch_log WHERE feed = 'bdrs'") == [(True,)]


def as_the_dags_do(home):
    for stage in (lambda: stages.ingest_quotes(DAY, DAY), lambda: stages.ingest_reference(DAY), stages.update_metrics):
        with suppress(CarteiraError):  # a failed task blocks none after it
            stage()
    stages.update_indices()


def as_run_does(home):
    with pytest.raises(CarteiraError, match="published what could be loaded"):
        job.run(home, DAY, DAY)


@pytest.mark.parametrize("do_the_job", [as_run_does, as_the_dags_do])
def test_the_main_indices_come_out_with_every_other_feed_failing(home, server, do_the_job):
    answer = server.answer
    # High Beta cannot do without any level of Ibovespa and any portfolio of it.
    spared = {urlsplit(LEVELS.address.url(f"IBOV {year}")).path for year in range(2017, 2025)}
    server.answer = lambda path: (
        HTML if path not in spared and re.search("|".join(FEEDS.values()), path) else answer(path)
    )
    do_the_job(home)
    assert {feed for (feed,) in published(home, "SELECT feed FROM fetch_failures")} == set(FEEDS)
    assert composed_indices(home) >= set(MAIN_INDICES)
    assert published(home, "SELECT max(date) FROM metrics") == [(DAY,)]


def test_an_unforeseen_error_in_one_feed_is_reported_after_publishing(home, server, monkeypatch):
    monkeypatch.setattr(PortfolioFetch, "run", lambda self, codes: {}["header"])
    with pytest.raises(CarteiraError, match=r"Fetching B3's portfolios failed unexpectedly \(KeyError"):
        job.run(home, DAY, DAY)
    assert composed_indices(home) >= set(MAIN_INDICES)


def test_a_row_with_every_price_zero_costs_a_note_and_not_its_year(home, server, market):
    quotes = market.quotes[market.quotes.date == "2023-11-14"]
    busiest = quotes.ticker[quotes.volume.idxmax()]
    row = re.compile(rb"(0120231114.." + busiest.ljust(12).encode() + rb"010.{29}).{65}")
    answer = server.answer

    def with_zeros(path):
        if not path.endswith("COTAHIST_A2023.ZIP"):
            return answer(path)
        with zipfile.ZipFile(io.BytesIO(answer(path))) as year:
            return zipped(row.sub(rb"\g<1>" + b"0" * 65, year.read(year.namelist()[0])))

    server.answer = with_zeros
    job.run(home, DAY, DAY)
    of_2023 = (market.quotes.date.dt.year == 2023).sum()
    assert published(home, "SELECT count(*) FROM quotes WHERE year(date) = 2023") == [(of_2023 - 1,)]
    newest = "SELECT arg_max(notes, cutoff_date) FROM latest_revisions WHERE index_code = 'IBLV'"
    [(notes,)] = published(home, newest)
    assert any(f"set aside as faulty: {busiest} 2023-11-14" in note for note in notes)
