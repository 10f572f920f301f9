"""The docs name what exists, and link to what is there."""

import re

import pytest

from carteira.indices.definition import Definition
from carteira.indices.vocabulary import MEASURES
from tests.support.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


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
