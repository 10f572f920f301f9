import re
from datetime import date

import pytest
from typer.testing import CliRunner

from carteira.cli import app
from carteira.errors import CarteiraError
from carteira.pipeline import job
from carteira.pipeline.answers import Answer, Choice, signed
from tests.support.intake import column, raw_tables, rows, run

OCT_3 = date(2024, 10, 3)


def quarantine_a_day(home, b3, request):
    run(home, b3)
    request.getfixturevalue("real_suites")
    b3.lows |= {(OCT_3, "VALE3"): 50, (OCT_3, "ABEV3"): 50}  # above the day's high, in two rows of three
    with pytest.raises(CarteiraError, match="VALE3") as raised:
        run(home, b3, OCT_3)
    assert rows(home, f"FROM quotes WHERE date = '{OCT_3}'") == []
    assert column(home, "SELECT kind FROM alerts") == ["validation"]
    return re.search(r"carteira accept (\d+) --reason", str(raised.value))[1]


def test_an_accepted_batch_is_loaded_and_stays_so(home, b3, request):
    batch_id = quarantine_a_day(home, b3, request)
    with pytest.raises(CarteiraError, match=f"carteira accept {batch_id} "):
        run(home, b3)
    assert CliRunner().invoke(app, ["quarantine"]).output.startswith(f"{batch_id}  COTAHIST_D03102024.ZIP")
    b3.requests.clear()
    accepted = CliRunner().invoke(app, ["accept", batch_id, "--reason", "B3 confirmed it"])
    assert (accepted.exit_code, b3.requests) == (0, [])
    assert "The events of 2024-10-03 are not fetched yet" in accepted.output
    assert rows(home, "FROM fetch_failures") == []
    assert CliRunner().invoke(app, ["quarantine"]).output == "Nothing is in quarantine.\n"
    run(home, b3, date(2024, 10, 7))  # reads the month again, odd rows included
    before = raw_tables(home)
    job.rebuild(home)
    assert raw_tables(home) == before
    assert column(home, "SELECT max(low) FROM quotes") == [50]
    assert rows(home, "FROM set_aside_rows") == []
    assert rows(home, f"SELECT status, detail FROM batches WHERE batch_id = {batch_id}") == [
        ("accepted", "B3 confirmed it")
    ]


@pytest.mark.slow
def test_a_day_accepted_in_the_ui_is_published_with_the_split_that_its_quotes_show(home, b3, request):
    run(home, b3)
    request.getfixturevalue("real_suites")
    b3.splits.append(("PETR4", date(2024, 10, 2), 100))
    b3.lows |= {(OCT_3, "VALE3"): 50, (OCT_3, "ABEV3"): 50}
    with pytest.raises(CarteiraError, match="VALE3"):
        run(home, b3, OCT_3)
    assert rows(home, "FROM raw_share_events") == []

    (batch_id,) = column(home, "SELECT batch_id FROM batches WHERE status = 'quarantined'")
    job.decide(home, Answer(batch_id, Choice.ACCEPT, signed("B3 confirmed it")), offline=False)
    assert column(home, "SELECT last_cum_date FROM raw_share_events") == [date(2024, 10, 2)]
    assert column(home, "SELECT max(date) FROM quotes") == [OCT_3]


@pytest.mark.slow
def test_a_corrected_file_supersedes_the_quarantined_one(home, b3, request):
    batch_id = quarantine_a_day(home, b3, request)
    b3.lows.clear()
    run(home, b3)
    assert rows(home, f"FROM validations WHERE batch_id = {batch_id} AND severity = 'error' AND NOT success") != []
    with pytest.raises(CarteiraError, match="is superseded"):
        job.accept(home, int(batch_id), "too late")


@pytest.mark.slow
def test_a_quarantined_reply_is_a_failure_of_its_issuer(home, b3, request):
    run(home, b3)
    request.getfixturevalue("real_suites")
    b3.cash += [("VALE3", date(2024, 10, 2), -1)] * 6
    with pytest.raises(CarteiraError, match="VALE failed validation"):
        run(home, b3, OCT_3)
    first, second = column(home, "SELECT batch_id FROM batches WHERE status = 'quarantined' ORDER BY 1")
    job.accept(home, first, "as filed")
    assert rows(home, "SELECT feed, subject FROM fetch_failures") == [("events", "VALE")]
    job.accept(home, second, "as filed")
    assert rows(home, "FROM fetch_failures") == []
