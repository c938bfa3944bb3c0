"""`hmax_repaired`, from the samples to each command that shows or exports a record."""

import csv
import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import sqlalchemy as sa

from drivers import Batch, Signal, Status
from station import waves
from station.processing.replay import replay
from station.store import tables
from station.store.database import Database
from station.times import HOUR
from tests.rigs.hut import T0, batch, stored, to_counts, unit_sea, write_settings

SEA = 2 * unit_sea(2048, seed=5)
WAVES = np.split(np.arange(2048), np.flatnonzero((SEA[:-1] < 0) & (SEA[1:] >= 0)) + 1)[1:-1]
*_, SECOND, HIGHEST = sorted(WAVES, key=lambda wave: np.ptp(SEA[wave]))
REMARK = "holds a repaired sample"


def losing_a_sample_of(wave):
    status = np.zeros(2048, np.uint8)
    status[wave[SEA[wave].argmax() + 2]] = Status.LOST
    return status


def fill(folder, **site):
    """Three slots. The first lost a sample of its second wave, and the last one of its highest."""
    settings = write_settings(folder, station=site, schedule={"interval": "1h"})
    counts = to_counts(SEA)
    first, last = losing_a_sample_of(SECOND), losing_a_sample_of(HIGHEST)
    replay(settings, [batch(counts, T0, first), batch(counts, T0 + 2 * HOUR, last)])
    return settings


def flags(text):
    """The values as they are written in JSON, since in Python 1 equals True."""
    return " ".join(json.dumps(record["hmax_repaired"]) for record in json.loads(text))


def test_it_is_true_false_or_null_in_every_file_and_survives_an_import(station, tmp_path, database_url):
    fill(tmp_path, database=database_url)
    assert flags(station("records --json")) == "false null true"
    station("export --output a.csv")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [row["hmax_repaired"] for row in rows] == ["false", "", "true"]
    station("export --output a.nc")
    with netCDF4.Dataset("a.nc") as file:
        flag = file["hmax_repaired"]
        assert flag[:].tolist() == [0, None, 1] and flag.flag_values.tolist() == [0, 1]
        assert flag.flag_meanings == "as_measured holds_a_repaired_sample"
        assert "hmax_repaired" in file["hmax_m"].ancillary_variables.split()
    station("import a.csv")
    assert flags(station("records --kind imported --json")) == "false null true"
    station("import a.csv --column hmax=none")
    assert flags(station("records --kind imported --json")) == "null null null"
    versions = json.loads(station("show --kind imported --json"))["history"]
    assert flags(json.dumps([version["record"] for version in versions])) == "true"


def test_a_person_is_told_wherever_that_hmax_is_shown(station, run, tmp_path):
    fill(tmp_path)
    hmax_m = json.loads(station("show --json"))["hmax_m"]
    assert hmax_m == pytest.approx(np.ptp(SEA[HIGHEST]), abs=0.02)
    assert REMARK in station("show --plot last.svg") and REMARK in Path("last.svg").read_text()
    assert REMARK not in station("show 2026-03-01 --plot first.svg") + Path("first.svg").read_text()
    assert f"Hmax {REMARK}" in station("status", code=None)
    listed = station("records")
    assert listed.count("*") == 2 and f"*{hmax_m:.2f}" in listed and listed.endswith(REMARK)
    assert "*" not in station("records --to 2026-03-01T02:00")
    station("export --format samples --from 2026-03-01T02:00 --output last.csv")
    assert run("analyse last.csv --json")["hmax_repaired"] is True


def test_reprocessing_fills_it_in_for_an_old_record_without_making_a_version(station, tmp_path, database_url):
    settings = fill(tmp_path, database=database_url)
    before = stored(settings)
    with Database(database_url) as database, database.write() as connection:
        connection.execute(sa.update(tables.records).values(hmax_repaired=None))
        connection.execute(sa.update(tables.records).where(tables.records.c.start > T0).values(hmax_m=1))
        connection.execute(sa.delete(tables.record_history))
    station("reprocess")
    assert stored(settings) == before
    assert json.loads(station("show 2026-03-01 --json"))["history"] == []
    (version,) = json.loads(station("show --json"))["history"]
    assert (version["record"]["hmax_m"], version["record"]["hmax_repaired"]) == (1, None)


def test_a_plot_is_made_with_north_and_west_and_has_the_records_own_class(station, tmp_path, monkeypatch):
    settings = write_settings(tmp_path)
    raw = np.rint(200 * np.stack([unit_sea(2048, seed=seed) for seed in range(3)], axis=1)).astype(np.int32)
    replay(settings, [Batch.of(Signal(2.0, 0, 100.0, ("heave", "north", "west")), raw, time_us=T0)])
    station("overrule latest bad --note ship")
    station("export --format samples --output samples.csv")
    given, analyse = [], waves.analyse

    def spy(*arguments, north_m=None, west_m=None, **options):
        given.append(None if north_m is None else np.c_[north_m[0], west_m[0]])
        return analyse(*arguments, north_m=north_m, west_m=west_m, **options)

    monkeypatch.setattr("station.processing.single.analyse", spy)
    monkeypatch.setattr("station.processing.rows.analyse", spy)
    station("analyse samples.csv --plot a.svg")
    assert "tape lacks" not in station("show --plot a.svg")
    assert "scheduled   bad" in Path("a.svg").read_text()
    np.testing.assert_allclose(given, [raw[:, 1:] / 100] * 3)
    for path in settings.tape_dir.iterdir():
        path.unlink()
    assert "tape lacks" in station("show --plot a.svg") and given[3] is None
