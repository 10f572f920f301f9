"""The docs name what exists, and link to what is there."""

import pkgutil
import re
from itertools import pairwise

import pytest

from benchmarks.alternatives import TRIALS
from carteira.indices.definition import Catalogue, Definition
from carteira.indices.vocabulary import MEASURES
from tests.support.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODE_FOLDERS = ("include", "dags", "plugins", "tests", "benchmarks")
SOURCES = [file for folder in CODE_FOLDERS for file in (ROOT / folder).rglob("*") if file.suffix in (".py", ".sql")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", file.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_data_dictionary_names_every_table(context):
    names = context.warehouse.frame("SHOW TABLES").name
    assert [
        name for name in names if not name.startswith("raw_") and f"`{name}`" not in (ROOT / "docs/data.md").read_text()
    ] == []


def test_every_step_key_and_measure_is_documented():
    schema, text = Definition.model_json_schema(), (ROOT / "docs/own-indices.md").read_text()
    steps = [step["properties"] for step in schema["$defs"].values()]
    words = {
        *MEASURES,
        *schema["properties"],
        *(key for step in steps for key in step),
        *(step["step"]["const"] for step in steps),
    }
    assert sorted(word for word in words if not re.search(rf"\b{word}\b", text)) == []


def table_rows(page):
    lines = (ROOT / page).read_text().splitlines()
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines if line.startswith("| ")]


def test_calibration_has_figures_for_the_alternatives_that_the_benchmark_runs_and_no_others():
    rows = table_rows("docs/calibration.md")
    documented = [(name, len(figures)) for name, *figures in rows if re.fullmatch(r"0|[+-]\d+", figures[0])]
    # Each index has two figures: names and weights.
    measured = [(one.name, 2 * len(trial.index_codes)) for trial in TRIALS for one in trial.alternatives]
    assert documented == measured


@pytest.mark.parametrize("trial", TRIALS, ids=lambda trial: trial.title)
def test_every_alternative_still_changes_something_that_exists(trial, tmp_path):
    shipped = Catalogue().definitions
    for alternative in trial.alternatives:
        definitions = alternative.catalogue(trial.index_codes, tmp_path).definitions
        changed = {code for code in shipped if definitions[code] != shipped[code]}
        assert changed == set(trial.index_codes if alternative.edits else ()), alternative.name
        for name, replacement in alternative.patches.items():
            assert pkgutil.resolve_name(name) != replacement, alternative.name


def test_the_readme_counts_the_same_wrong_names_as_the_accuracy_page():
    codes = {"Smart Dividendos": "IBSD", "Smart Low Volatility": "IBLV", "Smart High Beta": "IBHB", "Ibovespa": "IBOV"}
    headlines = []
    for name, *cells in table_rows("README.md"):
        for wrong, members in re.findall(r"(\d+) of ([\d,]+)", " ".join(cells)):
            headlines.append((codes.get(name, name), members, wrong))
    measured = set()
    for code, *cells in table_rows("docs/accuracy.md"):
        measured.update((code, members, wrong) for members, wrong in pairwise(cells))
    assert headlines
    assert [headline for headline in headlines if headline not in measured] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_files_and_functions_that_a_page_names_exist(page):
    """A page may give the end of a path, and a function or class after it: `formulas/beta.py:mean_beta`."""
    text = page.read_text()
    created_by_examples = re.findall(r"^Create `([^`]+)`", text, re.M)
    missing = []
    for path, symbol in re.findall(r"`(?:[^`\n]* )?([\w/]+\.(?:py|sql))(?::(\w+))?`", text):
        if any(created.endswith(path) for created in created_by_examples):
            continue
        files = [file for file in SOURCES if file.as_posix().endswith(f"/{path}")]
        if symbol:
            files = [file for file in files if re.search(rf"^ *(def|class) {symbol}\b", file.read_text(), re.M)]
        if not files:
            missing.append(f"{path}:{symbol}".rstrip(":"))
    for folder in re.findall(r"\b((?:include|tests)/[\w/]+)(?=[` ])", text):
        if not (ROOT / folder).exists():
            missing.append(folder)
    assert missing == []
