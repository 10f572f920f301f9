"""Data flows one way: each part of the package imports only from those before it."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import carteira

PACKAGE = Path(carteira.__file__).parent
ORDER = [
    *("language", "errors", "release", "home", "files", "config", "settings", "calendar", "schema"),
    *("reading", "formats", "user_files", "transport", "archive", "quality"),
    *("market", "metrics", "indices", "forecasting", "warehouse", "context"),
    *("feeds", "loading", "filing", "fetching"),
    *("results", "reconciliation", "reports", "working", "web"),
    *("pipeline", "source_check", "backup", "api", "synthetic", "orchestration", "cli", "__main__"),
]


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("part", sorted({path.stem for path in PACKAGE.glob("[a-z]*")} - {"py"}))
def test_imports_point_one_way(part):
    for file in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for root, inner, *_ in (f"{name}.".split(".") for name in imported_by(file)):
            assert root != "airflow" or part == "orchestration", file
            assert root != "carteira" or not inner or ORDER.index(inner) <= ORDER.index(part), f"{file} imports {inner}"


def test_the_command_line_starts_without_heavy_libraries():
    script = "import sys, carteira.cli; print(*sorted({'airflow', 'pandas', 'great_expectations'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
