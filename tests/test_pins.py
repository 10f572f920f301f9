"""The image installs pinned versions only, and they are those that the other tests run on."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support.image import IMAGE_PINS, install_commands, requirement_lines
from tests.support.reference import ROOT

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
GROUPS = PYPROJECT["dependency-groups"]
PINNED_COMMANDS = [
    f"pip install --no-deps --constraint {IMAGE_PINS} uv",
    f"uv pip install --no-deps --only-binary :all: --requirement {IMAGE_PINS}",
    "uv pip install --no-index --no-build-isolation .[cluster]",
]


def pins(name):
    """The versions of each package. It may have one for each version of Python."""
    versions = {}
    for requirement in map(Requirement, requirement_lines(name)):
        assert [specifier.operator for specifier in requirement.specifier] == ["=="], f"{requirement} is not pinned"
        versions.setdefault(requirement.name, set()).add(str(requirement.specifier).removeprefix("=="))
    return versions


def test_the_dockerfile_fetches_nothing_but_the_pins():
    assert [" ".join(words) for words in install_commands()] == PINNED_COMMANDS
    assert f"!{IMAGE_PINS}" in (ROOT / ".dockerignore").read_text().split()


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("requirements.txt", [*PROJECT["dependencies"], *GROUPS["dev"]]),
        (IMAGE_PINS, [*PROJECT["dependencies"], *GROUPS["image"], *PYPROJECT["build-system"]["requires"]]),
    ],
)
def test_the_pins_satisfy_pyproject(name, wanted):
    pinned = pins(name)
    for requirement in map(Requirement, wanted):
        assert list(requirement.specifier.filter(pinned.get(requirement.name, ()))), f"{requirement}: run .ci/pin"


def test_the_clusters_providers_are_in_the_image_and_not_in_what_bootstrap_installs():
    (airflow,) = map(Requirement, PROJECT["optional-dependencies"]["cluster"])
    providers = {f"apache-airflow-providers-{extra}" for extra in airflow.extras}
    assert providers <= pins(IMAGE_PINS).keys()
    assert providers.isdisjoint(pins("requirements.txt"))


def test_the_image_has_the_versions_that_are_tested():
    tested = pins("requirements.txt")
    different = [name for name, versions in pins(IMAGE_PINS).items() if not versions <= tested.get(name, versions)]
    assert different == []


@pytest.mark.parametrize("name", ["requirements.txt", IMAGE_PINS])
def test_the_pins_name_no_registry(name):
    assert "://" not in (ROOT / name).read_text()
