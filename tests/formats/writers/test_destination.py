import errno
import gzip
import os
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from station.errors import StationError
from station.formats.writers.destination import at_least_one, write_folder, write_stream


def then_full(item):
    yield item
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_failure_leaves_the_older_file_and_nothing_else(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(b"old")
    with pytest.raises(StationError, match=r"a\.csv: No space"):
        write_stream(path, then_full(b"new"))
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


def test_a_failure_changes_no_file_of_a_folder_and_makes_no_folder(tmp_path):
    (path := tmp_path / "a.raw").write_bytes(b"old")
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(StationError, match="No space"):
            write_folder(folder, then_full(("a.raw", b"new")))
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


def test_a_link_and_the_files_mode_are_kept(tmp_path):
    (target := tmp_path / "target").touch(0o600)
    (link := tmp_path / "link").symlink_to(target)
    write_stream(link, [b"new"])
    assert link.is_symlink() and target.read_bytes() == b"new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(pipe.read_bytes)
        write_stream(pipe, [b"a", b"b"])
    assert read.result() == b"ab" and pipe.is_fifo()


def test_a_name_ending_in_gz_is_gzipped(tmp_path):
    write_stream(tmp_path / "a.csv.gz", [b"a", b"b"])
    assert gzip.decompress((tmp_path / "a.csv.gz").read_bytes()) == b"ab"


def test_an_empty_export_is_refused_before_it_changes_anything(tmp_path):
    older = tmp_path / "a.raw"
    write_stream(older, at_least_one([b"ol", b"der"], "sample"))
    with pytest.raises(StationError, match="there is no sample to export"):
        write_stream(older, at_least_one([], "sample"))
    with pytest.raises(StationError, match="there is no sample to export"):
        write_folder(tmp_path / "new", at_least_one([], "sample"))
    assert list(tmp_path.iterdir()) == [older] and older.read_bytes() == b"older"
