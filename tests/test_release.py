"""A changed engine must reach a user's folder, whether or not the version was raised."""

import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from carteira.cli import app
from carteira.release import VERSION, engine_fingerprint, fingerprint_of

FILES = ["metrics/risk.py", "market/known_changes.csv", "indices/definitions/ibov.toml", "warehouse/schema/views.sql"]


@pytest.fixture
def package(tmp_path):
    for name in [*FILES, "cli/output.py"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(b"one\ntwo\n")
    return tmp_path


@pytest.mark.parametrize("name", FILES)
def test_a_changed_engine_has_another_fingerprint(package, name):
    before = fingerprint_of(package, "1.0")
    (package / name).write_bytes(b"one\nthree\n")
    assert fingerprint_of(package, "1.0") != before


def test_another_version_has_another_fingerprint(package):
    assert fingerprint_of(package, "1.0") != fingerprint_of(package, "1.1")


def test_line_ends_caches_and_the_command_line_leave_the_fingerprint_alone(package):
    before = fingerprint_of(package, "1.0")
    (package / "metrics/risk.py").write_bytes(b"one\r\ntwo\r\n")
    (package / "metrics/risk.pyc").write_bytes(b"compiled")
    (package / "cli/output.py").write_bytes(b"reworded")
    assert fingerprint_of(package, "1.0") == before


def test_the_command_prints_the_version_that_the_project_declares():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    result = CliRunner().invoke(app, ["--version"])
    assert project["project"]["version"] == VERSION
    assert result.exit_code == 0
    assert result.output == f"carteira {VERSION} (engine {engine_fingerprint()})\n"
