"""CVM's forms are saved as they pass."""

import shutil
from datetime import date

import pytest

from carteira.context import open_context
from carteira.pipeline import job
from carteira.warehouse.migrations import SCHEMA
from tests.support.cvm import CNPJ, reference_forms, registration_forms
from tests.support.intake import column, raw_tables, rows, run


def file_forms(b3, document, day, preferred):
    filings = [(document, CNPJ, day)]
    b3.files = {
        "fre_cia_aberta_2024.zip": reference_forms(filings, [(document, 1, preferred)], [(document, "PNA", preferred)]),
        "fca_cia_aberta_2024.zip": registration_forms(filings, [(document, "Units", "PETR11", "1 ON + 2 PN", "")]),
    }


@pytest.mark.slow
def test_each_version_stays_and_a_cut_off_brings_the_newest(home, b3):
    file_forms(b3, 7, "2024-05-29", 500)
    run(home, b3, date(2024, 11, 25))
    file_forms(b3, 8, "2024-11-26", 600)
    run(home, b3, date(2024, 11, 27))
    assert not b3.asked("fre_")
    run(home, b3, date(2024, 11, 29))  # the first preview's cut-off, a Friday

    days = [date(2024, 5, 29), date(2024, 11, 26)]
    assert column(home, "SELECT preferred FROM raw_free_float ORDER BY as_of") == [500, 600]
    assert rows(home, "SELECT as_of, quantity FROM raw_class_floats ORDER BY 1") == [(days[0], 500), (days[1], 600)]
    assert column(home, "SELECT as_of FROM raw_registered_securities ORDER BY 1") == days
    before = raw_tables(home)
    job.rebuild(home)
    assert raw_tables(home) == before


def as_before_the_table_of_classes(home):
    with open_context(home) as context:
        for table in ("raw_class_floats", "raw_registered_securities", "batches_to_reread"):
            context.warehouse.execute(f"DROP TABLE {table}")
        context.warehouse.execute((SCHEMA / "v2/3_cvm_forms.sql").read_text())


def test_forms_archived_by_the_last_release_yield_their_classes(home, b3):
    file_forms(b3, 7, "2024-05-29", 500)
    run(home, b3)
    batches = rows(home, "FROM batches ORDER BY ALL")
    as_before_the_table_of_classes(home)
    run(home, b3, offline=True)
    assert column(home, "SELECT quantity FROM raw_class_floats") == [500]
    assert rows(home, "FROM batches ORDER BY ALL") == batches


@pytest.mark.slow
def test_a_form_missing_from_the_archive_stays_as_it_was_loaded(home, b3):
    file_forms(b3, 7, "2024-05-29", 500)
    run(home, b3)
    as_before_the_table_of_classes(home)
    shutil.rmtree(home.archive / "objects")
    run(home, b3, offline=True)
    assert column(home, "SELECT preferred FROM raw_free_float") == [500]
