"""Great Expectations names the rows at fault, however it was loaded."""

import os
import re
import subprocess
import sys

import pandas as pd
import pytest

from carteira.errors import CarteiraError
from carteira.quality import engine
from carteira.quality.expectations import at_least, between, one_of, positive, present, unique
from carteira.quality.import_shortcuts import deferring

ROWS = pd.DataFrame({"high": [2.0, 0.0, None, 2.0, 9.0], "low": [1.0, 1.0, 1.0, None, 9.0], "name": list("abcde")})


def test_each_kind_of_expectation_names_its_rows():
    cases = [
        (present("high"), [2]),
        (positive("high"), [1]),
        (between("high", 1, 5, "in range"), [1, 4]),
        (between("high", 0, 9, "in a wider range"), []),
        (one_of("low", [1], "is one"), [4]),
        (unique("high", "appears once"), [0, 3]),
        (at_least("high", "low", "is not below"), [1]),
    ]
    found = engine.failing_rows("prices", [expectation for expectation, _ in cases], ROWS)
    assert [positions.tolist() for positions in found] == [positions for _, positions in cases]


def test_an_expectation_that_cannot_run_is_an_error():
    with pytest.raises(CarteiraError, match="could not check that name is above zero"):
        engine.failing_rows("prices", [positive("name")], ROWS)


def test_a_deferred_module_is_imported_when_it_is_used(monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    with deferring("colorsys"):
        import colorsys
    assert "colorsys" not in sys.modules
    assert colorsys.rgb_to_hsv(1, 0, 0) == (0, 1, 1)


PRINT_FIELDS = """
from pydantic.v1 import BaseModel

def models(parent):
    for model in parent.__subclasses__():
        yield model
        yield from models(model)

def described(field):
    checks = [*(field.pre_validators or []), *field.validators, *(field.post_validators or [])]
    inner = [described(part) for part in field.sub_fields or []]
    return field, field.field_info, sorted(field.class_validators), [check.__name__ for check in checks], inner

for model in models(BaseModel):
    for field in model.__fields__.values():
        print(model.__module__, model.__name__, described(field))
"""


def fields_after(loading):
    environment = os.environ | {"PYTHONHASHSEED": "0", "GX_ANALYTICS_ENABLED": "false"}
    command = [sys.executable, "-c", loading + PRINT_FIELDS]
    printed = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
    return set(re.sub("0x[0-9a-f]+", "", printed).splitlines())


@pytest.mark.slow
def test_the_shortcuts_leave_every_model_of_the_library_as_a_plain_import_does():
    plain = fields_after("import great_expectations")
    assert any("ExpectColumnValuesToBeBetween" in line for line in plain)
    assert fields_after("from carteira.quality import library; library.great_expectations()") == plain
