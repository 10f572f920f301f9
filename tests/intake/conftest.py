import shutil

import pytest

from carteira.context import open_context
from carteira.home import Home
from carteira.loading import validation
from carteira.loading.validation import validate
from carteira.pipeline import job
from tests.support.intake import isolate, pass_everything
from tests.support.mock_b3 import serving


@pytest.fixture(scope="session")
def empty_home(tmp_path_factory):
    """Copying an empty warehouse is quicker than creating one."""
    with open_context(Home(tmp_path_factory.mktemp("empty"))) as context:
        return context.home


@pytest.fixture
def b3(monkeypatch, home, empty_home):
    shutil.copytree(empty_home.root, home.root)
    isolate(monkeypatch.setattr)
    monkeypatch.setattr(validation, "validate", pass_everything)
    monkeypatch.setattr(job, "preload", lambda: None)
    with serving(monkeypatch) as mock:
        yield mock


@pytest.fixture
def real_suites(b3, monkeypatch):
    monkeypatch.setattr(validation, "validate", validate)
