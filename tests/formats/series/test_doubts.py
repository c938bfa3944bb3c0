"""Flags, zones and units that could be read in two ways, and files that are not what they should be."""

import re

import numpy as np
import pytest

from station.errors import StationError
from station.formats.hints import SeriesHints
from station.times import format_time


def flagged(flags, heading="flag"):
    return [
        f"time,Hs (m),Tp,{heading}",
        *(f"2021-03-14T{i:02}:00Z,2,9,{each}" for i, each in enumerate(flags)),
    ]


@pytest.mark.parametrize("heading", ["flag", "Tp flag"])
def test_flags_of_0_and_1_are_not_guessed(read_lines, heading):
    with pytest.raises(StationError, match="flags 0, 1, of unclear meaning; give --flags 0=CLASS,1=CLASS"):
        read_lines(*flagged("0001", heading))
    assert np.isfinite(read_lines(*flagged("0000", heading)).columns["tp_s"]).all()


@pytest.mark.parametrize(
    ("flags", "option", "expected"),
    [
        ("0016", "0=good, 1=Bad,6=suspect", "good good bad suspect"),
        ("1146", "qartod,6=suspect", "good good bad suspect"),
        ("1376", "meds", "good suspect suspect suspect"),
        ("AAXA", "a=good,X=missing", "good good missing good"),
    ],
)
def test_flags_may_be_given_one_by_one(read_lines, flags, option, expected):
    assert read_lines(*flagged(flags), flags=option).quality.tolist() == expected.split()


@pytest.mark.parametrize("given", ["qartod", "oceansites", "1=good"])
def test_a_refusal_offers_only_options_that_read_the_flags(read_lines, given):
    with pytest.raises(StationError, match="6=CLASS") as refusal:
        read_lines(*flagged("1146"), flags=given)
    mapping, schemes = re.findall(r"--flags (.*?)(?: with|$)", str(refusal.value))
    offered = [mapping.replace("CLASS", "bad"), *re.split(", | or ", schemes)]
    assert given not in offered and "meds" in offered
    for option in offered:
        assert len(read_lines(*flagged("1146"), flags=option)) == 4


@pytest.mark.parametrize("option", ["0=fine", "0=good,0=bad", "=good", "qartod,cco", "ignore,1=bad", ""])
def test_a_mistaken_mapping_is_refused(option):
    with pytest.raises(StationError, match=r"--flags cannot be .* like 0=good,6=suspect"):
        SeriesHints(flags=option)


@pytest.mark.parametrize(
    ("heading", "cell", "zone", "expected"),
    [
        ("time", "2021-07-14 10:00 EST", "Australia/Brisbane", "in EST, which is UTC-5, but --timezone"),
        ("date,time", "2021-07-14,10:00 EST", "Australia/Brisbane", "in EST"),
        ("date,time", "2021-07-14 00:00,10:00 EST", "Australia/Brisbane", "in EST"),
        ("time", "2021-07-14T10:00Z", "+10:00", "in UTC, but --timezone"),
        ("time", "2021-07-14T10:00+02:00", "Europe/London", r"in UTC\+2, but --timezone"),
        ("time (EST)", "2021-07-14 10:00", "Australia/Brisbane", "by its heading, its times are in EST"),
        ("time (GMT)", "2021-07-14 10:00", "Europe/London", "in GMT, but --timezone"),
        ("time", "2021-07-14 10:00 CST", None, "CST, which can mean several zones"),
    ],
)
def test_a_zone_in_doubt_is_refused(read_lines, heading, cell, zone, expected):
    with pytest.raises(StationError, match=expected):
        read_lines(f"{heading},Hs (m)", f"{cell},2", zone=zone)


@pytest.mark.parametrize(
    ("heading", "cell", "zone", "hour", "note"),
    [
        ("time", "2021-07-14 10:00 EST", None, 15, "EST was read as UTC-5"),
        ("time", "2021-07-14 10:00 AEST", "Australia/Brisbane", 0, ""),
        ("time", "2021-07-14 10:00 EDT", "America/New_York", 14, ""),
        ("time", "2021-07-14 10:00 CST", "Asia/Shanghai", 2, ""),
        ("time (CET)", "2021-07-14 10:00", "Europe/Paris", 8, ""),
        ("All times are GMT\ntime", "2021-07-14 10:00", "+10:00", 0, "its title speaks of GMT"),
        ("time", "1626256800", "+10:00", 10, "--timezone was not used"),
    ],
)
def test_a_zone_that_is_settled_is_applied(read_lines, heading, cell, zone, hour, note):
    series = read_lines(f"{heading},Hs (m)", f"{cell},2", zone=zone)
    assert format_time(int(series.time_us[0])) == f"2021-07-14T{hour:02}:00:00Z"
    assert note in " ".join(series.notes)


@pytest.mark.parametrize(
    ("headings", "cells", "unit"),
    [
        ("Hs (m)", "6 ft", None),
        ("Hs (m)\nUTC,ft", "6", None),
        ("Hs (m),unit", "6,ft", None),
        ("Hs (m),Hmax (m)", "2,9 ft", None),
        ("Hs", "6 ft", "m"),
        ("Hs (ft)", "6", "m"),
    ],
)
def test_two_units_for_one_column_are_refused(read_lines, headings, cells, unit):
    with pytest.raises(StationError, match=r"is in (m .* in ft|ft, but --unit says m)"):
        read_lines(f"time,{headings}", *(f"2021-03-14 0{i}:00,{cells}" for i in range(4)), unit=unit)


BANDS = [f"{0.03 + i / 100:.2f}" for i in range(12)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[\n {\n  "time": "2021-03-14",\n  "hs": 1.5\n }\n]', "is JSON"),
        ('{"t": 1615680000, "hs": 1.5}\n{"t": 1615683600, "hs": 1.7}', "is JSON"),
        ("[" + "1.5," * 20_000 + "1]", "is JSON"),
        ("<!DOCTYPE html>\n<html><head><title>404 Not Found</title>", r"\(HTML\) that says '404 Not Found'"),
        ('<?xml version="1.0"?>\n<Error><Message>Access Denied</Message></Error>', "XML .*Access Denied"),
        ('Error {\n code=404;\n message="Not Found: no rows";\n}', "error message, 'Not Found: no rows'"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12", "Git LFS pointer"),
        ("Service unavailable", "no rows of numbers, and begins 'Service unavailable'"),
        ("\x01\x02\x03\x04" * 50, "is binary"),
        (f"time,{','.join(BANDS)}\n" + f"2021-03-14 00:00{',1.5' * 12}\n" * 3, "holds spectra"),
        (f"time,f{',f'.join(BANDS)}\n" + f"2021-03-14 00:00{',1.5' * 12}\n" * 3, "holds spectra"),
        ("time,frequency,density\n2021-03-14,0.03,1\n2021-03-14,0.04,2", "holds spectra"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_what_the_file_holds(read_lines, text, cause):
    with pytest.raises(StationError, match=cause):
        read_lines(text)


def test_a_table_within_a_web_page_or_under_a_title_in_brackets_is_read(read_lines):
    rows = [f"2021-03-14T{i:02}:00Z,2" for i in range(20)]
    assert len(read_lines("<html><body><pre>", "time,hs", *rows, "</pre></body></html>")) == 20
    assert len(read_lines("[Pier]", "time,hs", *rows)) == 20
