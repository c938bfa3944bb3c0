"""Series in netCDF, in the layouts of the providers and of the CF conventions."""

import gzip
import sys

import netCDF4
import numpy as np
import pytest

from station.errors import StationError
from station.formats.hints import SeriesHints
from station.formats.limits import BeyondLimit
from station.formats.series.reading import read_series
from station.formats.series.reference import read_reference
from station.formats.series.wind import read_wind
from station.times import HOUR, format_time, parse_time
from tests.rigs.netcdf import HOURS, HS, IOC, characters, hourly, write

WAVE = "sea_surface_wave_"
PEAK = "_at_variance_spectral_density_maximum"


@pytest.fixture
def read(tmp_path):
    def read(variables, form="NETCDF4", **hints):
        return read_series([write(tmp_path / "a.nc", variables, form=form)], SeriesHints(**hints))

    return read


def values(series, name="hm0_m"):
    return [None if np.isnan(each) else round(each, 4) for each in series.columns[name].tolist()]


def said(found):
    return " ".join(found.notes)


@pytest.mark.parametrize(
    ("name", "classes", "start", "mean_m"),
    [
        ("../cases/files/cdip-like.nc", {"good": 47, "bad": 1}, "2021-03-14T00:00:00Z", 1.708),
        ("agencies/028p0_d24_rt.nc", {"bad": 7}, "2024-12-19T17:00:00Z", 0.861),
        ("agencies/OMC_W_B10_20220301.nc", {"good": 23}, "2022-03-01T00:18:00Z", 0.0653),
    ],
)
def test_real_files(real_data, name, classes, start, mean_m):
    series = read_series([real_data / name])
    assert dict(zip(*np.unique(series.quality, return_counts=True), strict=True)) == classes
    assert format_time(series.time_us[0]) == start and not (series.time_us % 60_000_000).any()
    unflagged = read_series([real_data / name], SeriesHints(flags="ignore"))
    assert unflagged.columns["hm0_m"].mean() == pytest.approx(mean_m, rel=0.001)


def test_copernicus_in_situ_takes_each_value_and_its_flag_from_the_depth_that_has_it(read):
    meanings = (
        "no_qc_performed good_data probably_good_data bad_data_that_are_potentially_correctable bad_data "
        "value_changed value_below_detection nominal_value interpolated_value missing_value"
    )
    qc = {"flag_values": np.arange(10, dtype="i1"), "flag_meanings": meanings, "_FillValue": -127}

    def measured(name, standard_name, units, thousandths, flags):
        packing = {"scale_factor": np.float32(0.001), "_FillValue": -(2**31) + 1, "units": units}
        stored = np.int32([[packing["_FillValue"], each] for each in thousandths])
        return {
            name: ("TIME DEPTH", stored, packing | {"standard_name": standard_name}),
            f"{name}_QC": ("TIME DEPTH", np.int8([[9, each] for each in flags]), qc),
        }

    series = read(
        {
            "TIME": (
                "TIME",
                26005 + np.arange(6).round(6) / 24,
                {"units": "days since 1950-01-01T00:00:00Z"},
            ),
            "TIME_QC": ("TIME", np.int8([1, 1, 1, 1, 1, 4]), qc),
            **measured("VAVH", HS, "m", [900] * 6, [1] * 6),
            **measured("VHM0", HS, "m", [1000, 1100, 1200, 1300, 1400, 1500], [1, 0, 3, 8, 2, 1]),
            **measured("VTPK", WAVE + "period" + PEAK, "s", [9100] * 6, [1, 4, 1, 1, 1, 1]),
            **measured("VMDR", WAVE + "from_direction", "degree", [100_000] * 6, [1] * 6),
            **measured("VPED", WAVE + "from_direction" + PEAK, "degree", [250_000] * 6, [4, 1, 1, 1, 1, 1]),
        }
    )
    assert series.time_us.tolist() == [parse_time("2021-03-14") + i * HOUR for i in range(5)]
    assert series.quality.tolist() == ["good", "good", "bad", "suspect", "good"]
    assert values(series) == [1, 1.1, None, 1.3, 1.4] and values(series, "h13_m")[0] == 0.9
    assert values(series, "tp_s") == [9.1, None, None, 9.1, 9.1]
    assert values(series, "direction_true_deg") == [None, 250, None, 250, 250]
    assert "'VMDR'" in said(series).split("not used")[1]


def test_the_times_of_a_faster_sensor_are_no_lost_records(read):
    heights_m = np.where(np.arange(60) % 3, np.nan, 2.0)
    spectra = {"freq": ("freq", [0.1, 0.2], {}), "efth": ("time freq", np.ones((60, 2)), {})}
    assert read(hourly(heights_m, **spectra)).quality.tolist() == ["good"] * 20
    assert read(hourly(np.where(np.arange(60) % 3, 2.0, np.nan))).quality.tolist().count("missing") == 20


def era5(expver=False):
    """A grid of half a degree across the meridian. Hs is 1 + row + column / 10 + hour / 100 in metres."""
    hour, row, column = np.indices((3, 3, 4))
    stored = np.int16(np.rint((1 + row + column / 10 + hour / 100 - 2) / 0.0005))
    stored[:, 0, 0] = -32767  # land

    def field(stored, **described):
        packing = {
            "scale_factor": 0.0005,
            "add_offset": 2.0,
            "_FillValue": -32767,
            "missing_value": np.int16(-32767),
        }
        if not expver:
            return "valid_time latitude longitude", stored, packing | described
        versions = [np.where((hour < 2) == final, stored, np.int16(-32767)) for final in (True, False)]
        return "valid_time expver latitude longitude", np.stack(versions, 1), packing | described

    def constant(value, units):
        return field(np.zeros_like(stored), units=units, add_offset=float(value), standard_name="unknown")

    return {
        "time": ("", 0, {"units": "hours since 1900-01-01", "standard_name": "forecast_reference_time"}),
        "valid_time": ("valid_time", 1615680000 + 3600 * np.arange(3), {"units": "seconds since 1970-01-01"}),
        "latitude": ("latitude", np.float32([51, 50.5, 50]), {"units": "degrees_north"}),
        "longitude": ("longitude", np.float32([0, 0.5, 359, 359.5]), {"units": "degrees_east"}),
        "shts": constant(7, "m"),
        "swh": field(stored, units="m"),
        **{name: constant(value, "s") for name, value in {"mwp": 8, "pp1d": 11, "mp1": 7, "mp2": 6}.items()},
        "mwd": constant(200, "Degree true"),
        "u10": constant(-3, "m s**-1"),
        "v10": constant(4, "m s**-1"),
    }


@pytest.mark.parametrize("expver", [False, True])
def test_era5_gives_the_nearest_point_and_each_period_under_its_own_name(read, expver):
    series = read(era5(expver), "NETCDF3_64BIT_DATA", position=(50.1, -0.5), station_position=(51, 0.5))
    assert values(series) == [3.3, 3.31, 3.32] and format_time(series.time_us[0]) == "2021-03-14T00:00:00Z"
    firsts = [values(series, name)[0] for name in ("tp_s", "te_s", "tm01_s", "tz_s", "direction_true_deg")]
    assert firsts == [11, 8, 7, 6, 200]
    assert "at 50,-0.5, 11.1 km from --position" in said(series)  # a degree of latitude is 111.2 km
    assert "the mean, 'mwd', stands for it" in said(series)


def test_a_grid_needs_a_position_near_a_point_with_values(read):
    series = read(era5(), station_position=(51, -0.1))
    assert values(series)[0] == 1.3 and "as on land" in said(series) and "from the station" in said(series)
    with pytest.raises(StationError, match=r"holds 12 points, from 50,0 .* --position LAT,LON"):
        read(era5())
    with pytest.raises(StationError, match=r"nearest point is [\d,]+ km from --position"):
        read(era5(), position=(-0.5, 50))
    dims, stored, described = era5()["swh"]
    with pytest.raises(StationError, match=r"no values at the \d+ points nearest"):
        read(era5() | {"swh": (dims, np.full_like(stored, -32767), described)}, position=(50, 0))


def test_only_one_point_of_a_vast_grid_is_read(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, axis in {
            "time": [0, 1],
            "lat": np.arange(-8000, 8000) / 100,
            "lon": np.arange(36000) / 100,
        }.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", (name,))[:] = axis
        file["time"].setncatts(HOURS)
        file.createVariable("VHM0", "f4", ("time", "lat", "lon"), chunksizes=(2, 8, 8))[:, 4000, 35000] = 4, 5
    assert values(read_series([tmp_path / "a.nc"], SeriesHints(position=(-40, -10)))) == [4, 5]


def test_a_curved_grid_with_directions_towards(read):
    def everywhere(value, name):
        return "time y x", np.full((2, 2, 2), value), {"standard_name": WAVE + name}

    series = read(
        hourly([1, 2])
        | {
            "lat": ("y x", [[60, 60.1], [60.2, 60.3]], {}),
            "lon": ("y x", [[3, 3.2], [2.9, 3.1]], {}),
            "height": ("time y x", np.arange(8.0).reshape(2, 2, 2), {"standard_name": HS}),
            "Pdir": everywhere(270.0, "to_direction" + PEAK),
            "fp": (*everywhere(0.08, "frequency" + PEAK)[:2], {"units": "s-1"}),
        },
        position=(60.2, 2.9),
    )
    assert (values(series), values(series, "direction_true_deg"), values(series, "tp_s")[0]) == (
        [2, 6],
        [90, 90],
        12.5,
    )


@pytest.mark.parametrize(
    ("described", "true"),
    [
        ({"standard_name": WAVE + "from_direction" + PEAK}, True),
        ({"standard_name": WAVE + "from_direction" + PEAK, "reference_datum": "magnetic north"}, False),
        ({"units": "degrees"}, False),
        ({"units": "degrees_true"}, True),
    ],
)
def test_north_is_true_only_if_the_file_says_so(read, described, true):
    series = read(hourly(dp=("time", [10.0, 20, 30], described)))
    assert (
        values(series, "direction_deg") == [10, 20, 30] and ("direction_true_deg" in series.columns) == true
    )


def stations(layout):
    """Pier has 1 and 2 m, and Outer Bank 5, 6 and 7 m."""
    height = {"standard_name": HS, "_FillValue": -9.0, "units": "m"}
    shared = {
        "name": ("station letters", characters("Pier", "Outer Bank"), {"cf_role": "timeseries_id"}),
        "station_id": ("station", np.int32([71, 72]), {}),
        "lat": ("station", [50.0, 51.0], {}),
        "lon": ("station", [1.0, 1.0], {}),
    }
    mixed = {"time": ("obs", [0.0, 0, 1, 1, 2], HOURS), "z1": ("obs", [1.0, 5, 6, 2, 7], height)}
    return {
        "orthogonal": shared
        | {"time": ("time", [0.0, 1, 2], HOURS), "z1": ("time station", [[1.0, 5], [2, 6], [-9, 7]], height)},
        "incomplete": shared
        | {
            "time": ("station obs", [[0.0, 1, -9], [0, 1, 2]], HOURS | {"_FillValue": -9.0}),
            "z1": ("station obs", [[1.0, 2, -9], [5, 6, 7]], height),
        },
        "contiguous": shared
        | {
            "size": ("station", np.int32([2, 3]), {"sample_dimension": "obs"}),
            "time": ("obs", [0.0, 1, 0, 1, 2], HOURS),
            "z1": ("obs", [1.0, 2, 5, 6, 7], height),
        },
        "indexed": shared
        | mixed
        | {"of": ("obs", np.int32([0, 1, 1, 0, 1]), {"instance_dimension": "station"})},
        "flat": mixed
        | {
            "station": (
                "obs letters",
                characters("Pier", "Outer Bank", "Outer Bank", "Pier", "Outer Bank"),
                {},
            )
        },
    }[layout]


@pytest.mark.parametrize("layout", ["orthogonal", "incomplete", "contiguous", "indexed", "flat"])
def test_one_station_of_several_must_be_chosen(read, layout):
    with pytest.raises(StationError, match=r"2 sites, (?=.*Pier)(?=.*Outer Bank).*--site"):
        read(stations(layout), "NETCDF3_CLASSIC", station_position=(50, 1))
    assert values(read(stations(layout), site="outer bank")) == [5, 6, 7]
    assert values(read(stations(layout), site="Pier"))[:2] == [1, 2]
    if layout != "flat":
        assert (
            values(read(stations(layout), site="72"))
            == values(read(stations(layout), position=(51.1, 1)))
            == [5, 6, 7]
        )


@pytest.mark.parametrize(
    ("units", "calendar", "count", "expected"),
    [
        ("seconds since 1992-10-8 15:15:42.5 -6:00", "standard", 0, "1992-10-08T21:15:42.5Z"),  # CF's example
        ("days since 2000-01-01 00:00:00 +8", "standard", 0.5, "2000-01-01T04:00Z"),
        ("hours since 1-1-1 00:00:0.0", "standard", 17067072, "1948-01-01T00:00Z"),  # NCEP's first time
        ("days since 0001-01-01", "proleptic_gregorian", 719162, "1970-01-01T00:00Z"),
        ("days since 2000-01-01", "julian", 0, "2000-01-14T00:00Z"),
        ("days since 2000-01-01", "noleap", 59.25, "2000-03-01T06:00Z"),
        ("days since 2000-01-01", "360_day", 390, "2001-02-01T00:00Z"),
        ("nanoseconds since 2021-03-14T00:00:00Z", "proleptic_gregorian", 6e10, "2021-03-14T00:01Z"),
    ],
)
def test_origins_zones_and_calendars(read, units, calendar, count, expected):
    series = read(hourly([1.0]) | {"time": ("time", [float(count)], {"units": units, "calendar": calendar})})
    assert series.time_us.tolist() == [parse_time(expected)]


def test_fill_values_valid_ranges_and_units(read):
    def heights(stored, **described):
        return values(
            read(hourly() | {"height": ("time", stored, {"standard_name": HS, "units": "m"} | described)})
        )

    assert heights(np.float32([1, 7.77, 9.96921e36]), missing_value=7.77) == [1, None, None]
    assert heights(np.int16([100, 900, 1001]), scale_factor=0.01, valid_range=np.int16([0, 1000])) == [
        1,
        9,
        None,
    ]
    assert heights(np.int16([100, 900, 1001]), scale_factor=0.01, valid_max=10.0) == [1, 9, None]
    assert heights(np.int8([10, -56, -1]), scale_factor=0.05, _Unsigned="true", _FillValue=-1) == [
        0.5,
        10,
        None,
    ]
    assert heights([10.0, 20, 30], units="feet") == [3.048, 6.096, 9.144]


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"time": ("time", [0.0, 1, 2], {"units": "months since 2000-01-01"})}, "'months since 2000-01-01'"),
        ({"time": ("time", [0.0, 1, 2], {})}, "no times for 'height'"),
        ({"time": ("time", [5.0, 0, 0], HOURS)}, "ends in zeros"),
        ({"height": ("time", [1.0, 2, 3], {"standard_name": HS, "units": "dm"})}, "is in 'dm'"),
        (
            {"height": ("time", [1.0, 2, 3], {"standard_name": "sea_surface_swell_wave_significant_height"})},
            "hs=NAME",
        ),
        ({"other": ("time", [1.0, 2, 3], {"standard_name": HS})}, "both 'height' and 'other'"),
        ({"height": ("time number", np.ones((3, 5)), {"standard_name": HS})}, "5 values along 'number'"),
        ({"height_QC": ("time", np.int8([1, 1, 7]), IOC)}, "unclear meaning"),
        ({"plain": ("phony_dim_0", [1.0], {})}, "HDF5 but not netCDF"),
    ],
)
def test_a_refusal_gives_its_cause(read, changed, cause):
    with pytest.raises(StationError, match=cause):
        read(hourly() | changed)


def test_a_chosen_variable_brings_its_own_flags(read):
    other = ("time", [4.0, 5, 6], {"units": "m", "ancillary_variables": "error verdict"})
    variables = hourly(odd=other, error=("time", [0.1] * 3, {}), verdict=("time", np.int8([1, 4, 3]), IOC))
    assert read(variables, columns=("hs=odd",)).quality.tolist() == ["good", "bad", "suspect"]
    assert read(variables).quality.tolist() == ["good"] * 3


@pytest.mark.parametrize("unlimited", [None, "time"])
@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_a_file_that_is_cut_off_is_refused(tmp_path, form, unlimited):
    variables = {"odd": ("time", np.int8([1, 2, 3]), {})} | hourly()
    whole = write(tmp_path / "a.nc", variables, form=form, unlimited=unlimited).read_bytes()
    assert values(read_series([tmp_path / "a.nc"])) == [1, 2, 3]
    end = (
        len(whole) if form == "NETCDF4" else whole.index(np.array(3.0, ">f8").tobytes()) + 8
    )  # without padding
    for size in (20, end // 2, end - 1):
        (tmp_path / "cut.nc").write_bytes(whole[:size])
        with pytest.raises(StationError, match="cut off"):
            read_series([tmp_path / "cut.nc"])
    (tmp_path / "bad.nc").write_bytes(whole[:48] + b"\xff" * (len(whole) - 48))
    with pytest.raises(StationError, match="damaged"):
        read_series([tmp_path / "bad.nc"])


@pytest.mark.parametrize("name", ["file:/a.nc#mode=zarr", "[log]a\\b.nc", "caf\udce9.nc", "a.txt.gz"])
def test_a_name_is_only_a_name(tmp_path, monkeypatch, name):
    content = write(tmp_path / "a.nc", hourly()).read_bytes()
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    assert values(read_series([(tmp_path / name).relative_to(tmp_path)])) == [1, 2, 3]


def test_without_the_extra_the_remedy_is_named(tmp_path, monkeypatch):
    path = write(tmp_path / "a.nc", hourly())
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(StationError, match=r"pip install 'waverider-station\[netcdf\]'"):
        read_series([path])


@pytest.mark.parametrize(("rows", "depths", "chunk"), [(10**10, 1, 1), (3, 10**9, 1), (3, 1, 10**8)])
def test_a_small_file_of_vast_dimensions_is_refused(tmp_path, rows, depths, chunk):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", rows)
        file.createDimension("depth", depths if chunk == 1 else None)
        time = file.createVariable("time", "f8", ("time",), chunksizes=(3,))
        time.setncatts(HOURS)
        time[:3] = 0, 1, 2
        file.createVariable("swh", "f4", ("time", "depth"), chunksizes=(1, chunk))
    with pytest.raises(BeyondLimit):
        read_series([tmp_path / "a.nc"])


def test_wind_as_a_reference(tmp_path):
    path, here = write(tmp_path / "a.nc", era5()), SeriesHints(position=(50, 0))
    assert read_reference([path], here).quantity == "waves"
    only_wind = write(tmp_path / "b.nc", {name: each for name, each in era5().items() if name != "swh"})
    knots = {
        "wspd": ("time", [10.0, 10, 99], {"units": "knots"}),
        "wspd_qc": ("time", np.int8([1, 1, 4]), IOC),
    }
    buoy = write(tmp_path / "c.nc", hourly(**knots))
    assert read_reference([only_wind], here).quantity == "wind"
    assert read_wind([only_wind], here).speed_m_s.tolist() == [5, 5, 5]
    assert read_wind([buoy]).speed_m_s == pytest.approx([5.144, 5.144, np.nan], abs=0.001, nan_ok=True)


def test_a_small_file_that_declares_millions_of_spectral_values_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, size, units in (("time", 2000, "hours since 2021-01-01"), ("frequency", 10_000, "Hz")):
            file.createDimension(name, size)
            (variable := file.createVariable(name, "f8", name, zlib=True)).units = units
            variable[:] = np.arange(1, size + 1)
        file.createVariable("efth", "f4", ("time", "frequency"), zlib=True).units = "m2 s"
    with pytest.raises(BeyondLimit, match="100 times its size"):
        read_series([tmp_path / "a.nc"])
