"""Keeps every test away from B3 and from the user's own data folder."""

import os

import pytest
from hypothesis import settings

from carteira.home import Home
from carteira.pipeline.context import open_context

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
