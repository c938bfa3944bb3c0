"""Imported spectra in the database, and in what is made from it."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest

from station.report.study import Study
from station.settings import load_settings
from station.store.database import Database
from station.store.overview import highest_spectra
from station.times import DAY, parse_time
from tests.cli.shared import write_toml
from tests.rigs.spectra_files import NDBC_38_HZ, NDBC_47_HZ, densities, ndbc, ndbc_directions

AT, SHOW = "2019 02 06 00 40", "show 2019-02-06T00:40Z --json"
SEA = densities(NDBC_47_HZ)


@pytest.fixture
def imported(run):
    """`imported(names)` imports files, and gives the numbers of added, changed and unchanged records."""
    write_toml("north")
    Path("41010w2019.txt").write_text(ndbc({AT: SEA}))

    def imported(names):
        result = run(f"import {names} --json")
        return result["added"], result["changed"], result["unchanged"]

    return imported


def test_a_spectrum_is_stored_once_completed_later_and_removed(
    imported, run, tmp_path, monkeypatch, database_url
):
    monkeypatch.setenv("STATION_DATABASE", database_url)
    ndbc_directions(tmp_path, AT, d=300, i=120, j=82, k=50)
    three = "41010w2019.txt 41010d2019.txt 41010j2019.txt"
    assert (imported(three), imported(three)) == ((1, 0, 0), (0, 0, 1))
    record = run(SHOW)
    assert record["spectrum"]["density_m2_hz"] == SEA.tolist() and record["spectrum"]["a2"] is None
    assert (record["hm0_m"], record["direction_true_deg"], record["history"]) == (pytest.approx(2), 300, [])
    assert imported(f"{three} 41010i2019.txt 41010k2019.txt") == (0, 1, 0)
    assert run(SHOW)["spectrum"]["a2"][0] == pytest.approx(-0.25)
    run("import --remove")
    assert run(SHOW)["spectrum"] is None


def test_a_later_row_with_no_spectrum_keeps_it_only_if_it_is_of_the_same_sea(imported, run):
    imported("41010w2019.txt")
    for hm0_m, counts, kept in ((2.0, (0, 0, 1), True), (2.04, (0, 1, 0), True), (3.0, (0, 1, 0), False)):
        Path("later.csv").write_text(f"time,hs_m\n2019-02-06T00:40Z,{hm0_m}\n")
        assert imported("later.csv") == counts
        record = run(SHOW)
        assert record["hm0_m"] == pytest.approx(hm0_m)
        assert (record["spectrum"] is not None) == (record["te_s"] is not None) == kept
    assert len(record["history"]) == 2


def test_spectra_on_two_sets_of_bands_reach_the_climate_and_the_spectrogram(imported):
    Path("old.txt").write_text(
        ndbc({"2019 02 05 23 40": densities(NDBC_38_HZ, times=4)}, frequency_hz=NDBC_38_HZ)
    )
    Path("higher.csv").write_text("time,hs_m\n2019-02-06T01:40Z,6.0\n")
    names = "old.txt 41010w2019.txt higher.csv"
    imported(names)
    day_us = parse_time("2019-02-06")
    with Database(load_settings(None).database_url) as database, database.read() as connection:
        stored = Study.from_database(connection, "north")
        highest = highest_spectra(connection, "north", [(day_us, day_us + DAY)])
    assert highest[day_us].density_m2_hz.max() == 15
    for study in (stored, Study.from_files(names.split())):
        classes = study.climate().spectra.classes
        assert study.spectra.frequency_hz == pytest.approx(NDBC_47_HZ)
        assert np.array([(c.peak_hz, c.peak_m2_hz) for c in classes]) == pytest.approx(
            np.array([(0.12, 15), (0.12, 60)]), rel=1e-5
        )


@pytest.mark.slow
def test_an_imported_spectrum_is_exported_and_plotted(imported, run, tmp_path):
    ndbc_directions(tmp_path, AT, d=300, i=120, j=82, k=50)
    imported(" ".join(f"41010{letter}2019.txt" for letter in "wdijk"))
    run("export --output out.nc")
    with netCDF4.Dataset("out.nc") as dataset:
        assert dataset["efth"][0].tolist() == SEA.tolist()
        assert dataset["band_direction_true_deg"][0].tolist() == [300] * 47
    run("show 2019-02-06T00:40Z --plot out.svg")
    assert "Hm0 2.00 m, Tp 8.3 s" in Path("out.svg").read_text()
