"""Batches that failed validation, until a user accepts or rejects them, or a better version arrives.

A feed's quarantined batch also counts as a failure of that feed, and so does a rejected one: results lack its rows all
the same. Quotes differ: their failures are the days missing.
"""

from dataclasses import dataclass
from datetime import date

from carteira.archive import Archive, Entry
from carteira.feeds.b3.cotahist import COTAHIST
from carteira.language import phrase
from carteira.loading.batch import Status
from carteira.loading.ledger import Failure, Ledger
from carteira.loading.parsing import USER_FILE, feed_of, name_of
from carteira.loading.recording import record_status
from carteira.warehouse.store import Warehouse

DAY_REJECTED = phrase("its file was rejected, and no other has come")
_FAILED = "failed validation and was not loaded"  # words of `message`
_LATER_FILE_HAS_ITS_DAYS = """
SELECT count(*) > 0 FROM batches later JOIN batches own ON own.batch_id = ?
WHERE later.batch_id > own.batch_id AND later.origin = 'feed' AND later.format = own.format
    AND later.status IN ('loaded', 'accepted')
    AND later.first_date <= own.first_date AND later.last_date >= own.last_date"""
_REJECTED_DAYS = """
SELECT unnest(generate_series(first_date, last_date, INTERVAL 1 DAY))::DATE AS day
FROM batches WHERE status = 'rejected' AND origin = 'feed' AND format = 'cotahist'"""


@dataclass(frozen=True)
class _KeptOut:
    entry: Entry
    detail: str
    since: date

    @property
    def logged_as(self) -> str | None:
        feed = feed_of(self.entry)
        return feed.logged_as if feed else None


def message(entry: Entry, detail: str) -> str:
    verdict = phrase("{batch} failed validation and was not loaded: {error}", batch=name_of(entry), error=detail)
    advice = phrase("If it is right as it is: {command!s}", command=accept_command(entry.batch_id))
    return f"{verdict}\n{advice}"


def _rejection_message(entry: Entry) -> str:
    verdict = phrase("{batch} was rejected, and no other version has come", batch=name_of(entry))
    advice = phrase("If it is right after all: {command!s}", command=accept_command(entry.batch_id))
    return f"{verdict}\n{advice}"


def accept_command(batch_id: int) -> str:
    return f'carteira accept {batch_id} --reason "..."'


def messages(warehouse: Warehouse, archive: Archive, logged_as: str | None) -> dict[str, str]:
    """By subject, the message for each quarantined batch of a feed, or with None for each of the users' files."""
    waiting = _with_status(warehouse, archive, Status.QUARANTINED)
    return {one.entry.subject: message(one.entry, one.detail) for one in waiting if one.logged_as == logged_as}


def review(warehouse: Warehouse, archive: Archive) -> None:
    """Release the batches that later ones have replaced, and count the others as failures of their feeds."""
    for batch in _with_status(warehouse, archive, Status.QUARANTINED):
        entry = batch.entry
        if is_superseded(warehouse, archive, entry):
            warehouse.execute("UPDATE batches SET status = ? WHERE batch_id = ?", Status.SUPERSEDED, entry.batch_id)
        elif batch.logged_as and batch.logged_as != COTAHIST.logged_as:
            failure = Failure(batch.since, message(entry, batch.detail))
            Ledger(warehouse, batch.logged_as).update_failures({entry.subject: failure})


def rejections(warehouse: Warehouse, archive: Archive, logged_as: str) -> dict[str, Failure]:
    """By subject, a feed's rejected batches that no later version has replaced."""
    found = {}
    for batch in _with_status(warehouse, archive, Status.REJECTED):
        if batch.logged_as == logged_as and not is_superseded(warehouse, archive, batch.entry):
            found[batch.entry.subject] = Failure(batch.since, _rejection_message(batch.entry))
    return found


def rejected_days(warehouse: Warehouse) -> set[date]:
    """Every day in the span of a rejected file of B3's quotes."""
    return {row["day"] for row in warehouse.records(_REJECTED_DAYS)}


def rejected_twin(warehouse: Warehouse, archive: Archive, entry: Entry) -> int | None:
    """The first batch that was rejected with the same bytes, read in the same way."""
    sql = "SELECT batch_id FROM batches WHERE status = 'rejected' AND sha256 = ? ORDER BY batch_id"
    for row in warehouse.records(sql, entry.sha256):
        twin = archive.entries.get(row["batch_id"])
        if twin and _is_read_alike(twin, entry):
            return twin.batch_id
    return None


def _is_read_alike(one: Entry, other: Entry) -> bool:
    """The name of a user's file can give its ticker, its index or its date."""
    if one.kind != other.kind or one.arguments.get("options") != other.arguments.get("options"):
        return False
    return one.kind != USER_FILE or one.address == other.address


def settle(warehouse: Warehouse, archive: Archive, entry: Entry, status: Status, reason: str) -> None:
    """Mark a batch as accepted or rejected, and bring the failures that it stood for up to date."""
    record_status(warehouse, entry, status, reason)
    feed = feed_of(entry)
    if feed is COTAHIST:
        _settle_days(Ledger(warehouse, COTAHIST.logged_as), entry, status)
    elif feed:
        _settle_subject(Ledger(warehouse, feed.logged_as), archive, entry.subject)


def _settle_days(ledger: Ledger, entry: Entry, status: Status) -> None:
    first = entry.arguments["first"]
    last = entry.arguments["last"]
    days = [day for day in ledger.failures() if first <= day <= last]
    if status is Status.ACCEPTED:
        ledger.clear_failures(days)
    else:
        ledger.update_failures({day: Failure(date.fromisoformat(day), DAY_REJECTED) for day in days})


def _settle_subject(ledger: Ledger, archive: Archive, subject: str) -> None:
    """Several feeds can share a subject, as an issuer's two lists of events do."""
    if subject in messages(ledger.warehouse, archive, ledger.logged_as):
        review(ledger.warehouse, archive)
        return
    rejected = rejections(ledger.warehouse, archive, ledger.logged_as)
    if subject in rejected:
        ledger.update_failures({subject: rejected[subject]})
    else:
        ledger.clear_failures([subject])


def release_loaded(warehouse: Warehouse, archive: Archive) -> None:
    """Drop the failures that stand for batches which an earlier release quarantined and this one has loaded."""
    for logged_as in warehouse.frame("SELECT DISTINCT feed FROM fetch_failures")["feed"]:
        ledger = Ledger(warehouse, logged_as)
        failures = ledger.failures()
        if logged_as == COTAHIST.logged_as:
            sql = "SELECT DISTINCT date::VARCHAR AS day FROM raw_quotes WHERE origin = 'feed' AND date IN ?"
            ledger.clear_failures(warehouse.frame(sql, [date.fromisoformat(day) for day in failures])["day"])
        else:
            were_quarantined = [subject for subject, failure in failures.items() if _FAILED in failure.error]
            still_are = messages(warehouse, archive, logged_as)
            ledger.clear_failures(subject for subject in were_quarantined if subject not in still_are)


def is_superseded(warehouse: Warehouse, archive: Archive, entry: Entry) -> bool:
    if archive.latest(entry.kind, entry.subject) != entry:
        return True
    return entry.kind == COTAHIST.kind and warehouse.value(_LATER_FILE_HAS_ITS_DAYS, entry.batch_id)


def _with_status(warehouse: Warehouse, archive: Archive, status: Status) -> list[_KeptOut]:
    rows = warehouse.records(
        """SELECT batch_id, detail, coalesce(first_date, received_at::DATE) AS since
        FROM batches WHERE status = ? ORDER BY batch_id""",
        status,
    )
    in_archive = [row for row in rows if row["batch_id"] in archive.entries]
    return [_KeptOut(archive.entries[row["batch_id"]], row["detail"], row["since"]) for row in in_archive]
