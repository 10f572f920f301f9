import pytest

from carteira.pipeline import job
from carteira.pipeline.intake import loading
from carteira.quality.validate import validate
from tests.support.intake import isolate, pass_everything
from tests.support.mock_b3 import serving


@pytest.fixture
def b3(monkeypatch):
    isolate(monkeypatch.setattr)
    monkeypatch.setattr(loading, "validate", pass_everything)
    monkeypatch.setattr(job, "preload", lambda: None)
    with serving(monkeypatch) as mock:
        yield mock


@pytest.fixture
def real_suites(b3, monkeypatch):
    monkeypatch.setattr(loading, "validate", validate)
