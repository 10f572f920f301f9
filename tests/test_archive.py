import pytest

from carteira.archive import Archive, ArchiveError, Entry, checksum

ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # SHA-256's published test vector


def add(archive, content):
    return archive.add(Entry("file", "a.csv", "a.csv", [checksum(content)], {}), [content])


def test_bytes_are_stored_once_under_their_checksum(tmp_path):
    archive = Archive(tmp_path)
    add(archive, b"abc"), add(archive, b"abc")
    reopened = Archive(tmp_path)
    assert [file.name for file in tmp_path.glob("objects/*/*")] == [ABC]
    assert list(reopened.entries) == [1, 2]
    assert reopened.read(reopened.latest("file", "a.csv")) == [b"abc"]


def test_a_line_cut_short_is_ignored_and_then_overwritten(tmp_path):
    archive = Archive(tmp_path)
    add(archive, b"abc"), add(archive, b"lost")
    archive.manifest.write_bytes(archive.manifest.read_bytes()[:-20])
    add(Archive(tmp_path), b"next")
    reopened = Archive(tmp_path)
    assert [reopened.read(entry) for entry in reopened.entries.values()] == [[b"abc"], [b"next"]]


def test_damage_is_named_and_mended_when_the_bytes_come_again(tmp_path):
    archive = Archive(tmp_path)
    entry = add(archive, b"abc")
    archive.path(ABC).write_bytes(b"abd")
    with pytest.raises(ArchiveError, match=r"batch 1, a\.csv.*does not match its checksum"):
        archive.read(entry)
    archive.keep(entry, [b"abc"])
    assert archive.read(entry) == [b"abc"]


def test_a_damaged_manifest_names_the_line(tmp_path):
    archive = Archive(tmp_path)
    add(archive, b"abc")
    archive.manifest.write_bytes(archive.manifest.read_bytes() + b"rubbish\n")
    with pytest.raises(ArchiveError, match="line 2"):
        Archive(tmp_path)


def test_numbers_go_on_from_the_warehouse_when_the_manifest_is_lost(tmp_path):
    assert add(Archive(tmp_path, last_batch_id=41), b"abc").batch_id == 42
