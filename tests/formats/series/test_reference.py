"""Reading a reference of wind speeds or wave heights."""

import numpy as np
import pytest
from pytest import approx

from station.errors import StationError
from station.formats.hints import SeriesHints
from station.formats.series.reference import read_reference

KNOT = 1852 / 3600
NDBC = """#YY  MM DD hh mm WDIR WSPD GST  WVHT
#yr  mo dy hr mn degT m/s  m/s     m
2007 01 01 00 00  48 11.2 13.9  {0}
2007 01 01 01 00  48 99.0 99.0  {0}
2007 01 01 02 00  48  0.0  1.0  {0}
"""


@pytest.fixture
def read(tmp_path):
    def reference(text, unit=None, **hints):
        (tmp_path / "long.csv").write_text(text)
        return read_reference([tmp_path / "long.csv"], SeriesHints(**hints), unit)

    return reference


@pytest.mark.parametrize(
    ("text", "options", "speeds_m_s"),
    [
        (NDBC.format("99.00"), {}, [11.2, 0]),
        (NDBC.format("").replace("WVHT", "").replace("     m\n", "\n"), {}, [11.2, 0]),
        (NDBC.format(" 2.50"), {"columns": ("wind=WSPD",)}, [11.2, 0]),
        ("date,Wind speed (knots),Wind direction\n2001-01-01,10,270\n2001-01-02,-999,0\n", {}, [10 * KNOT]),
        ("date;wind_km_h\n2001-01-01;99,0\n2001-01-02;36,0\n2001-01-03;999\n", {}, [27.5, 10]),
        ("date,speed\n,mph\n2001-01-01,10\n2001-01-02,20\n", {}, [4.4704, 8.9408]),
        ("Year,Month,Mean wind speed\n2001,1,10\n2001,2,20\n", {"unit": "kt"}, [10 * KNOT, 20 * KNOT]),
        ("valid_time,u10,v10\n2001-01-01,3,-4\n2001-01-02,-6,8\n", {}, [5, 10]),
        ("date,wspd,wspd_qartod_flag,wspd_qc\n2001-01-01,5,1,good\n2001-01-02,20,4,bad\n", {}, [5]),
        ("2001-01-01,270,5\n2001-01-02,260,6\n", {"columns": ("wind=3",)}, [5, 6]),
    ],
)
def test_wind_is_read_in_metres_a_second(read, text, options, speeds_m_s):
    found = read(text, **options)
    assert found.quantity == "wind" and found.series.hm0_m == approx(speeds_m_s)


def test_waves_come_before_wind(read):
    found = read(NDBC.format(" 2.50"))
    assert (found.quantity, found.source, found.series.hm0_m.tolist()) == ("waves", "long.csv", [2.5] * 3)


def test_an_assumed_unit_is_noted_without_the_folder(read):
    note, _ = read("date,wind\n2001-01-01,5\n2001-01-02,6\n").notes
    assert note.startswith("long.csv") and "read as m/s" in note


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("date,rain\n2001-01-01,5\n2001-01-02,6\n", {}, "no wave heights and no column of wind"),
        ("date,wind (kn),wind (mph)\n2001-01-01,5,6\n2001-01-02,6,7\n", {}, "could be the wind speed"),
        ("date,wind (kn)\n2001-01-01,5\n2001-01-02,6\n", {"unit": "mph"}, "is in kn"),
        ("date,wind\n2001-01-01,270\n2001-01-02,250\n", {}, "which no place has"),
        ("date,wind\n2001-01-01,99\n2001-01-02,99\n", {}, "has no wind speed"),
        ("date,u10\n" + "".join(f"2001-01-0{i},{i - 6}\n" for i in range(1, 10)), {}, "negative values"),
        ("date,wind\n" + "".join(f"2001-01-01,{i}\n" for i in range(9)), {}, "repeat a time"),
        ("date,wind\n01/02/2001,5\n02/01/2001,6\n", {}, "--date-order"),
        ("date,wind\n2001-01-01,5\n", {"unit": "beaufort"}, "use m, .*, kn"),
        ("wind\n5\n6\n7\n", {}, "no column of dates"),
        ("date,hs,wind\n2001-01-01,150,5\n2001-01-02,160,6\n", {}, "which no sea has"),
    ],
)
def test_refusals(read, text, options, words):
    with pytest.raises(StationError, match=words):
        read(text, **options)


def test_a_real_file_of_ndbc(real_data):
    path = real_data / "series" / "46035h2007.txt"
    written = np.loadtxt(path, usecols=6)
    found = read_reference([path], SeriesHints(columns=("wind=WSPD",)))
    assert found.series.hm0_m == approx(written[written < 99])
    [note] = found.notes
    assert "wind from 'WSPD'; not used: 'WDIR'" in note
