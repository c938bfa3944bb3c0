"""The step after reading, given what a reader that does not use the table reader returns."""

import gzip
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from numpy.testing import assert_allclose

from station.errors import StationError
from station.formats import RawColumn, RawSeries, SeriesReader
from station.formats.hints import SeriesHints
from station.formats.series.reading import read_series
from station.times import HOUR, parse_time

TIMES = np.datetime64("2024-01-01T06") + np.arange(4)
TIMES_US = [parse_time("2024-01-01T06:00Z") + i * HOUR for i in range(4)]
HS = RawColumn([1, 2, 3, 4], "m")
NAN = np.nan


@pytest.fixture
def read(plug_in, tmp_path):
    def read(raw, **options):
        class Reader(SeriesReader):
            def recognises(self):
                return True

            def read(self):
                return raw

        plug_in(Reader)
        (tmp_path / "file").write_text("anything")
        return read_series([tmp_path / "file"], SeriesHints(**options))

    return read


def test_units_fill_values_and_ranges(read):
    columns = {
        "hs": RawColumn(np.array([1.23, 7.7, 99.9, 26], np.float32), "meters", fill_values=[7.7]),
        "hmax": RawColumn(["200", "x", "", ""], "cm"),
        "tp": RawColumn(np.ma.array([9, 9, 9, 9], mask=[1, 0, 0, 0])),
        "tz": RawColumn([70, None, 5, 5]),
        "direction": RawColumn([np.pi] * 4, "rad"),
    }
    series = read(RawSeries(TIMES, columns))
    assert series.quality.tolist() == ["good", "missing", "missing", "bad"]
    assert series.columns["hm0_m"][0] == 1.23
    assert_allclose([values[0] for values in series.columns.values()], [1.23, 2, NAN, NAN, 180])
    assert len(series.notes) == 2 and "1 of the values in 'hmax' could not be read" in series.notes[0]


@pytest.mark.parametrize(
    ("times", "zone", "options"),
    [
        (TIMES + 10, "+10:00", {"zone": "Australia/Brisbane"}),
        (TIMES + 10, "Australia/Brisbane", {}),
        (TIMES + 10, None, {"zone": "+10:00"}),
        ([datetime(2024, 1, 1, 8 + i, tzinfo=timezone(timedelta(hours=2))) for i in range(4)], "-05:00", {}),
        ([datetime(2024, 1, 1, 6 + i, tzinfo=UTC).replace(tzinfo=None) for i in range(4)], "UTC", {}),
        ([f"2024-01-01T0{6 + i}:00Z" for i in range(4)], None, {}),
    ],
)
def test_times_become_utc(read, times, zone, options):
    series = read(RawSeries(times, {"hs": HS}, zone=zone), **options)
    assert series.time_us.tolist() == TIMES_US
    assert [note.partition(": ")[2] for note in series.notes] == ["read hs from 'hs'"]


@pytest.mark.parametrize("times", [TIMES, [f"2024-01-01T0{6 + i}:00Z" for i in range(4)]])
def test_a_reader_s_zone_is_held_against_the_option(read, times):
    with pytest.raises(StationError, match=r"in UTC, but --timezone says \+10:00"):
        read(RawSeries(times, {"hs": HS}), zone="+10:00")


def test_the_columns_that_a_reader_or_an_option_leaves_out_are_named(read):
    columns = {"hs": RawColumn([1, 2, 3, 4], "m", name="Sea"), "tp": HS, "swell": HS, "total": HS}
    series = read(RawSeries(TIMES, columns, unused=["SST"]), columns=("hs=total", "tp=none"))
    assert "read hs from 'total'; not used: 'swell', 'Sea', 'tp', 'SST'" in series.notes[-1]


def test_rows_are_sorted_and_those_left_out_are_counted(read):
    times = ["2024-01-01 07:00", None, "2024-01-01 06:00", "2024-01-01 07:00"]
    series = read(RawSeries(times, {"hs": RawColumn([2, 9, 1, 2], "m")}, zone=None, skipped_rows=3))
    (account,) = series.files
    assert series.columns["hm0_m"].tolist() == [1, 2]
    assert (account.rows, account.repeated, account.unreadable) == (7, 1, 4)
    assert "no readable time in 1 of 4" in series.notes[0] and "read as UTC" in series.notes[1]


def test_a_file_with_no_rows_is_an_empty_series(read):
    assert len(read(RawSeries([], {"hs": RawColumn([], "m"), "flag": RawColumn([])}))) == 0


@pytest.mark.parametrize(
    ("scheme", "options", "expected"),
    [
        ("oceansites", {}, "good good bad bad"),
        ("oceansites", {"flags": "qartod"}, "good good suspect bad"),
        ("oceansites", {"flags": "ignore"}, "good good good good"),
        ("oceansites", {"columns": ("flag=none",)}, "good good good good"),
        ({1: "bad", "3": "good", 4.0: "missing"}, {}, "bad bad good missing"),
        (None, {}, "good good suspect bad"),
    ],
)
def test_flags_follow_the_reader_unless_the_user_says_otherwise(read, scheme, options, expected):
    raw = RawSeries(TIMES, {"hs": HS, "flag": RawColumn([1, 1, 3, 4], flag_scheme=scheme)})
    assert read(raw, **options).quality.tolist() == expected.split()


def test_the_user_s_options_apply(read):
    raw = RawSeries(TIMES, {"hs": HS, "Swell": RawColumn([10, 20, 77, 40])})
    series = read(raw, columns=("hs=swell",), unit="cm", missing=(77,))
    assert_allclose(series.columns["hm0_m"], [0.1, 0.2, NAN, 0.4])


def test_h13_stands_for_a_missing_hm0(read):
    series = read(RawSeries(TIMES, {"h13": HS}))
    assert series.columns["hm0_m"].tolist() == [1, 2, 3, 4] and "'h13' stands for it" in series.notes[0]


@pytest.mark.parametrize(
    ("raw", "options", "said"),
    [
        (RawSeries(TIMES, {"hs": HS}), {"unit": "ft"}, "'hs' is in m, but --unit says ft"),
        (RawSeries(TIMES, {"hs": HS}), {"flags": "cco"}, "no column of flags for --flags cco"),
        (
            RawSeries(TIMES, {"hs": HS}),
            {"columns": ("hs=x",)},
            "no column 'x' for --column; its columns are 'hs'",
        ),
        (RawSeries(TIMES, {"hs": HS}), {"columns": ("time=1",)}, "does not apply to its format"),
        (RawSeries(TIMES, {"Height": HS}), {}, "no column of significant wave height.*'Height'"),
        (RawSeries(TIMES, {"hs": RawColumn([1] * 4, "s")}), {}, "is in s, which is no length"),
        (RawSeries(TIMES, {"hs": RawColumn([150] * 4)}), {}, "which no sea has"),
        (
            RawSeries(TIMES, {"hs": HS, "flag": RawColumn([*"AAAQ"], flag_scheme={"A": "good"})}),
            {},
            "unclear",
        ),
        (RawSeries(None, {"hs": HS}), {}, "has no column of dates"),
    ],
)
def test_what_does_not_fit_is_refused(read, raw, options, said):
    with pytest.raises(StationError, match=said):
        read(raw, **options)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: RawColumn([1], "fathoms"), "unit 'fathoms'"),
        (lambda: RawColumn([[1]]), "one-dimensional"),
        (lambda: RawColumn([1], flag_scheme="ours"), "scheme 'ours'"),
        (lambda: RawColumn([1], flag_scheme={1: "fine"}), "'fine'"),
        (lambda: RawSeries([1, 2, 3, 4], {"hs": HS}), "plain numbers"),
    ],
)
def test_a_reader_s_own_mistakes_are_caught_where_they_are_made(make, said):
    with pytest.raises(ValueError, match=said):
        make()


@pytest.mark.parametrize("name", ["waves.db", "waves.db.gz"])
def test_a_binary_reader_gets_a_path_and_a_text_reader_is_not_asked(plug_in, tmp_path, name):
    class Reader(SeriesReader):
        def recognises(self):
            return self.source.head().startswith(b"SQLite")

        def read(self):
            with self.source.unpacked_path() as path, closing(sqlite3.connect(path)) as database:
                times, heights = zip(*database.execute("select * from waves"), strict=True)
            return RawSeries(times, {"hs": RawColumn(heights, "cm")})

    with closing(sqlite3.connect(tmp_path / "waves.db")) as database:
        database.execute("create table waves as select '2024-01-01 06:00', 150")
    (tmp_path / "waves.db.gz").write_bytes(gzip.compress((tmp_path / "waves.db").read_bytes()))
    plug_in(Reader)
    with pytest.raises(StationError, match="is a database: export it as CSV"):
        read_series([tmp_path / name])
    Reader.binary = True
    assert read_series([tmp_path / name]).columns["hm0_m"].tolist() == [1.5]
