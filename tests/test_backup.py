"""A backup restores the same folder, whatever a run does meanwhile, and a bad one restores nothing."""

import errno
import hashlib
import json
import shutil
import stat
from zipfile import ZipFile

import duckdb
import pytest
from typer.testing import CliRunner

from carteira.archive import Archive, Entry
from carteira.backup import restoring, snapshot, writing
from carteira.backup.contents import CONTENTS
from carteira.backup.restoring import restore
from carteira.backup.writing import back_up
from carteira.cli import app
from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.loading.batch import Batch
from carteira.loading.recording import record_batches
from carteira.reading.parsed import Parsed
from carteira.reports.emitted import emit_missing_files
from tests.support.small_market import SmallMarket


def archive(home, kind, page, **arguments):
    entry = Entry(kind, "IBLV", "address", [hashlib.sha256(page).hexdigest()], arguments)
    return Archive(home.archive).add(entry, [page])


def load(context, kind, page):
    entry = archive(context.home, kind, page)
    record_batches(context.warehouse, [Batch(entry, Parsed(kind, {}))])


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("original"))
    home.settings.write_text('[alerts]\nwebhook_url = "http://127.0.0.1:9/secret"')
    home.definitions.mkdir()
    (home.definitions / "ações.toml").write_text("# mine")
    home.airflow.mkdir()
    (home.airflow / "keys.json").write_text("{}")
    with open_context(home) as context:
        SmallMarket(context)
        load(context, "cotahist", b"quotes")
        load(context, "day_portfolio", b"portfolio")
        emit_missing_files(context.warehouse.db, home.compositions)
        context.warehouse.publish()
    return home


@pytest.fixture(scope="module")
def backup(original, tmp_path_factory):
    return back_up(original, tmp_path_factory.mktemp("backups")).file


@pytest.fixture
def folder(original, home):
    shutil.copytree(original.root, home.root)
    return home


@pytest.fixture
def new(tmp_path):
    return Home(tmp_path / "new" / "folder")


def files_of(home):
    files = (file for file in home.root.rglob("*") if file.is_file())
    named = {file.relative_to(home.root).as_posix(): file for file in files}
    return {name: hashlib.sha256(file.read_bytes()).digest() for name, file in named.items()}


def worth_keeping(home):
    return {name: digest for name, digest in files_of(home).items() if not name.startswith(("private", "airflow"))}


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_the_commands_restore_the_same_bytes_and_keep_secrets_private(folder, new, tmp_path):
    file = tmp_path / "monday.zip"
    assert "with 8 files and quotes up to 2024-09-10" in run("backup", file).output
    assert "is whole" in run("restore", file, "--check").output
    assert run("restore", file, "--into", new.root).exit_code == 0
    assert files_of(new) == worth_keeping(folder)
    assert [stat.S_IMODE(each.stat().st_mode) for each in (file, new.settings)] == [0o600, 0o600]
    with open_context(new) as context:
        assert context.warehouse.value("SELECT count(*) FROM candidate_revisions") == 5


def test_work_that_a_run_has_not_published_is_left_out_but_for_what_b3_will_not_serve_again(folder, new, tmp_path):
    before = worth_keeping(folder)
    with open_context(folder) as context:
        load(context, "cotahist", b"quotes whose events are still to come")
        load(context, "day_portfolio", b"today's portfolio")
        context.warehouse.execute("UPDATE composition_revisions SET revision = 2")
        emit_missing_files(context.warehouse.db, folder.compositions)
        with (folder.archive / "manifest.jsonl").open("ab") as manifest:
            manifest.write(b'{"kind": "half a li')
        restore(back_up(folder, tmp_path).file, new)
    kept = Archive(new.archive)
    assert [kept.read(entry) for entry in kept.entries.values()] == [
        [b"quotes"],
        [b"portfolio"],
        [b"today's portfolio"],
    ]
    assert files_of(new)["carteira.duckdb"] == before["carteira.duckdb"]
    assert sorted(file.name for file in new.compositions.rglob("*.*")) == ["final.r1.csv", "final.r1.json"]


def test_unpublished_quotes_stay_if_a_decision_refers_to_them(folder, new, tmp_path):
    quotes = archive(folder, "cotahist", b"quarantined")
    archive(folder, "acceptance", b"", batch_id=quotes.batch_id)
    restore(back_up(folder, tmp_path).file, new)
    assert list(Archive(new.archive).entries) == [1, 2, 3, 4]


@pytest.mark.parametrize(("step", "batch_ids"), [("attached", [1, 2, 3]), ("Archive", [1, 2])])
def test_a_publication_midway_leaves_the_file_and_the_archive_in_step(
    folder, new, tmp_path, monkeypatch, step, batch_ids
):
    real_step = getattr(snapshot, step)

    def publish_first(path):
        monkeypatch.setattr(snapshot, step, real_step)
        with open_context(folder) as context:
            load(context, "cotahist", b"tonight's quotes")
            context.warehouse.publish()
        return real_step(path)

    monkeypatch.setattr(snapshot, step, publish_first)
    restore(back_up(folder, tmp_path).file, new)
    with duckdb.connect(new.published) as db:
        assert db.sql("SELECT list(batch_id ORDER BY batch_id) FROM batches").fetchall() == [(batch_ids,)]
    assert list(Archive(new.archive).entries) == batch_ids


def test_a_damaged_folder_is_backed_up_as_it_is_and_the_command_fails(folder, tmp_path):
    stored = Archive(folder.archive)
    stored.path(stored.entries[1].sha256).write_text("rotten")
    stored.path(stored.entries[2].sha256).unlink()
    message = str(run("backup", tmp_path / "b.zip").exception)
    assert "does not match its checksum" in message and "is missing" in message
    assert run("restore", tmp_path / "b.zip", "--check").exit_code == 0


def test_a_backup_replaces_no_file_and_needs_something_published(original, backup, new, tmp_path):
    with pytest.raises(CarteiraError, match="already exists"):
        back_up(original, backup)
    with pytest.raises(CarteiraError, match="nothing to back up"):
        back_up(new, tmp_path)
    assert list(tmp_path.iterdir()) == []


def disk_full(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_leaves_no_backup_and_no_half_restored_folder(original, backup, new, tmp_path, monkeypatch):
    monkeypatch.setattr(writing.os, "fsync", disk_full)
    monkeypatch.setattr(restoring.os, "sync", disk_full)
    with pytest.raises(CarteiraError, match=r"was not written: .*No space"):
        back_up(original, tmp_path)
    with pytest.raises(CarteiraError, match=r"was not restored .*No space"):
        restore(backup, new)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("name", "cause"), [("notes.txt", r"not empty: it has notes\.txt"), (".restoring", "killed")])
def test_a_folder_with_anything_in_it_is_refused(backup, home, name, cause):
    home.root.mkdir()
    (home.root / name).write_text("precious")
    with pytest.raises(CarteiraError, match=cause):
        restore(backup, home)
    assert [file.read_text() for file in home.root.iterdir()] == ["precious"]


def assert_is_refused(file, new, cause):
    with pytest.raises(CarteiraError, match=cause) as refusal:
        restore(file, new)
    assert str(refusal.value).startswith(str(file))
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda whole: whole[: len(whole) // 2], "cut short"),
        (lambda whole: whole[100:], "damaged"),
        (lambda whole: b"ticker,close\n", "not a backup"),
        (lambda whole: whole[:20_000] + b"rot" + whole[20_003:], r"carteira\.duckdb: damaged"),
    ],
)
def test_spoilt_bytes_restore_nothing(backup, new, tmp_path, spoil, cause):
    (tmp_path / "b.zip").write_bytes(spoil(backup.read_bytes()))
    assert_is_refused(tmp_path / "b.zip", new, cause)


def edited(backup, target, files=None, **keys):
    """A copy with other `files`, of which None is removed, and other `keys` in its list of contents."""
    with ZipFile(backup) as old, ZipFile(target, "w") as copy:
        content = {name: old.read(name) for name in old.namelist()}
        content[CONTENTS] = json.dumps(json.loads(content[CONTENTS]) | keys)
        for name, data in (content | (files or {})).items():
            if data is not None:
                copy.writestr(name, data)
    return target


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"files": {CONTENTS: None}}, "not a backup"),
        ({"files": {CONTENTS: "{"}}, "damaged"),
        ({"files": {"settings.toml": None}}, "settings.toml: damaged: the file is missing"),
        ({"files": {"indices/ações.toml": "# your"}}, "does not match its checksum"),
        ({"members": []}, "does not list carteira.duckdb"),
        ({"format": 2, "members": "of another shape"}, "from a newer release"),
        ({"warehouse_format": 999}, "from a newer release"),
    ],
)
def test_an_altered_foreign_or_newer_backup_restores_nothing(backup, new, tmp_path, changes, cause):
    assert_is_refused(edited(backup, tmp_path / "b.zip", **changes), new, cause)


@pytest.mark.parametrize("path", ["../out", "indices/../../../out", "{tmp}/out", "airflow/airflow.cfg"])
def test_nothing_is_written_outside_its_place(backup, new, tmp_path, path):
    path = path.format(tmp=tmp_path)
    member = {"path": path, "size": 1, "sha256": hashlib.sha256(b"x").hexdigest()}
    file = edited(backup, tmp_path / "b.zip", {path: "x"}, members=[member])
    assert_is_refused(file, new, "has no place in a data folder")
