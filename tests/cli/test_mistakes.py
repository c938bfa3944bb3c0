"""What the commands say to a newcomer's mistakes, and how they are undone."""

import gc
import json
import signal
import sys
from itertools import pairwise
from pathlib import Path

import pytest

from station.cli.main import main
from station.processing.replay import replay
from station.settings import load_settings
from tests.rigs.hut import batch, sea_counts

SERIES = "time,hs_m\n" + "".join(f"1992-03-03T{hour:02}:00,{1 + hour / 10}\n" for hour in range(24))


@pytest.fixture
def station(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in a new station with a series beside it, and gives all it printed."""
    monkeypatch.chdir(tmp_path)
    for name in ("STATION_CONFIG", "STATION_DATABASE"):
        monkeypatch.delenv(name, raising=False)
    for module, name in ((gc, "freeze"), (gc, "set_threshold"), (signal, "signal")):
        monkeypatch.setattr(module, name, lambda *_: None)
    settle("north")
    Path("series.csv").write_text(SERIES)

    def station(line, code=0):
        monkeypatch.setattr(sys, "argv", ["station", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        said = " ".join("".join(capsys.readouterr()).split())
        assert code in (None, ended.value.code), said
        return said

    return station


def settle(name, more=""):
    Path("station.toml").write_text(f'[station]\nname = "{name}"\n{more}\n[source]\ndriver = "simulator"\n')


def test_the_simulator_replaces_a_file_only_by_force(station):
    assert "add --force" in station("simulate --duration 1m --output series.csv", 2)
    assert Path("series.csv").read_text() == SERIES
    station("simulate --duration 1m --faults 0 --format counts --output series.csv --force")
    assert len(Path("series.csv").read_text().split()) == 120


def test_a_wrong_import_can_be_undone(station, database_url, monkeypatch):
    monkeypatch.setenv("STATION_DATABASE", database_url)
    assert "--remove" not in station("import series.csv")
    station("overrule 1992-03-03T12:00 bad --note doubt")
    assert "--remove" in station("import series.csv --timezone +10:00")
    assert "Would move 34 " in station("import --remove --dry-run")
    assert station("import --remove --from 1992-03-03T14:00 --to 1992-03-03T20:00 --json") == '{"removed": 6}'
    assert "Moved 28 " in station("import --remove")
    assert station("records --json").replace(" ", "") == "[]"
    station("import series.csv")
    shown = station("show 1992-03-03T12:00 --json")
    assert '"cause": "import --remove"' in shown and '"quality": "good"' in shown.split("history")[0]


def test_a_backup_is_restored_in_place_of_a_corrupt_file(station):
    station("import series.csv")
    station("db backup saved.db")
    Path("data/station.db").write_text("rubbish" * 1000)
    assert "db copy --from BACKUP" in station("doctor", None)
    assert "move it away" in station("db copy --from saved.db --replace", 2)
    Path("data/station.db").rename("corrupt.db")
    assert "Copied 24 records" in station("db copy --from saved.db")


def heights(station, line="records --kind scheduled --json"):
    return [record["hm0_m"] for record in json.loads(station(line))]


def test_a_wrong_calibration_is_mended_for_a_period_and_stays_so(station):
    station("simulate -o sea.csv --start 2026-03-01T21:00 --duration 4h --faults 0 --storm 0")
    station("replay sea.csv")
    first, second = heights(station)
    Path("station.toml").write_text(Path("station.toml").read_text() + "counts_per_m = -59.52\n")
    assert "add --recalibrate" in station("reprocess") and heights(station) == [first, second]
    assert "1 changed" in station("reprocess --recalibrate --from 2026-03-02")
    assert heights(station) == pytest.approx([first, 2 * second], abs=1e-3)
    Path("data/station.db").unlink()
    station("reprocess")
    assert heights(station) == pytest.approx([first, 2 * second], abs=1e-3)
    _, raw, elevation_m = station("export --format samples").split()[-1].split(",")
    assert float(elevation_m) == pytest.approx((1984 - int(raw)) / 59.52, abs=1e-3)


def test_a_storm_falls_with_the_records_that_are_overruled(station):
    replay(load_settings(None), [batch(sea_counts((2, 2), (0.6, 9), (3, 2)))])
    (storm,) = json.loads(station("storms --json"))
    records = sorted(json.loads(station("records --json")), key=lambda record: -record["hm0_m"])
    high = [record for record in records if record["hm0_m"] > 6]
    for record, following in pairwise(high):
        said = station(f"overrule {record['start']} bad --kind {record['kind']} --note crane")
        assert f"now has a peak of {following['hm0_m']:.2f} m" in said
    last = f"{high[-1]['start']} --kind {high[-1]['kind']}"
    assert "no longer listed" in station(f"overrule {last} bad --note crane")
    station("reprocess")
    assert json.loads(station("storms --json")) == []
    assert json.loads(station("status --json", 2))["storm_event"] is None
    for record in high:
        station(f"overrule {record['start']} none --kind {record['kind']}")
    assert json.loads(station("storms --json")) == [storm]
    assert "storm record of 2026-03-01T0" in station(
        "overrule 2026-03-01T03:00 bad --kind scheduled --note x"
    )


def test_a_record_that_reprocessing_removed_can_still_be_shown(station):
    replay(load_settings(None), [batch(sea_counts((4, 2)))])
    was = heights(station)[1]
    settle("north", '[schedule]\ninterval = "6h"')
    assert "1 removed" in station("reprocess")
    assert "REMOVED (reprocessed)" in station("show 2026-03-01T03:00")
    shown = json.loads(station("show 2026-03-01T03:00 --json"))
    assert (shown["removed"], shown["hm0_m"]) == (True, was)
    assert "no record at" in station("overrule 2026-03-01T03:00 bad --note x", 2)


def test_the_check_sees_a_stale_restore_and_damage_that_was_made_good(station):
    counts = sea_counts((7, 2))
    replay(load_settings(None), [batch(counts[:20_000])])
    station("db backup saved.db")
    replay(load_settings(None), [batch(counts)])
    station("db copy --from saved.db --replace")
    assert "the records stop at 2026-03-01T02:46" in station("db check", 1)
    path = min(Path("data/tape").iterdir())
    path.write_bytes(path.read_bytes()[:30_000] + b"?" + path.read_bytes()[30_001:])
    assert "is damaged" in station("db check", 1)
    replay(load_settings(None), [batch(counts)])
    assert "other files have those samples" in station("db check")


def test_no_records_are_explained(station):
    assert "station import" in station("records")
    Path("data/tape").mkdir(parents=True)
    Path("data/tape/a.tape").touch()
    assert "station reprocess" in station("records")
    Path("data/tape/a.tape").unlink()
    station("import series.csv")
    assert "No records match" in station("records --from 2000") and "none of" not in station("doctor", None)
    settle("south")
    for command in ("records", "doctor"):
        assert "records of 'north', and none of 'south'" in station(command, None)


def test_init_says_what_is_still_the_preset_s(station):
    said = station("init --force")
    assert "name, depth and position" in said and "--name" in said and "Set the port" in said
    said = station("init --force --name north --port ./tty")
    assert "preset" not in said and "port" not in said


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("overrule bad 2026-12-16T06:00 --note x", "'CLASS': '2026-12-16T06:00' is not one of"),
        ("show", "north has no records yet"),
        ("export --output r.xlsx", "the ending .xlsx is unknown"),
        ("db copy --from nope.db", "nope.db does not exist"),
        ("import", "give either"),
        ("db backup --json", "See `station db backup --help`"),
        ("db backup data/tape/2026-03-01-00000001.tape --force", "belongs to the station itself"),
        ("simulate --duration 1m -o 2026-03-01-00000001.tape --force", "a file of the tape"),
        ("import series.csv --remove", "give either"),
        ("import series.csv --from 1992", "go with --remove"),
    ],
)
def test_a_refusal_names_its_cause(station, line, said):
    assert said in station(line, 2)


def test_a_position_in_minutes_is_asked_for_in_degrees(station):
    settle("north", 'latitude = "57 55.8N"')
    assert "decimal degrees" in station("records", 2)


def test_netcdf_without_its_extra_gives_the_command(station, monkeypatch):
    station("import series.csv")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert "pip install 'waverider-station[netcdf]'" in station("export --output waves.nc", 2)


def test_no_summary_is_cut_at_80_columns(station, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert "..." not in station("--help").split("Commands:")[1]
