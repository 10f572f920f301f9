import shutil

import pytest

from carteira.errors import InputError
from carteira.indices.definition import EXAMPLES, Catalogue

WEIGH = '{ step = "weigh" }'


def write(folder, steps, code="MINE", name="mine.toml"):
    (folder / name).write_text(f'code = "{code}"\nname = "Mine"\nsteps = [{steps}]\n')
    return folder / name


def test_b3s_family_and_the_examples_load(tmp_path):
    catalogue = Catalogue(shutil.copytree(EXAMPLES, tmp_path / "indices"))
    assert (len(catalogue.built_in), catalogue.problems) == (28, [])
    assert list(catalogue.definitions)[28:] == ["IBOVEW", "LOWVOL100"]
    assert all(catalogue.definitions[code].base_date for code in catalogue.built_in[3:])


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ('{ step = "best" }', "steps > #1: .*'best'.*'top'"),
        (
            f'{{ step = "top", measure = "vol", count = 5 }}, {WEIGH}',
            "#1 > top > measure: unknown measure 'vol'; .*ewma_vol",
        ),
        (f'{{ step = "top", measure = "dymp" }}, {WEIGH}', "give either count or fraction"),
        (f'{{ step = "top", measure = "dymp", cuont = 5 }}, {WEIGH}', "cuont: unknown key"),
        (f'{{ step = "top", measure = "dymp", count = 5, stay_count = 3 }}, {WEIGH}', "no tighter"),
        (f'{WEIGH}, {{ step = "cap", at = 5 }}', "#2 > cap > at: .*less than or equal to 1"),
        (f'{{ step = "cap", at = 0.1 }}, {WEIGH}', r"step #1 \(cap\) must come after weigh"),
        (f'{WEIGH}, {{ step = "no_penny_stock" }}', "must come before weigh"),
        ('{ step = "eligible" }', "no step weighs"),
        ('{ step = "weigh", by = "dividend_score" }', "needs a dividend_score step before it"),
        (f'{{ step = "member_of", index = "IBOVESPA" }}, {WEIGH}', "no index IBOVESPA; there are IBSD"),
        ("{ step = ", "not valid TOML.*line 3"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, steps, message):
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        Catalogue().add(write(tmp_path, steps))


def test_a_code_cannot_be_a_path_or_take_another_indexs_place(tmp_path):
    for code, message in (("../X", "code: .*pattern"), ("IBOV", "taken by another index")):
        with pytest.raises(InputError, match=message):
            Catalogue().add(write(tmp_path, WEIGH, code))


def test_users_indices_build_on_each_other_and_a_broken_one_stops_no_other(tmp_path):
    write(tmp_path, f'{{ step = "member_of", index = "BASE" }}, {WEIGH}', "TOP", "a.toml")
    write(tmp_path, WEIGH, "BASE", "b.toml")
    write(tmp_path, f'{{ step = "member_of", index = "LOOP" }}, {WEIGH}', "LOOP", "c.toml")
    catalogue = Catalogue(tmp_path)
    assert list(catalogue.definitions)[-2:] == ["BASE", "TOP"]
    assert len(catalogue.problems) == 1 and "c.toml" in catalogue.problems[0]


def test_the_setting_chooses_which_run():
    assert [definition.code for definition in Catalogue().enabled(("IDIV", "IBLV"))] == ["IBLV", "IDIV"]
    with pytest.raises(InputError, match=r"indices\.enabled: no index IBRX"):
        Catalogue().enabled(("IBRX",))
