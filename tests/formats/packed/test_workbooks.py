"""Workbooks that three other libraries have written give what their cells hold."""

import re
import zipfile
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from openpyxl.utils.datetime import MAC_EPOCH

from station.cli.options.files import SampleFileOptions, SeriesFileOptions
from station.errors import StationError
from station.formats.finding import find_sources
from station.formats.hints import SampleHints, SeriesHints
from station.formats.samples.reading import read_samples
from station.formats.series.reading import read_series
from station.times import from_datetime

FORMATS = {datetime: "dd/mm/yyyy hh:mm", date: "mm-dd-yy", time: "h:mm AM/PM", timedelta: "[h]:mm"}
START = datetime.fromisoformat("2019-01-02 00:00")
TIMES = [START + timedelta(minutes=30 * i) for i in range(60)]
HEIGHTS = [round(2 + i / 100, 2) for i in range(60)]
HEADINGS = ["Time (UTC)", "Hs (m)"]


def cells_of(rows):
    return ((r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None)


def by_openpyxl(path, sheets, from_1904=False, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = MAC_EPOCH
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for r, c, value in cells_of(rows):
            sheet.cell(r + 1, c + 1, value)
    book.save(path)


def by_xlsxwriter(path, sheets, from_1904=False, hidden=()):
    with xlsxwriter.Workbook(path, {"date_1904": from_1904, "constant_memory": from_1904}) as book:
        styles = {kind: book.add_format({"num_format": code}) for kind, code in FORMATS.items()}
        other = book.add_format({"num_format": '0.0 "m";[Red]-0.0\\ \\m'})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            for r, c, value in cells_of(rows):
                sheet.write(r, c, value, styles.get(type(value), other))


def by_xlwt(path, sheets, from_1904=False, hidden=()):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    styles = {kind: xlwt.easyxf(num_format_str=code) for kind, code in FORMATS.items()}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name in hidden)
        for r, c, value in cells_of(rows):
            written = value / timedelta(1) if isinstance(value, timedelta) else value
            sheet.write(r, c, written, styles.get(type(value), xlwt.Style.default_style))
    book.save(path)


every_writer = pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter, by_xlwt])


@pytest.fixture
def book(tmp_path):
    return tmp_path / "book"


def table(times=TIMES, heights=HEIGHTS):
    return [HEADINGS, *zip(times, heights, strict=True)]


def check(series, times=TIMES, heights=HEIGHTS):
    assert series.time_us.tolist() == [from_datetime(each.replace(tzinfo=UTC)) for each in times]
    np.testing.assert_array_equal(series.columns["hm0_m"], heights)


def edit(book, pattern, replacement, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(book) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part], count = re.subn(pattern, replacement, parts[part])
    assert count
    with zipfile.ZipFile(book, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


ROWS = list(zip(TIMES, HEIGHTS, strict=True))
LAYOUTS = {
    "dates": table(),
    "date and time": [["Date", *HEADINGS], *([t.date(), t.time(), h] for t, h in ROWS)],
    "hours past 24": [["Date", *HEADINGS], *([START.date(), t - START, h] for t, h in ROWS)][:50],
    "date, hour and minute": [
        ["Date", "Hour", "Minute", "Hs (m)"],
        *([t.date(), t.hour, t.minute, h] for t, h in ROWS),
    ],
    "all text": table(
        [f"{each:%Y-%m-%d %H:%M}" for each in TIMES], [f"{h}".replace(".", ",") for h in HEIGHTS]
    ),
    "lines in one column": [["time;Hs (m)"], *([f"{t:%Y-%m-%d %H:%M};{h}"] for t, h in ROWS)],
    "title, margin and remark": [
        [None, 'The "North" buoy, 2019'],
        [],
        [None, "Time\n(UTC)", "Hs (m)"],
        [None, *ROWS[0], None, "new battery, new mooring"],
        *([None, *row] for row in ROWS[1:]),
    ],
}


@every_writer
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(book, write, layout):
    write(book, {"Data": LAYOUTS[layout], "Sheet2": []})
    series, count = read_series([book]), 49 if layout == "hours past 24" else 60
    check(series, TIMES[:count], HEIGHTS[:count])
    assert [file.path for file in series.files] == [book]


def test_the_times_of_a_series_are_rounded_to_the_second(book):
    times = [each + timedelta(milliseconds=300 * (-1) ** i) for i, each in enumerate(TIMES)]
    by_xlsxwriter(book, {"Data": table(times)})
    check(read_series([book]))


@every_writer
def test_days_from_1904(book, write):
    write(book, {"Data": table()}, from_1904=True)
    check(read_series([book]))
    write(book, {"Data": table([42005.25, 42005.5], [1, 2])}, from_1904=True)
    assert "count from 1904" in read_series([book]).notes[0]


def test_days_around_the_leap_day_that_1900_did_not_have(book):
    days = [date(1900, 1, 1), date(1900, 2, 28), date(1900, 3, 1)]
    by_openpyxl(book, {"Data": [[each] for each in days]})
    assert list(find_sources([book])[0].lines()) == [each.isoformat() for each in days]


@every_writer
def test_samples_keep_their_milliseconds(book, write):
    rows = [[START + timedelta(seconds=i / 4), i % 7 - 3] for i in range(200)]
    if write is by_xlwt:  # it drops fractions of a second from a date, but not from a time
        rows = [[START.date(), each - START, heave] for each, heave in rows]
    headings = ["date", "time", "heave (cm)"][-len(rows[0]) :]
    write(book, {"Notes": [["Pier gauge"]], "Data": [headings, *rows]})
    (batch,) = read_samples([book], SampleHints())
    assert (batch.time_us, batch.signal.rate_hz) == (from_datetime(START.replace(tzinfo=UTC)), 4)
    np.testing.assert_allclose(batch.signal.metres(batch.raw).ravel(), [row[-1] / 100 for row in rows])


def test_results_of_formulas_errors_and_a_merged_title(book):
    with xlsxwriter.Workbook(book) as workbook:
        sheet, dated = workbook.add_worksheet(), workbook.add_format({"num_format": 22})
        sheet.merge_range("A1:B1", "North buoy")
        sheet.write_row("A2", HEADINGS)
        sheet.write_column("A3", TIMES, dated)
        for i, result in enumerate(["#DIV/0!", "#N/A", *HEIGHTS[2:]]):
            sheet.write_formula(i + 2, 1, "=C1*2", None, result)
    check(read_series([book]), heights=[np.nan, np.nan, *HEIGHTS[2:]])


@pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter])
def test_a_formula_with_no_result_is_not_a_calm(book, write):
    write(book, {"Data": table(heights=["=1+1", *HEIGHTS[1:]])})
    series = read_series([book])
    check(series, heights=[np.nan, *HEIGHTS[1:]])
    assert "without their results" in series.notes[0]
    write(book, {"Data": table(heights=["=1+1"] * 60)})
    with pytest.raises(StationError, match="60 formulas in 'Data' were saved without their results"):
        read_series([book])


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [('<dimension ref="[^"]*"', '<dimension ref="A1:A2"'), (r' r="\w+"', ""), (r"<(/?)(?=[a-z])", r"<\1x:")],
    ids=["a wrong dimension", "no references", "a prefix"],
)
def test_xml_as_other_programs_write_it(book, pattern, replacement):
    by_xlsxwriter(book, {"Data": table()})
    edit(book, pattern, replacement)
    check(read_series([book]))


def two_sheets(first, second):
    return {first: table(TIMES[:30], HEIGHTS[:30]), second: table(TIMES[30:], HEIGHTS[30:])}


@every_writer
def test_years_are_joined_and_other_sheets_are_named(book, write):
    sheets = {"Notes": [["Provisional data"]], **two_sheets("2018", "2019"), "Old": table(heights=[9] * 60)}
    write(book, sheets, hidden=["Old"])
    series = read_series([book])
    check(series)
    assert "'Old'" in series.notes[0] and any(re.match("skipped: .*/Notes", note) for note in series.notes)
    check(read_series([book], SeriesHints(sheets=("old",))), heights=[9] * 60)


@pytest.mark.parametrize("names", [("Dec 2018", "January-19"), ("Pier 2018-12", "Pier_201901"), ("Q1", "Q2")])
def test_other_names_of_periods(book, names):
    by_xlwt(book, two_sheets(*names))
    check(read_series([book]))


@pytest.mark.parametrize("names", [("Marlow", "Declow"), ("41001", "42019"), ("Site 1", "Site 2")])
def test_sites_are_joined_only_on_request(book, names):
    by_xlwt(book, two_sheets(*names))
    with pytest.raises(StationError, match=f"{names[0]}', '{names[1]}.*--sheet"):
        read_series([book])
    check(read_series([book], SeriesHints(sheets=("*",))))
    check(read_series([book], SeriesHints(sheets=names[1:])), TIMES[30:], HEIGHTS[30:])
    with pytest.raises(StationError, match=f"no sheet 'East'.*{names[0]}"):
        read_series([book], SeriesHints(sheets=(names[0], "East")))


def test_the_samples_of_two_sites_are_not_joined(book):
    by_xlwt(book, {name: [[1984], [1990], [1975]] for name in ("North", "South")})
    with pytest.raises(StationError, match="different sites"):
        list(read_samples([book], SampleHints(start_us=0)))


def test_the_option_reaches_the_readers():
    assert SeriesFileOptions(sheets=["South"]).for_reader().sheets == ("South",)
    assert SampleFileOptions(sheets=["South"]).for_reader(None, None, None, None).sheets == ("South",)


FAULTS = {
    "XML entities": ("<worksheet", '<!DOCTYPE w [<!ENTITY a "b">]><worksheet'),
    "is damaged": ("</sheetData>.*", ""),
    "damaged": ('t="s"><v>1<', 't="s"><v>77<'),
    "workbook is damaged": ("</sheetData>", "<a>" * 20_000 + "</a>" * 20_000 + "</sheetData>"),
    "1,048,576 rows": ('<row r="61"', '<row r="900000000"'),
    "16,384 columns": ('r="B61"', 'r="ZZZZ61"'),
    "line of more than 1 MiB": ("<v>2.59", "<v>" + "1" * (2 << 20)),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_refusals(book, cause):
    by_xlsxwriter(book, {"Data": table()})
    edit(book, *FAULTS[cause])
    with pytest.raises(StationError, match=cause):
        read_series([book])


def test_too_much_text(book, monkeypatch):
    monkeypatch.setattr("station.formats.packed.xlsx.LARGEST_TEXTS_BYTES", 1000)
    by_xlsxwriter(book, {"Data": LAYOUTS["all text"]})
    with pytest.raises(StationError, match=r"sharedstrings\.xml, holds more than"):
        read_series([book])


def test_a_damaged_xls(book):
    by_xlwt(book, {"Data": table()})
    book.write_bytes(book.read_bytes()[:600] + bytes(1000) + book.read_bytes()[1600:])
    with pytest.raises(StationError, match="damaged"):
        read_series([book])
