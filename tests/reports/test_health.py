from datetime import date, datetime

from carteira.archive import Archive, Entry
from carteira.reports.doctor import examine
from carteira.reports.health import findings
from tests.support.small_market import EVE, LAST

NEXT_DAY = date(2024, 9, 11)


def titles(found, severity):
    return [finding.title for finding in found if finding.severity == severity]


def test_quotes_are_stale_once_a_whole_trading_day_is_missed(market):
    assert findings(market.db, NEXT_DAY) == []
    assert titles(findings(market.db, date(2024, 9, 12)), "error") == ["The quotes end on 2024-09-10"]
    market.warehouse.set("synthetic", "true")
    assert findings(market.db, date(2025, 1, 1)) == []


def test_faults_are_errors_and_name_their_mend(market):
    moment = datetime(2024, 9, 10)
    market.sql("DELETE FROM raw_quotes WHERE date = '2024-08-15'")
    market.sql("UPDATE composition_revisions SET complete = false, notes = ['No events of AAAA']")
    market.add("fetch_failures", feed="events", subject="AAAA", since=LAST, error="HTTP 520", failed_at=moment)
    batch = {"sha256": "", "address": "", "format": "", "origin": "user", "received_at": moment}
    market.add("batches", batch_id=7, name="q.csv", status="quarantined", detail="line 3", **batch)
    found = findings(market.db, NEXT_DAY)
    assert titles(found, "error") == [
        "B3 has not delivered some events",
        "Batch 7 (q.csv) is in quarantine",
        "Trading days without quotes",
        "Incomplete: IBLV 2024-09 final",
    ]
    assert found[1].mend.startswith("carteira accept 7")
    assert found[2].detail == "2024-08-15."


def test_jumps_of_members_and_flagged_events_only_warn(market):
    for ticker in ("AAAA3", "BBBB3", "EEEE3"):
        market.add("metrics", date=EVE, ticker=ticker, adjusted_return=-0.5)
    flag = {"kind": "change in shares", "applied": False, "evidence": "ex-mark EB", "import_line": "a,b\nJRS CAP,2"}
    market.add("flagged_events", ticker="BBBB3", last_cum_date=date(2024, 8, 29), **flag)
    found = findings(market.db, NEXT_DAY)
    assert titles(found, "warning") == ["BBBB3: change in shares after 2024-08-29", "AAAA3 moved -50% on 2024-08-30"]
    assert "a,b 'JRS CAP,2' > event.csv" in found[0].mend
    assert titles(found, "error") == []


def test_the_doctor_checks_the_archive_and_the_settings_while_a_job_holds_the_lock(market, home):
    market.warehouse.publish()
    archive = Archive(home.archive)
    entry = archive.add(Entry("file", "q.csv", "q.csv", ["ab" * 32], {}), [b"not what the checksum says"])
    home.settings.write_text("[alerts]\ndrift = 3\n")
    home.definitions.mkdir()
    (home.definitions / "mine.toml").write_text("code = ")
    found = examine(home, NEXT_DAY)
    assert titles(found, "error") == [
        "The settings cannot be used",
        "An index definition cannot be used",
        "Archived files are missing or fail their checksums",
    ]
    assert entry.checksums[0] in found[2].detail


def test_an_empty_folder_is_told_to_run(home):
    assert [(f.title, f.mend) for f in examine(home) if f.severity == "error"] == [
        ("Nothing is published", "carteira run")
    ]
    assert not home.root.exists()


def test_a_drift_is_no_longer_told_once_its_revision_is_replaced(market):
    def revise(minor):
        columns = f"* REPLACE (revision + 1 AS revision, {minor} AS minor)"
        market.sql(f"INSERT INTO composition_revisions SELECT {columns} FROM latest_revisions")

    subject = "IBLV 2024-09 final differs from B3's by 8.6% of its weight"
    market.warehouse.raise_alert("drift IBLV 2024-09 final 1", "drift", LAST, subject, "")
    revise(minor=True)
    assert titles(findings(market.db, NEXT_DAY), "warning") == [subject]
    revise(minor=False)
    assert titles(findings(market.db, NEXT_DAY), "warning") == []
