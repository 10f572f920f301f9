"""Keeps every test away from B3 and from the user's own data folder."""

import os
from datetime import date

import pytest
from hypothesis import settings

from carteira import synthetic
from carteira.context import open_context
from carteira.home import Home
from carteira.pipeline import job

os.environ["CARTEIRA_B3_URL"] = "http://127.0.0.1:9"
settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("CARTEIRA_HOME", str(tmp_path / "home"))
    return Home(tmp_path / "home")


@pytest.fixture
def context(home):
    with open_context(home) as opened:
        yield opened


@pytest.fixture(scope="session")
def synthetic_market():
    return synthetic.generate(seed=7, first=date(2019, 1, 2), last=date(2025, 4, 22), companies=60)


@pytest.fixture(scope="session")
def published_home(tmp_path_factory, synthetic_market):
    """A whole run on the synthetic market, ending after the second preview of 2025-05. Copy it before writing."""
    home = Home(tmp_path_factory.mktemp("published"))
    home.settings.write_text("synthetic = true\n")
    with synthetic.serve(synthetic_market) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("CARTEIRA_B3_URL", server.url)
        job.run(home, date(2024, 9, 2), synthetic_market.last)
    return home
