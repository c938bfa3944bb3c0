"""An archive is read as a folder is."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import zipfile
from pathlib import Path

import pytest

from station.errors import StationError
from station.formats import RawColumn, RawSeries, SeriesReader
from station.formats.hints import SampleHints
from station.formats.samples.reading import read_samples
from station.formats.series.classes import read_classes
from station.formats.series.reading import read_series
from station.formats.series.reference import read_reference
from station.times import parse_time


def year(number):
    return f"time,Hs (m)\n{number}-01-01T00:00Z,1.5\n{number}-01-01T03:00Z,2.5\n".encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def with_header_field(archive, offset, value):
    """Set a byte in the first member's entry in the directory of a zip archive."""
    changed = bytearray(archive)
    changed[archive.index(b"PK\x01\x02") + offset] = value
    return bytes(changed)


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "download").write_bytes(content)
        return [tmp_path / "download"]

    return saved


MEMBERS = {
    "./site/10.csv.xz": lzma.compress(year(2010)),
    "site\\9.csv.gz": gzip.compress(year(2009)),
    "site/11.csv.bz2": bz2.compress(year(2011)),
    "site/more.zip": zipped({"12.csv": year(2012)}),
    "README.txt": b"Wave data of the harbour office.\n",
    "terms.docx": zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": "<p/>"}),
    "__MACOSX/site/._9.csv.gz": b"\x00\x05\x16\x07",
    "site/.old.csv": year(1999),
}


@pytest.mark.parametrize(
    "pack",
    [zipped, lambda members: zipped(members, zipfile.ZIP_LZMA), tarred, lambda m: gzip.compress(tarred(m))],
    ids=["zip", "zip with LZMA", "tar", "tar.gz"],
)
def test_members_of_every_kind(saved, tmp_path, pack):
    series = read_series(saved(pack(MEMBERS)))
    names = [str(file.path.relative_to(tmp_path / "download")) for file in series.files]
    assert names == ["site/9.csv.gz", "site/10.csv.xz", "site/11.csv.bz2", "site/more.zip/12.csv"]
    assert series.columns["hm0_m"].tolist() == [1.5, 2.5] * 4
    readme, terms = (note for note in series.notes if note.startswith("skipped"))
    assert "download/README.txt" in readme and "terms.docx is a document" in terms


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_nothing_is_written_under_a_member_s_name(saved, tmp_path, monkeypatch, pack):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    series = read_series(saved(pack({"../up.csv": year(2001), f"{tmp_path}/absolute.csv": year(2002)})))
    assert len(series) == 4 and all(tmp_path / "download" in file.path.parents for file in series.files)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["download", "here"]


@pytest.mark.parametrize(
    ("written", "shown"), [("ø".encode(), "ø"), (b"\x94\x94", "öö"), (b"\n\x1b", "??")], ids=str
)
def test_names_that_are_not_marked_as_utf8(saved, written, shown):
    (file,) = read_series(saved(zipped({"b@@y.csv": year(2001)}).replace(b"b@@y", b"b%by" % written))).files
    assert file.path.name == f"b{shown}y.csv"


def test_a_member_s_name_dates_its_samples(saved):
    members = {"July/Site}2005-07-01T00h30Z.raw": "0, -12, 24, 38\n0, 15, 20, 30\n" * 20, "notes.txt": "1\n"}
    (batch,) = read_samples(saved(zipped(members)), SampleHints())
    assert batch.time_us == parse_time("2005-07-01T00:30Z") and batch.raw[:2, 0].tolist() == [-12, 15]


def test_winds_and_classes(saved):
    wind = zipped({"wind.csv": "month,wind (m/s)\n2001-01,9.1\n2001-02,8.4\n", "read me": "Winds\n"})
    assert read_reference(saved(wind)).quantity == "wind"
    classes = zipped({"counts.csv": "lower_m,upper_m,count\n0,1,700\n1,2,300\n", "read me": "Counts\n"})
    assert read_classes(saved(classes)).counts.tolist() == [700, 300]


def test_from_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[zipped(MEMBERS)], daemon=True).start()
    assert len(read_series([pipe])) == 8


ONE, TWO = zipped({"a.csv": year(2001)}, zipfile.ZIP_STORED), tarred({"a": year(2001), "b": year(2002)})
REFUSED = {
    "a.csv is encrypted": with_header_field(ONE, 8, 1),
    "a.csv is packed with deflate64": with_header_field(ONE, 10, 9),
    "a.csv is damaged": ONE.replace(b"2.5", b"9.5"),
    "it is damaged or cut off": ONE[:-30],
    "damaged or cut off": TWO[:1024] + b"?" + TWO[1025:],
    "cut off": TWO[:1024],
    "cut-off xz file": lzma.compress(year(2001))[:-20],
    "cut-off bzip2 file": bz2.compress(year(2001))[:30] + bytes(60),
    "only 3 deep": zipped({"a": zipped({"b": zipped({"c": ONE})})}),
    "holds no files": zipped({"folder/": ""}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(saved, cause):
    with pytest.raises(StationError, match=cause):
        read_series(saved(REFUSED[cause]))


def test_a_plug_in_may_read_an_archive_whole(saved, plug_in):
    class Reader(SeriesReader):
        binary = True

        def recognises(self):
            return self.source.head().startswith(b"heights.bin", 30)

        def read(self):
            with self.source.unpacked_path() as path, zipfile.ZipFile(path) as archive:
                return RawSeries(["2020-01-01"], {"hs": RawColumn(list(archive.read("heights.bin")), "m")})

    plug_in(Reader)
    series = read_series(saved(tarred({"own": zipped({"heights.bin": b"\x07"}), "other": ONE})))
    assert series.columns["hm0_m"].tolist() == [1.5, 2.5, 7]
    assert [Path(file.path).name for file in series.files] == ["a.csv", "own"]
