"""Files beyond the limits are refused with their true cause. Most tests lower a limit, to be quick."""

import bz2
import gzip
import os
import sys
import threading
import zipfile
from contextlib import suppress

import pytest

from station.cli import main
from station.errors import StationError
from station.formats import limits
from station.formats.hints import SampleHints
from station.formats.samples.reading import read_samples
from station.formats.series.reading import read_series
from station.formats.series.wind import read_wind

HEAD, ROW = b"time,Hs (m),wind\n", b"2020-01-01T00:00Z,1.5,9\n"
COUNTS = b"1984\n1865\n2103\n"
LONG_LINE = b"1.5," * (1 << 19)


def count_samples(paths):
    return sum(int(batch.usable.sum()) for batch in read_samples(paths, SampleHints(start_us=0)))


every_command = pytest.mark.parametrize("read", [read_series, read_wind, count_samples])


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="file"):
        (tmp_path / name).write_bytes(content)
        return [tmp_path / name]

    return saved


def test_a_century_of_half_hourly_spectra_is_well_within_the_limits():
    limits.check_rows("file", 2 * 1_753_200, 64)
    limits.check_size("file", 2 * 1_753_200 * 350)


@pytest.mark.parametrize("end", [b"\n", b"\r"])
def test_blank_lines_count_as_rows(saved, end):
    with pytest.raises(StationError, match="more than 5,000,000 rows"):
        read_series(saved((HEAD + ROW * 9).replace(b"\n", end) + end * 5_100_000))


@pytest.mark.parametrize("read", [read_series, read_wind])
def test_the_rows_of_all_files_count_together(saved, tmp_path, monkeypatch, read):
    monkeypatch.setattr(limits, "MOST_ROWS", 10)
    for name in "abc":
        saved(HEAD + ROW * 4, name)
    with pytest.raises(StationError, match="c, together with the files before it, has more than 10 rows"):
        read([tmp_path])


def test_samples_have_no_limit_of_rows_or_size(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 10)
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 100)
    assert count_samples(saved(gzip.compress(COUNTS * 100))) == 300
    saved(b"time,heave (m)\n" + b"2020-01-01T00:00Z,0.5\n" * 20)
    saved(HEAD + ROW, "series")
    assert len(read_series([tmp_path])) == 1


@every_command
@pytest.mark.parametrize("before", [b"", HEAD], ids=["first", "second"])
def test_a_long_line(saved, read, before):
    with pytest.raises(StationError, match="a line of more than 1 MiB"):
        read(saved(before + LONG_LINE))


def test_a_long_line_far_down_refuses_a_series_and_costs_a_log_one_sample(saved):
    with pytest.raises(StationError, match="a line of more than 1 MiB"):
        read_series(saved(HEAD + ROW * 9000 + LONG_LINE + b"\n" + ROW))
    assert count_samples(saved(COUNTS * 100 + bytes(3 << 20) + b"\n" + COUNTS * 100)) == 600


@every_command
def test_wide_rows(saved, read):
    with pytest.raises(StationError, match="more than 16,384 columns"):
        read(saved((b"1.5," * 20_000 + b"\n") * 3))


@every_command
@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_a_file_that_unpacks_to_too_much(saved, monkeypatch, read, compress):
    monkeypatch.setattr(limits, "FREE_BYTES", 1000)
    with pytest.raises(StationError, match="more than 100 times its size"):
        read(saved(compress(HEAD + ROW * 4000)))


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("FREE_BYTES", 1000, "100 times its size"),
        ("MOST_MEMBERS", 3, "more than 3 files"),
        ("MOST_UNPACKED_BYTES", 1 << 20, "holds more than 1 MiB"),
    ],
)
def test_the_archives_within_an_archive_share_the_limits(tmp_path, monkeypatch, limit, value, cause):
    with zipfile.ZipFile(tmp_path / "inner", "w", zipfile.ZIP_DEFLATED) as inner:
        inner.writestr("a.csv", HEAD + ROW * 25_000)
    with zipfile.ZipFile(tmp_path / "outer", "w") as outer:
        for name in "ab":
            outer.write(tmp_path / "inner", name)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(StationError, match=cause):
        read_series([tmp_path / "outer"])


@pytest.mark.parametrize(("read", "cause"), [(read_series, "1,000 rows"), (count_samples, "2 MiB")])
def test_a_pipe_that_goes_on(tmp_path, monkeypatch, read, cause):
    def feed():
        with suppress(BrokenPipeError):
            pipe.write_bytes(ROW * 400_000)

    monkeypatch.setattr(limits, "MOST_ROWS", 1000)
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 2 << 20)
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=feed, daemon=True).start()
    with pytest.raises(StationError, match=cause):
        read([pipe])


def test_json_whose_values_would_fill_the_memory(saved):
    with pytest.raises(StationError, match="once parsed, holds more than 256 MiB"):
        read_series(saved(b'{"spotterId": "x", "waves": [' + b"1," * 5_000_000 + b"1]}"))


def test_the_end_of_memory_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(main, "build_app", lambda command: lambda *arguments, **options: bytes(1 << 60))
    monkeypatch.setattr(main, "gc", type("Untouched", (), {"set_threshold": id, "freeze": int}))
    monkeypatch.setattr(sys, "argv", ["station", "import"])
    with pytest.raises(SystemExit, match="2"):
        main.main()
    (line,) = capsys.readouterr().err.splitlines()
    assert "not enough memory" in line
