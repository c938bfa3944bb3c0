"""Each export that the station can read is imported into a fresh station, and compared with the first."""

import csv
import json
import re
from dataclasses import fields

import numpy as np
import pytest

from station.cli.commands.import_ import _import_files
from station.cli.options.files import SeriesFileOptions
from station.errors import StationError
from station.export.job import ExportRequest, export
from station.formats.readers import exported_records
from station.formats.series.reading import read_series
from station.logbook.entries import Deployment, Overrule
from station.report.study import Study
from station.store.arrays import StoredSpectrum, iter_spectra
from station.store.climate_input import stored_series
from station.store.database import Database
from station.store.queries import Selection
from station.store.writing import Record
from station.times import HOUR, MINUTE
from station.waves.parameters import PARAMETER_TABLE, PARAMETERS
from tests.rigs import seas
from tests.rigs.hut import T0, add_entries, stored, write_in_logbook, write_settings
from tests.rigs.netcdf import HOURS, write

FREQUENCY_HZ = np.array([11 / 2048, 0.1, 0.15, 0.25])
NOTE = '=1+1, "seen"; -from the pier, Ålesund'


def record(start_us, hm0_m, kind="scheduled", quality="good", **changed):
    """A record in which every parameter and every band has a value of its own."""
    rng = np.random.default_rng(start_us)
    values = {p.name: p.value_type(rng.uniform(1, 300 if p.unit == "deg" else 20)) for p in PARAMETER_TABLE}
    values |= {
        "hm0_m": hm0_m,
        "declination_deg": -12.5,
        "hmax_repaired": hm0_m > 5,
        "skewness": -0.1,
    } | changed
    bands = rng.uniform(0.1, 0.6, (9, len(FREQUENCY_HZ)))
    row = seas.record(start_us, kind=kind, quality=quality, **values).values
    return Record(row, StoredSpectrum(FREQUENCY_HZ, *bands).row())


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    settings = write_settings(tmp_path_factory.mktemp("first"))
    buoys_north = dict.fromkeys(name for name in PARAMETERS if "true" in name or name == "declination_deg")
    records = [
        record(T0, 1.0),
        record(T0 + 3 * HOUR, 9.99, quality="suspect", reasons=["a spike, at 99 s", "a gap" * 40]),
        record(T0 + 3 * HOUR + 17 * MINUTE + 4_000_001, 11.0, "storm"),
        record(T0 + 4 * HOUR, 12.0, "storm", "bad"),
        record(T0 + 6 * HOUR, 99.0, quality="bad", reasons=["not a sea"]),
        seas.record(T0 + 9 * HOUR, None, quality="missing", reasons=["no signal"]),
        seas.record(T0 + 12 * HOUR, None, quality="bad"),
        record(T0 + 15 * HOUR, 2.0, **buoys_north),
        record(T0 + 18 * HOUR, 3.0),
    ]
    seas.store(settings.database_url, records, settings.name)
    write_in_logbook(
        settings, Overrule(start_us=T0 + 18 * HOUR, stop_us=T0 + 19 * HOUR, quality="bad", note=NOTE)
    )
    return settings


def exported(settings, path, form, **options):
    export(settings, ExportRequest(format=form, output=path, **options), lambda line: None, print)
    return path


def imported(folder, path):
    settings = write_settings(folder)
    _import_files(settings, [path], SeriesFileOptions(), False)
    return settings


def in_database(settings, read):
    with Database(settings.database_url) as database, database.read() as connection:
        return read(connection, Selection(settings.name))


def results(settings):
    return [
        {key: each[key] for key in ("start", "quality", "qartod", *PARAMETERS)} for each in stored(settings)
    ]


def spectra(settings):
    found = in_database(settings, lambda *where: list(iter_spectra(*where)))
    return [
        (key.start_us, [getattr(each, field.name).tolist() for field in fields(each)]) for key, each in found
    ]


def outline(series):
    return [each.tolist() for each in (series.time_us, series.hm0_m, series.lost_us, series.storms.hm0_m)]


@pytest.mark.parametrize("form", ["csv", "json", "netcdf"])
def test_records_come_back_equal(first, tmp_path, monkeypatch, form):
    monkeypatch.setattr(exported_records, "RECORDS_AT_A_TIME", 2)
    path = exported(first, tmp_path / "a", form)
    second = imported(tmp_path / "second", path)
    assert results(second) == results(first)
    for before, after in zip(stored(first), stored(second), strict=True):
        assert "; ".join(after["reasons"]).startswith("; ".join(before["reasons"]))
    assert NOTE in stored(second)[-1]["reasons"][0]
    assert spectra(second) == (spectra(first) if form == "netcdf" else [])
    expected = outline(in_database(first, stored_series))
    assert outline(in_database(second, stored_series)) == outline(Study.from_files([path]).series) == expected
    assert expected[1:] == [[1, 9.99, 2], [T0 + hour * HOUR for hour in (6, 9, 12, 18)], [11]]
    again = _import_files(second, [exported(second, tmp_path / "b", form)], SeriesFileOptions(), False)
    assert (again["added"], again["changed"]) == (0, 0)


def test_only_standard_names_give_true_directions(first, tmp_path):
    series = read_series([exported(first, tmp_path / "a", "netcdf", standard_only=True)])
    (before, *_), (_, bands) = stored(first), in_database(first, lambda *where: next(iter_spectra(*where)))
    assert series.columns["direction_deg"][0] == before["direction_true_deg"]
    assert series.columns["declination_deg"][0] == 0
    assert series.spectra[0].arrays["direction_deg"][0] == pytest.approx((bands.direction_deg - 12.5) % 360)


def test_of_kinds_that_share_a_start_the_accepted_and_then_the_scheduled_one_is_kept(tmp_path):
    settings = write_settings(tmp_path)
    kinds = {"imported": 1.0, "scheduled": 2.0, "storm": 3.0}
    records = [
        seas.record(T0 + i * HOUR, hm0_m, kind, "bad" if (i, kind) == (0, "scheduled") else "good")
        for i in range(4)
        for kind, hm0_m in kinds.items()
    ]
    seas.store(settings.database_url, records, settings.name)
    for form in ("csv", "netcdf"):
        assert read_series([exported(settings, tmp_path / "a", form)]).columns["hm0_m"].tolist() == [
            3,
            2,
            2,
            2,
        ]


def test_csv_as_a_spreadsheet_saves_it_and_cut_off(first, tmp_path):
    path = exported(first, tmp_path / "a.csv", "csv")
    expected, (headings, *rows) = read_series([path]), csv.reader(path.read_text().splitlines())
    with path.open("w", encoding="cp1252", newline="") as file:
        cells = [[re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in reversed(row)] for row in rows]
        saved = [["Waves"], [each.upper() for each in reversed(headings)], *cells, cells[0][:-3]]
        csv.writer(file, delimiter=";").writerows(saved)
    found = read_series([path])
    np.testing.assert_equal(found.columns, expected.columns)
    assert found.reasons.tolist() == expected.reasons.tolist() and found.files[0].unreadable == 1


def test_json_in_any_layout_and_cut_off(first, tmp_path):
    path = exported(first, tmp_path / "a.json", "json")
    text, expected = path.read_text(), read_series([path]).columns["gamma"]
    spread_out = json.dumps({"station": "x", "records": json.loads(text)}, indent=400)  # over one block
    path.write_text(spread_out, "utf-16")
    np.testing.assert_array_equal(read_series([path]).columns["gamma"], expected)
    for cut, count in ((text[:-2], 9), (text[:-30], 8)):
        path.write_text(cut)
        with pytest.raises(StationError, match=f"cut off or damaged after {count} records"):
            read_series([path])


def test_the_stations_latest_position_picks_the_point_of_a_grid(tmp_path):
    settings = write_settings(tmp_path, station={"latitude": 50.0, "longitude": 0.0})
    grid = {"time": ("time", [0.0], HOURS), "lat": ("lat", [50.0, 51], {}), "lon": ("lon", [0.0], {})}
    path = write(tmp_path / "a.nc", grid | {"swh": ("time lat lon", [[[1.0], [2.0]]], {})})
    for expected_m in (1, 2):
        _import_files(settings, [path], SeriesFileOptions(), False)
        assert stored(settings)[0]["hm0_m"] == expected_m
        add_entries(settings, Deployment(id=1, start_us=T0, latitude=51.0, longitude=0.0))
