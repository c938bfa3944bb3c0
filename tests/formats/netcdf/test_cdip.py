"""CDIP's spectra and displacements, and the spectra of others."""

import netCDF4
import numpy as np
import pytest

from drivers import Status
from station.errors import StationError
from station.formats.hints import SampleHints, SeriesHints
from station.formats.readers import cdip_displacements
from station.formats.samples.reading import read_samples
from station.formats.series.reading import read_series
from station.times import parse_time
from tests.rigs.netcdf import HOURS, IOC, hourly, write


def test_real_coefficients_give_the_directions_that_the_file_states(real_data):
    path = real_data / "agencies" / "028p0_d24_rt.nc"
    series = read_series([path], SeriesHints(flags="ignore"))
    (block,) = series.spectra
    bands = block.by_band(slice(None))
    with netCDF4.Dataset(path) as file:
        assert (bands["density_m2_hz"] == file["waveEnergyDensity"][:]).all()
        assert np.abs((bands["direction_deg"] - file["waveMeanDirection"][:] + 180) % 360 - 180).max() < 0.01
        assert np.abs(bands["spread_deg"] - file["waveSpread"][:]).max() < 0.01
        for ours, theirs in {"direction_true_deg": "waveDp", "tm01_s": "waveTa", "tz_s": "waveTz"}.items():
            assert series.columns[ours] == pytest.approx(file[theirs][:].filled())


def test_spectra_alone_give_the_height_and_only_cdips_coefficients_are_read(tmp_path):
    def read(density, frequency, a1, b1):
        variables = {
            "TIME": ("TIME", [0.0, 1], HOURS),
            frequency: ("band", [0.1, 0.2, 0.3], {"units": "Hz"}),
            density: ("TIME band", [[0.5, 1.5, 0.5], [2, 6, 2]], {"units": "meter^2 second"}),
            a1: ("TIME band", np.zeros((2, 3)), {}),
            b1: ("TIME band", np.full((2, 3), -0.9), {}),
            "WAVE_quality_control": ("TIME", np.int8([1, 3]), IOC),
        }
        return read_series([write(tmp_path / "a.nc", variables)])

    imos = read("ENERGY", "FREQUENCY", "A1", "B1")
    assert imos.columns["hm0_m"] == pytest.approx([2, 4]) and imos.quality.tolist() == ["good", "suspect"]
    assert "direction_deg" not in imos.columns and "not used: 'A1', 'B1'" in " ".join(imos.notes)
    cdip = read("waveEnergyDensity", "waveFrequency", "waveA1Value", "waveB1Value")
    assert cdip.columns["direction_true_deg"] == pytest.approx([270, 270])


def displacements(**changed):
    def metres(*values):
        return "xyzCount", np.float32(values), {"units": "meter", "_FillValue": np.float32(-999.99)}

    meanings = "unspecified hf_transmission_errors_fixed hs_transmission_errors_present gps_gap_present"
    secondary = {"flag_values": np.int8([0, 1, 2, 3]), "flag_meanings": meanings}
    return {
        "xyzStartTime": ("", np.int32(1608897600), {"units": "seconds since 1970-01-01 00:00:00 UTC"}),
        "xyzSampleRate": ("", np.float32(1.28), {}),
        "xyzFilterDelay": ("", np.float32(133.3), {}),
        "xyzFlagPrimary": ("xyzCount", np.int8([2, 4, 9, 3, 2, 1]), IOC),
        "xyzFlagSecondary": ("xyzCount", np.int8([0, 0, 0, 1, 3, 0]), secondary),
        "xyzXDisplacement": metres(0.1, 0, -999.99, 0.2, 0, 0.3),
        "xyzYDisplacement": metres(-0.4, 0, -999.99, -0.5, 0, -0.6),
        "xyzZDisplacement": metres(0.32, 9, -999.99, -0.36, 0.5, 1.01),
        "metaDeclination": ("", np.float32(11.93), {}),
    } | {name: metres(*[value] * 6) for name, value in changed.items()}


def test_displacements_keep_their_time_rate_axes_and_flags(tmp_path, monkeypatch):
    monkeypatch.setattr(cdip_displacements, "SAMPLES_AT_A_TIME", 4)
    said, path = [], write(tmp_path / "a.nc", displacements(), form="NETCDF3_CLASSIC")
    (batch,) = read_samples([path], SampleHints(notify=said.append))
    assert (batch.time_us, batch.signal.rate_hz) == (parse_time("2020-12-25T11:57:46.7Z"), 1.28)
    assert batch.signal.channels == ("heave", "north", "west")
    assert batch.usable.tolist() == [True, False, False, True, False, True] and batch.status[2] == Status.LOST
    expected_m = [[0.32, 0.1, -0.4], [-0.36, 0.2, -0.5], [1.01, 0.3, -0.6]]
    assert batch.signal.metres(batch.raw)[batch.usable] == pytest.approx(np.array(expected_m))
    assert "--declination 11.93" in " ".join(said)


def test_a_buoy_without_directions_or_delay(tmp_path):
    variables = displacements(xyzXDisplacement=-999.99, xyzYDisplacement=-999.99)
    variables["xyzFilterDelay"] = "", np.float32(-999.99), {"_FillValue": np.float32(-999.99)}
    (batch,) = read_samples([write(tmp_path / "a.nc", variables)], SampleHints())
    assert (batch.time_us, batch.signal.channels) == (parse_time("2020-12-25T12:00Z"), ("heave",))


def test_each_kind_of_file_is_sent_to_its_command(tmp_path):
    with pytest.raises(StationError, match="station replay"):
        read_series([write(tmp_path / "a.nc", displacements())])
    with pytest.raises(StationError, match="station import"):
        list(read_samples([write(tmp_path / "b.nc", hourly())], SampleHints()))
