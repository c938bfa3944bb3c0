"""Series of wave heights: made-up ones with known values, and the providers' own files."""

import csv
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from station.errors import StationError
from station.formats.hints import SeriesHints
from station.formats.series.reading import read_series
from station.times import format_time, from_datetime

TIMES = [datetime(1992, 3, 3, tzinfo=UTC) + timedelta(hours=6 * i) for i in range(100)]
HEIGHTS = np.round(2.5 + np.sin(np.arange(100) / 3), 2)


def rows(form="%Y-%m-%dT%H:%MZ", heights=HEIGHTS, separator=",", times=TIMES):
    cells = [height if isinstance(height, str) else f"{height:.2f}" for height in heights]
    return [time.strftime(form) + separator + cell for time, cell in zip(times, cells, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(*lines, encoding="utf-8", end="\n", **options):
        (tmp_path / "series.csv").write_bytes(end.join(lines).encode(encoding))
        return read_series([tmp_path / "series.csv"], SeriesHints(**options))

    return read


def check(series, metres=1.0, times=TIMES):
    assert series.time_us.tolist() == list(map(from_datetime, times))
    np.testing.assert_allclose(series.columns["hm0_m"], HEIGHTS * metres)


@pytest.mark.parametrize(
    "form",
    [
        *("%d-%b-%Y %H:%M", "%d-%b-%y %H:%M", "%m/%d/%Y %I:%M %p", "%d/%m/%y %H:%M", "%d.%m.%Y %H.%M"),
        *("%Y%m%d%H", "%Y%m%dT%H%M%SZ", "%Y-%m-%d-%H", "%d %B %Y %H:%M", '"%B %d, %Y %H:%M"'),
        *("%a %b %d %H:%M:%S %Y", "%H:%M %d/%m/%Y", "%Y-%m-%d %H:%M:%S+00", "%Y/%m/%d %Hh%M UTC"),
        "%Y%m%d.%H%M%S",
    ],
)
def test_the_usual_spellings_of_dates(read, form):
    check(read("time,hs", *rows(form)))


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        *((name, 1) for name in ("HM0", "Significant Wave Height (m)", "H_s", "Observed Hs", "VHM0")),
        *((name, 0.3048) for name in ("hs_ft", "Hs [feet]", "WaveHeightFt", "Sig. wave height in feet")),
        ("Hm0 (cm)", 0.01),
    ],
)
def test_the_height_and_its_unit_are_found_by_name(read, heading, metres):
    check(read(f"Swell Hs,Date,{heading}", *("0.5," + row for row in rows())), metres)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_a_spreadsheet_saved_in_germany(read, encoding, end):
    lines = [row.replace(".", ",") + " ;" for row in rows(separator="; ")]
    lines = random.Random(2).sample(lines * 2, 200)
    series = read(
        "Boje Süd, 88 m", "", '"DATUM";"Höhe Hs (m)";', *lines, ";;", "", encoding=encoding, end=end
    )
    check(series)
    assert (series.files[0].rows, series.files[0].repeated) == (200, 100)


def test_a_cut_off_last_line_is_no_small_wave(read):
    series = read("time,hs", *rows(), "1992-04-01T00:00Z,1")
    check(series)
    assert series.files[0].unreadable == 1 and any("cut off" in note for note in series.notes)


def test_options_name_columns_unit_and_order_of_dates(read):
    lines = ["a,b,c", *(row + ",7" for row in rows("%d/%m/%Y %H:%M"))]
    check(read(*lines, columns=("hs=B", "time=1"), unit="feet", date_order="dmy"), 0.3048)


def test_local_times_pass_through_the_hour_that_comes_twice(read):
    times = [datetime(2020, 10, 24, tzinfo=UTC) + timedelta(minutes=30 * i) for i in range(100)]
    local = [time.astimezone(ZoneInfo("Europe/London")) for time in times]
    check(read("time,hs", *rows("%F %R", times=local), zone="Europe/London"), times=times)


def test_a_missing_value_code_is_never_a_wave_but_a_great_storm_is(read):
    codes = ["99", "99.00", "999", "9999", "-99.9", "-999", "-9", "9.96921e36", "MM", "", "NaN", "7.77"]
    series = read("time,hs", *rows(heights=[*codes, "9.99", "18.5", *HEIGHTS[14:]]), missing=(7.77,))
    assert set(series.quality[:12]) == {"missing"} and np.isnan(series.columns["hm0_m"][:12]).all()
    assert series.accepted[12:].all() and series.columns["hm0_m"][12:14].tolist() == [9.99, 18.5]


@pytest.mark.parametrize(
    ("flags", "scheme", "expected"),
    [
        (["4", "3", "9", "1"], None, ["bad", "suspect", "missing", "good"]),
        (["4", "3", "8", "1"], "oceansites", ["bad", "bad", "suspect", "good"]),
        (["1", "6", "7", "0"], "cco", ["bad", "good", "suspect", "good"]),
        (["1", "1", "0", "0"], "zero", ["bad", "bad", "good", "good"]),
        (["FAIL", "Suspect", "", "good."], None, ["bad", "suspect", "good", "good"]),
        (["4", "3", "9", "1"], "ignore", ["good"] * 4),
    ],
)
def test_the_provider_s_flags_are_honoured(read, flags, scheme, expected):
    flagged = [f"{row},{flags[min(i, 3)]}" for i, row in enumerate(rows())]
    series = read("time,hs,flag", *flagged, flags=scheme)
    assert series.quality[:4].tolist() == expected
    assert np.isnan(series.columns["hm0_m"]).tolist() == (~series.accepted).tolist()


@pytest.mark.parametrize(
    "headings",
    [
        "sea_surface_wave_significant_height,sea_surface_wave_significant_height_qc_agg",
        *("hs,qartod_rollup_flag", "WVHT,WVHT_quality_control", "hs_m,hs_m_status_flag", "hs,QA/QC"),
        *("Hs,Data quality", "H1/3,H1/3 flag", "WSSH,WAVE_quality_control"),
    ],
)
def test_flags_are_found_under_the_headings_of_data_centres(read, headings):
    series = read(f"time,{headings}", *(f"{row},{4 if i == 7 else 1}" for i, row in enumerate(rows())))
    assert np.flatnonzero(~series.accepted).tolist() == [7]


def test_a_status_in_words_is_a_flag_and_any_other_is_pointed_out(read):
    series = read("time,hs,Status", *(f"{row},{'bad' if i == 7 else 'good'}" for i, row in enumerate(rows())))
    assert np.flatnonzero(~series.accepted).tolist() == [7]
    series = read("time,hs_m,GPS status", *(f"{row},bad" for row in rows()))
    assert series.accepted.all() and "'GPS status' was not used" in series.notes[0]
    with pytest.raises(StationError, match="no column of flags for --flags qartod"):
        read("time,hs", *rows(), flags="qartod")


def counted(origin, step, more=0):
    return [f"{(time - origin) / step + more},{hs:.2f}" for time, hs in zip(TIMES, HEIGHTS, strict=True)]


DAY, Y1950, Y1970 = timedelta(days=1), datetime(1950, 1, 1, tzinfo=UTC), datetime(1970, 1, 1, tzinfo=UTC)
BRISBANE = [time + timedelta(hours=10) for time in TIMES]
SAVED = {
    "CF units below": ["TIME,VHM0", "days since 1950-01-01T00:00:00Z,m", *counted(Y1950, DAY)],
    "CF units beside": ["time (hours since 1950-1-1 0:0:0),hs", *counted(Y1950, DAY / 24)],
    "CF units alone": ["seconds since 1 Jan 1950,hs", *counted(Y1950, DAY / 86400)],
    "CF units above": ["# time: days since 1970-01-01 10:00 +10:00", "time,hs", *counted(Y1970, DAY)],
    "modified Julian": ["time (MJD),hs", *counted(datetime(1858, 11, 17, tzinfo=UTC), DAY)],
    "Julian": ["JD,hs", *counted(datetime(2000, 1, 1, 12, tzinfo=UTC), DAY, 2451545)],
    "MATLAB": ["time,hs", *counted(datetime(1, 1, 1, tzinfo=UTC), DAY, 367)],
    "a spreadsheet's days": ["time,hs", *counted(datetime(1899, 12, 30, tzinfo=UTC), DAY)],
    "its days and shares": [
        "Date,Time,hs",
        *(row.replace(".", ",0.", 1) for row in counted(datetime(1899, 12, 30, tzinfo=UTC), DAY)),
    ],
    "its midnights and clocks": ["Date,Time,hs", *rows("%d/%m/%Y 00:00,%H:%M")],
    "R's row names": [
        '"time" "hs"',
        *(f'"{i + 1}" {row}' for i, row in enumerate(rows("%F %T ", separator=""))),
    ],
    "the same unquoted": ["time\ths", *(f"{i + 1}\t{row}" for i, row in enumerate(rows(separator="\t")))],
    "a zone under its name": [
        *("latitude,utc_offset_seconds,timezone", "-27.5,36000,Australia/Brisbane", "", "time,wave_height"),
        *rows("%FT%R", times=BRISBANE),
    ],
    "a zone in the title": ["Time zone: Asia/Vladivostok", "time,hs", *rows("%F %R", times=BRISBANE)],
    "the swell beside": ["Hs (swell),time,Hm0 total", *("0.5," + row for row in rows())],
    "a site named like a total": ["site,time,hs", *("SD-1045," + row for row in rows())],
    "a remark like a total": [
        "time,hs,note",
        *(row + ",ok" for row in rows()[:-1]),
        rows()[-1] + ",max of May",
    ],
    "a compass point like a count": [
        "year,month,day,hour,hs,wind",
        *(row + (",N", ",SW", ",E")[i % 3] for i, row in enumerate(rows("%Y,%m,%d,%H"))),
    ],
    "a remark beside numbered times": [
        "time (MJD),hs,note",
        *(row + "," + "max of May" * (i == 95) for i, row in enumerate(counted(Y1970, DAY, 40_587))),
    ],
    "totals below": ["time,hs", *rows(), "", "Mean,2.50", "Std dev,0.71", "Max,3.50", "n,100"],
}


@pytest.mark.parametrize("how", SAVED)
def test_other_programs_ways_of_saving(read, how):
    series = read(*SAVED[how], "")
    check(series)
    assert series.files[0].unreadable == 0


def test_a_column_of_units_is_held_to(read):
    check(read("time,hs,unit", *(row + ",ft" for row in rows())), 0.3048)


def test_a_file_full_of_zeros_is_pointed_out(read):
    assert "--missing 0" in read("time,hs_m", *rows(heights=HEIGHTS * (np.arange(100) > 9))).notes[0]


@pytest.mark.parametrize(
    ("heading", "label", "first"),
    [
        ("Storm,Hs", lambda i: i + 1, None),
        ('"","x"', lambda i: f'"{i + 1}"', None),
        ("", lambda i: 1996 + i, None),
        ("Month,Hs", lambda i: f"{datetime(1996 + i // 12, i % 12 + 1, 1, tzinfo=UTC):%b-%y}", "1996-01"),
        ("Winter,Hs", lambda i: f"{2000 + i}/{i + 1:02}", "2001-01"),
    ],
)
def test_tables_of_maxima_give_their_rows_and_not_their_totals(tmp_path, heading, label, first):
    lines = [heading, *(f"{label(i)},{hs:.2f}" for i, hs in enumerate(HEIGHTS[:20]))]
    (tmp_path / "maxima.csv").write_text("\n".join([*lines, "Mean,2.51", "Spread,0.71", ""]))
    series = read_series([tmp_path / "maxima.csv"], need_times=False)
    assert series.columns["hm0_m"].tolist() == HEIGHTS[:20].tolist()
    assert first == (None if series.time_us is None else format_time(series.time_us[0])[:7])


def test_totals_are_known_by_a_label_in_any_column(tmp_path):
    (tmp_path / "maxima.csv").write_text("Hs (m),Storm\n7.1,Ada\n6.4,Bob\n8.0,Cy\n7.17,Mean\n0.8,SD\n")
    series = read_series([tmp_path / "maxima.csv"], need_times=False)
    assert series.columns["hm0_m"].tolist() == [7.1, 6.4, 8.0] and "2 of its last rows" in series.notes[0]


def test_the_north_is_no_count_of_rows(tmp_path):
    (tmp_path / "maxima.csv").write_text("Sector,Hs (m)\nW,7.1\nNW,6.4\nN,8.0\n")
    assert read_series([tmp_path / "maxima.csv"], need_times=False).columns["hm0_m"].tolist() == [
        7.1,
        6.4,
        8.0,
    ]


def test_files_that_disagree_keep_the_first_and_say_so(tmp_path):
    for name, heights in (("a.csv", HEIGHTS), ("b.csv", HEIGHTS + 1)):
        (tmp_path / name).write_text("\n".join(["time,hs_m", *rows(heights=heights)]))
    series = read_series([tmp_path])
    check(series)
    assert series.files[1].repeated == 100 and "of one site" in series.notes[-1]


REFUSED = {
    "could be day first or month first; give --date-order": ["time,hs", *rows("%d/%m/%Y %R")[:20]],
    "write all dates one way": ["time,hs", *rows("%d/%m/%Y %R")[:50], *rows("%m/%d/%Y %R")[50:]],
    "give their zone with --timezone": ["Local time,hs", *rows("%F %R")],
    "times like '1992-0.* not understood": ["time,hs", *rows("%Y-%j %R")],
    "name one with --column hs=": ["time,swell height", *rows()],
    "choose with --column hs=2 or hs=3": ["time,hs,Hs", *(row + ",1" for row in rows())],
    "the title speaks of ft; give --unit": ["Heights in feet", "time,hs", *rows()],
    "which no sea has; give the unit": ["time,hs", *rows(heights=HEIGHTS * 40)],
    "with semicolons if numbers have decimal commas": ["time,hs", *(r.replace(".", ",") for r in rows())],
    "swapped on the days up to the 12th, as in 1992-04-03 for 1992-03-04": [
        "time,hs",
        *rows("%Y-%d-%m %R")[:40],
        *rows("%F %R")[40:],
    ],
    "'months since 1950-01-01', which is not": [
        "time (months since 1950-01-01),hs",
        *counted(Y1950, 30 * DAY),
    ],
    "some rows are in ft and some in m": [
        "time,hs,unit",
        *(r + (",m", ",ft")[r < "1992-03-2"] for r in rows()),
    ],
    "no column of significant wave height": ["time,Wave height (max)", *rows()],
    "give --flags": ["time,hs,flag", *(f"{row},{i % 7}" for i, row in enumerate(rows()))],
    "keep one site to a file": ["time,hs", *rows(), *rows(heights=HEIGHTS + 1)],
    "the columns change at line 52": ["time,hs_m", *rows()[:50], "time,hs_ft", *rows()[50:]],
}


@pytest.mark.parametrize("said", REFUSED)
def test_an_ambiguous_file_is_refused_with_what_settles_it(read, said):
    with pytest.raises(StationError, match=said):
        read(*REFUSED[said], "")


@pytest.mark.parametrize(
    ("name", "separator", "column", "first"),
    [
        ("46035h1998.txt", None, 7, "1998-01-01T00:00:00Z"),
        ("46035h2000.txt", None, 7, "2000-01-01T01:00:00Z"),
        ("46035h2007.txt", None, 8, "2007-01-01T00:00:00Z"),
        ("46097.txt", None, 8, "2019-02-16T00:00:00Z"),
        ("ec-benchmark-A.txt", ";", 1, "1996-01-01T00:00:00Z"),
        ("mooloolaba-2015.csv", ",", 1, "2015-01-01T00:00:00Z"),
        ("mooloolaba-2017.csv", ",", 1, "2017-01-01T00:00:00Z"),
    ],
)
def test_a_provider_s_file_gives_the_heights_in_its_column(real_data, name, separator, column, first):
    path = real_data / "series" / name
    lines = list(dict.fromkeys(line for line in path.read_text().splitlines() if line[:1].isdigit()))
    cells = [line.split(separator)[column].strip() for line in lines]
    heights = [float(cell) for cell in cells if cell not in ("MM", "99.00") and float(cell) >= 0]
    series = read_series([path])
    assert len(series) == len(lines) and format_time(series.time_us[0]) == first
    found = series.columns["hm0_m"][series.accepted].tolist()
    assert found == (heights[::-1] if name == "46097.txt" else heights)


@pytest.mark.parametrize("year", [2013, 2014, 2015])
def test_bideford_keeps_its_storms_and_drops_what_the_provider_rejects(real_data, year):
    path = real_data / "series" / f"Bdf_waves{year}.txt"
    table = list(csv.reader(path.read_text().splitlines()[1:], delimiter="\t"))
    kept = [float(row[4]) for row in table if row[3] not in "19" and float(row[4]) < 9999]
    series = read_series([path])
    assert series.columns["hm0_m"][series.accepted].tolist() == kept
    assert np.nanmax(series.columns["hmax_m"]) < 30
    assert np.isnan(series.columns["tp_s"][[row[3] == "2" for row in table]]).all()


def test_a_waves21_folder_gives_its_his_file(real_data):
    folder = real_data / "waverider-raw"
    table = np.loadtxt(next(folder.glob("*.his")), delimiter=",", usecols=(5, 1, 4, 2))
    for paths in ([folder], sorted(folder.iterdir())):
        series = read_series(paths)
        found = [series.columns[key] for key in ("hm0_m", "tp_s", "tz_s", "direction_deg")]
        np.testing.assert_allclose(np.transpose(found), table / [100, 1, 1, 1])
        assert len(series.notes) == 3
