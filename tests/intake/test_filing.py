"""B3's portfolios through the turn of January 2025. Our calendar: previews on 2 and 16 December and 2 January, and
the start on 6 January. The second Monday is the 13th, which puts the third preview on the 9th."""

import tomllib
from contextlib import closing
from datetime import date

import pytest

from carteira.context import open_context
from carteira.fetching.fetcher import Fetcher
from carteira.fetching.portfolios import PortfolioFetch
from carteira.filing import refile, refiling
from carteira.loading.loader import Loader
from carteira.pipeline import job
from carteira.transport.client import Client

OLD = {f"AAA{letter}3": 100 + n for n, letter in enumerate("ABCDEFGHIJKLMNOPQRST")}
STALE = OLD | {"AAAA3": 108, "AAAB3": 97}
FIRST, SECOND, THIRD = ({ticker: quantity + more for ticker, quantity in OLD.items()} for more in (100, 200, 300))
NAMES = {
    sum(holdings.values()): name for name, holdings in [("old", OLD), ("1st", FIRST), ("2nd", SECOND), ("3rd", THIRD)]
}
SECOND_MONDAY = 'calendar.second_monday_from = "2025-01"'


def day(text):
    """From "12-02" or "01-06"."""
    return date.fromisoformat(f"{2025 if text < '06' else 2024}-{text}")


@pytest.fixture
def look(home, b3):
    """Asks B3 for its portfolios on a day, after setting what it serves from then on."""
    b3.portfolio = b3.theoretical = OLD
    b3.preview = STALE

    def on(text, **served):
        b3.today = day(text)
        for name, holdings in served.items():
            setattr(b3, name, holdings)
        with open_context(home) as context, closing(Client(context.settings.http)) as client:
            context.warehouse.execute("DELETE FROM fetch_log")
            PortfolioFetch(Fetcher(context, Loader(context), client), b3.today).run(["IBOV"])

    return on


def stored(home, sql):
    with open_context(home) as context:
        refile(context)
        return context.warehouse.db.sql(sql).fetchall()


def filed(home, period="2025-01"):
    sql = f"""SELECT stage, basis, strftime(date, '%m-%d'), sum(quantity) FROM raw_portfolios
        WHERE period = '{period}' AND basis <> 'members' GROUP BY stage, basis, date ORDER BY date, basis"""
    return [(*place, NAMES.get(total, total)) for *place, total in stored(home, sql)]


def alerts(home):
    """Each calendar alert's day, and its line of settings."""
    found = stored(home, "SELECT strftime(date, '%m-%d'), body FROM alerts WHERE kind = 'calendar' ORDER BY rowid")
    return [(when, line) for when, body in found for line in body.splitlines() if line.startswith("calendar.")]


def first_two_previews(look):
    look("12-02", preview=FIRST)
    look("12-16", preview=SECOND)


def test_a_season_on_time_is_filed_and_alerts_nobody(home, look):
    look("11-28")
    first_two_previews(look)
    look("01-02", preview=THIRD)
    look("01-06", portfolio=THIRD, theoretical=THIRD)
    assert filed(home) == [
        ("preview1", "preview", "12-02", "1st"),
        ("preview2", "preview", "12-16", "2nd"),
        ("preview3", "preview", "01-02", "3rd"),
        ("final", "day", "01-06", "3rd"),
        ("final", "period_start", "01-06", "3rd"),
    ]
    assert alerts(home) == []


def test_a_stale_preview_is_not_filed_and_the_late_one_gives_its_date(home, look):
    look("12-02")
    assert filed(home) == []
    look("12-04", preview=FIRST)
    assert filed(home) == [("preview1", "preview", "12-02", "1st")]
    line = 'calendar.periods."2025-01".preview1.publish = '
    assert alerts(home) == [("12-02", line + "YYYY-MM-DD"), ("12-04", line + "2024-12-04")]
    home.settings.write_text(line + "2024-12-04")
    assert filed(home) == [("preview1", "preview", "12-04", "1st")]


@pytest.mark.parametrize(("joins_with", "previews"), [(5000, 1), (OLD["AAAT3"], 0)], ids=["an entry", "a rename"])
def test_one_new_member_shows_a_new_preview_but_a_new_code_does_not(home, look, joins_with, previews):
    others = {ticker: quantity for ticker, quantity in OLD.items() if ticker != "AAAT3"}
    look("12-02", preview=others | {"NEWW3": joins_with})
    assert len(filed(home)) == previews


def test_early_previews_keep_their_order_and_a_correction_is_no_new_one(home, look):
    look("11-27", preview=FIRST)
    look("12-05", preview=FIRST | {"AAAA3": 201})
    look("12-11", preview=SECOND)
    assert filed(home) == [
        ("preview1", "preview", "11-27", sum(FIRST.values()) + 1),
        ("preview2", "preview", "12-11", "2nd"),
    ]
    assert [line.partition('".')[2] for _, line in alerts(home)] == [
        "preview1.publish = 2024-11-27",
        "preview2.publish = 2024-12-11",
    ]


def test_a_turn_on_the_second_monday_is_filed_as_b3_showed_it(home, look):
    first_two_previews(look)
    for text in ("01-02", "01-06"):
        look(text)
    assert [stage for stage, *_ in filed(home)] == ["preview1", "preview2"]
    assert stored(home, "FROM raw_portfolios WHERE period = '2025-01' AND stage = 'final'") == []
    look("01-09", preview=THIRD)
    look("01-13", portfolio=THIRD, theoretical=THIRD)
    assert alerts(home) == [(text, SECOND_MONDAY) for text in ("01-02", "01-06", "01-09", "01-13")]
    in_force = [("final", "day", "01-13", "3rd"), ("final", "period_start", "01-13", "3rd")]
    assert filed(home)[2:] == [("preview3", "preview", "01-02", "3rd"), *in_force]

    home.settings.write_text(SECOND_MONDAY)
    assert filed(home)[2:] == [("preview3", "preview", "01-09", "3rd"), *in_force]
    assert stored(home, "FROM calendar_departures") == []
    before = stored(home, "FROM raw_portfolios ORDER BY ALL")
    job.rebuild(home)
    assert stored(home, "FROM raw_portfolios ORDER BY ALL") == before


def test_a_turn_before_the_day_in_the_settings_is_believed(home, look):
    home.settings.write_text(SECOND_MONDAY)
    look("01-03")
    look("01-06", portfolio=THIRD, theoretical=THIRD)
    assert filed(home) == [("final", "day", "01-06", "3rd")]
    _, line = alerts(home)[-1]
    assert tomllib.loads(line) == {"calendar": {"periods": {"2025-01": {"start": date(2025, 1, 6)}}}}


def test_a_folder_that_begins_before_a_late_turn_corrects_itself(home, look):
    look("01-07")
    look("01-13", portfolio=THIRD, theoretical=THIRD)
    look("01-14")
    assert filed(home) == [("final", "day", "01-13", "3rd"), ("final", "period_start", "01-13", "3rd")]
    assert {name for *_, name in filed(home, "2024-09")} == {"old"}


def test_a_new_folder_believes_a_list_of_members_that_still_names_the_old_period(home, look, b3):
    by_calendar = b3.GetStockIndex
    header = {"update": "2024-12-20", "startMonth": 9, "endMonth": 12, "year": 2024}
    b3.GetStockIndex = lambda query: by_calendar(query) | {"header": header}
    look("01-07")
    assert filed(home) == []
    assert alerts(home) == [("01-07", SECOND_MONDAY)]


def test_an_imported_portfolio_follows_the_turn_and_the_settings(home, look, tmp_path):
    file = tmp_path / "portfolio.csv"
    file.write_text("index,date,ticker,quantity\nIDIV,2025-01-07,PETR4,100\n")
    job.import_files(home, [file])
    periods = "SELECT period FROM raw_portfolios WHERE origin = 'user'"
    assert stored(home, periods) == [("2025-01",)]
    home.settings.write_text(SECOND_MONDAY)
    assert stored(home, periods) == [("2024-09",)]
    home.settings.unlink()
    assert stored(home, periods) == [("2025-01",)]
    look("01-03")
    look("01-07")
    assert stored(home, periods) == [("2024-09",)]


@pytest.mark.parametrize(("archive_is_whole", "previews"), [(True, 0), (False, 1)])
def test_a_stale_preview_that_an_earlier_release_stored_is_taken_out(home, look, archive_is_whole, previews):
    look("12-02")
    with open_context(home) as context:
        context.warehouse.execute("DELETE FROM portfolio_replies")
        context.warehouse.execute(
            """INSERT INTO raw_portfolios VALUES
            ('IBOV', '2025-01', 'preview1', '2024-12-02', 'preview', 'AAAA3', 108, 100, 1.5, 'feed')"""
        )
    if not archive_is_whole:
        (home.archive / "manifest.jsonl").unlink()
    assert len(filed(home)) == previews
    assert len(filed(home, "2024-09")) == 2


@pytest.mark.parametrize(("seen_on", "bases"), [("01-02", ["period_start", "day"]), ("01-03", ["day"])])
def test_an_opening_unlike_the_days_portfolio_is_doubted_only_from_the_eve_of_a_turn(home, look, seen_on, bases):
    look(seen_on, theoretical=THIRD)
    assert [basis for _, basis, *_ in filed(home, "2024-09")] == bases


def test_filing_is_redone_only_when_an_input_is_new(home, look, tmp_path, monkeypatch):
    def is_redone():
        with open_context(home) as context:
            return refile(context) is not None

    look("12-02", preview=FIRST)
    assert not is_redone()
    home.settings.write_text(SECOND_MONDAY)
    assert [is_redone(), is_redone()] == [True, False]
    file = tmp_path / "portfolio.csv"
    file.write_text("index,date,ticker,quantity\nIDIV,2024-11-07,PETR4,100\n")
    job.import_files(home, [file])
    assert [is_redone(), is_redone()] == [True, False]
    monkeypatch.setattr(refiling, "engine_fingerprint", lambda: "another")
    assert [is_redone(), is_redone()] == [True, False]


def test_a_missing_preview_is_noticed_by_a_run_that_brings_no_new_reply(home, look):
    look("12-02")
    with open_context(home) as context:
        context.warehouse.execute("DELETE FROM alerts")
    batches = stored(home, "SELECT count(*) FROM batches")
    look("12-02")
    assert stored(home, "SELECT count(*) FROM batches") == batches
    assert alerts(home) == [("12-02", 'calendar.periods."2025-01".preview1.publish = YYYY-MM-DD')]
