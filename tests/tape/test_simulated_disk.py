"""The simulated disk forgets what POSIX lets a disk forget. The tests of power cuts depend on that."""

import os
import shutil

import pytest

from tests.rigs.disk import Disk, PowerCut, io_error


def sync(path):
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def test_a_new_file_needs_its_bytes_its_name_and_its_folders_name_synced(tmp_path):
    with Disk(tmp_path) as disk:
        (tmp_path / "a").mkdir()
        (tmp_path / "a/file").write_bytes(b"data")
        assert disk.image() == {}
        assert disk.image("kept", "kept") == {"a": None, "a/file": b"data"}
        sync(tmp_path)
        assert disk.image() == {"a": None}
        sync(tmp_path / "a")
        assert disk.image() == {"a": None, "a/file": b""}
        sync(tmp_path / "a/file")
        assert disk.image() == {"a": None, "a/file": b"data"}


def test_bytes_that_were_not_synced_are_lost_torn_or_turned_to_nuls(tmp_path):
    (tmp_path / "file").write_bytes(b"safe")
    with Disk(tmp_path) as disk:
        with (tmp_path / "file").open("ab") as file:
            file.write(b"ab")
        for fate, left in {
            "lost": [b""],
            "nuls": [b"\0\0"],
            "torn": [b"", b"a"],
            "holed": [b"ab", b"\0b"],
        }.items():
            assert {disk.image(fate)["file"] for _ in range(20)} == {b"safe" + end for end in left}


def test_a_move_needs_both_folders_synced(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "file").write_bytes(b"data")
    with Disk(tmp_path) as disk:
        (tmp_path / "file").rename(tmp_path / "a/file")
        assert {tuple(disk.image(names="some")) for _ in range(20)} == {("a", "file"), ("a", "a/file")}
        sync(tmp_path)
        assert disk.image() == {"a": None}
        sync(tmp_path / "a")
        assert disk.image() == {"a": None, "a/file": b"data"}


def test_deleted_and_replaced_files_come_back(tmp_path):
    (tmp_path / "a").mkdir()
    for name in ("a/file", "old"):
        (tmp_path / name).write_text(name)
    with Disk(tmp_path) as disk:
        shutil.rmtree(tmp_path / "a")
        (tmp_path / "new").write_text("new")
        sync(tmp_path / "new")
        (tmp_path / "new").replace(tmp_path / "old")
        disk.cut()
    assert {path.read_text() for path in tmp_path.rglob("*") if path.is_file()} == {"a/file", "old"}


def test_a_later_sync_does_not_save_the_bytes_of_a_failed_one(tmp_path):
    def fail(call, path):
        raise io_error()

    (tmp_path / "file").touch()
    with Disk(tmp_path) as disk, (tmp_path / "file").open("ab", buffering=0) as file:
        file.write(b"one")
        working, disk.before_write = disk.before_write, fail
        with pytest.raises(OSError):
            os.fsync(file)
        disk.before_write = working
        file.write(b"two")
        os.fsync(file)
        assert disk.image() == {"file": b"\0\0\0two"}


def test_nothing_counts_that_is_done_after_the_cut(tmp_path):
    with Disk(tmp_path) as disk:
        disk.cut_after(1, names="kept")
        with pytest.raises(PowerCut):
            try:
                (tmp_path / "a").mkdir()
                (tmp_path / "b").mkdir()
            finally:
                (tmp_path / "a").rmdir()
        disk.cut()
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
