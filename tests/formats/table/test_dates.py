"""Offsets from UTC, against the standard library's reading of ISO 8601."""

from datetime import datetime

import numpy as np
import pytest

from station.formats.table.dates import read_dates
from station.times import from_datetime, parse_time


def read(text):
    dates = read_dates(np.array([text.encode()]), "ymd")
    return dates.time_us[0], dates.zoned[0]


@pytest.mark.parametrize("clock", ["T19", "T19:10", " 19:10", "T1910", "T19:10:20", "T19:10:20.5"])
@pytest.mark.parametrize("offset", ["-05:00", "-0330", "+05:00", "+0330"])
def test_an_offset_is_not_taken_for_minutes_or_seconds(clock, offset):
    text = f"2020-03-12{clock}{offset}"
    assert read(text) == (from_datetime(datetime.fromisoformat(text)), True)


@pytest.mark.parametrize("text", ["2020-03-12T19:10-05", "2020-03-12T1910-05"])
def test_an_offset_may_be_whole_hours(text):
    assert read(text) == (parse_time("2020-03-13T00:10Z"), True)


@pytest.mark.parametrize("clock", ["19-10", "19-10-20"])
def test_hyphens_may_separate_the_whole_clock_as_in_a_file_name(clock):
    assert read(f"2020-03-12_{clock}") == (parse_time(f"2020-03-12T{clock.replace('-', ':')}Z"), False)
