"""`station replay`, `analyse` and `reprocess`."""

import csv
import gzip
import json
import wave
from pathlib import Path

import numpy as np
import pytest

from station.cli.main import build_app
from station.errors import StationError
from station.times import SECOND, format_time, parse_time
from tests.cli.shared import COUNTS, RECORD_KEYS, heights
from tests.rigs.hut import T0, everything, lines, to_counts, write_settings


def test_replay_then_export_gives_the_samples_back_and_a_second_replay_changes_nothing(cli, tmp_path):
    settings = write_settings(tmp_path)
    (tmp_path / "tape.txt").write_bytes(lines(COUNTS[:3000]) + b"19?4\r\n" + lines(COUNTS[3001:]))
    assert "--start" in cli.refused("replay", "tape.txt")
    first = cli.json("replay", "tape.txt", "--start", "2026-03-01T01:00+01:00")
    assert first["samples"] == {"read": len(COUNTS), "missing": 1, "added": len(COUNTS)}
    rows = list(csv.DictReader(cli("export", "--format", "samples", "--output", "-").stdout.splitlines()))
    assert [row["raw"] for row in rows] == [*map(str, COUNTS[:3000]), "", *map(str, COUNTS[3001:])]
    assert (parse_time(rows[1]["time"]), float(rows[1]["elevation_m"])) == pytest.approx(
        (T0 + SECOND // 2, (1984 - COUNTS[1]) / 119.04), abs=0.001, rel=0
    )
    before = everything(settings), sorted(settings.tape_dir.iterdir())
    assert "--mix" in cli.refused("replay", "tape.txt", "--start", "2026-03-02", "--rate", "4")
    assert cli.json("replay", "tape.txt", "--start", "2026-03-01")["samples"]["added"] == 0
    assert (everything(settings), sorted(settings.tape_dir.iterdir())) == before


def test_a_paced_replay_and_the_simulator_driver_give_the_rows_of_a_fast_one(cli, tmp_path, replayed):
    (tmp_path / "tape.txt").write_bytes(lines(COUNTS))
    paced = write_settings(tmp_path / "paced")
    cli("replay", "tape.txt", "--start", "2026-03-01", "--speed", "30000", "-c", paced.path)
    source = {"driver": "simulator", "files": ["../tape.txt"], "start": "2026-03-01", "speed": 0}
    driven = write_settings(tmp_path / "driven", source=source)
    cli("run", "-c", driven.path)
    assert everything(paced) == everything(replayed) == everything(driven)


def test_replay_of_a_waves21_folder_gives_datawell_s_wave_heights(cli, folder, real_data):
    cli("replay", real_data / "waverider-raw")
    theirs_cm = np.loadtxt(next((real_data / "waverider-raw").glob("*.hiw")), delimiter=",", usecols=(2, 6))
    ours_m = [(record["hmax_m"], record["h13_m"]) for record in cli.json("records")]
    np.testing.assert_allclose(ours_m, theirs_cm / 100, rtol=0.01)


def test_a_refusal_late_in_a_replay_leaves_tape_and_database_as_they_were(cli, folder):
    counts = "".join(f"{round(1984 + 100 * np.sin(i / 3))}\n" for i in range(4000))
    (folder / "counts.txt").write_text(counts)
    cli("replay", "counts.txt", "--start", "1992-03-03")
    (folder / "long.txt").write_text(counts * 200)
    (folder / "lines.hva").write_text("".join(f"{i:02X},-eb82e6e1cdd22b7de3,-000000\r" for i in range(99)))

    def state():
        tape = {path.name: path.read_bytes() for path in (folder / "data" / "tape").iterdir()}
        return tape, cli.json("records")

    before = state()
    assert "2.56 Hz" in cli.refused("replay", "long.txt", "lines.hva", "--start", "1992-03-04")
    assert state() == before and before[1]


def test_real_heave_as_counts_gives_the_buoys_own_height_and_shows_its_gap(cli, tmp_path, real_data):
    """The buoy's records begin 133.3 s after their stamps, so the times are moved on to the slots."""
    with (real_data / "cdip-067" / "heave-2020-12-25.csv").open() as file:
        heave = [(parse_time(row["time_utc"]) - 133_300_000, row["heave_cm"]) for row in csv.DictReader(file)]
    text = "".join(f"{format_time(time)},{to_counts(int(cm) / 100)}\n" for time, cm in heave if cm)
    (tmp_path / "counts.csv").write_text(text)
    analysis = {"method": "datawell", "counter_correction": False, "buoy_correction": False}
    write_settings(tmp_path, source={"rate_hz": 1.28}, schedule={"interval": "30m"}, analysis=analysis)
    cli("replay", "counts.csv")
    ours = {record["start"]: record for record in json.loads(cli("records", "--json").stdout)}
    with (real_data / "cdip-067" / "buoy-spectra-2020-12-25.csv").open() as file:
        theirs = {row["start_utc"].replace(".000", ""): float(row["Hs_m"]) for row in csv.DictReader(file)}
    assert ours.pop("2020-12-25T14:00:00Z")["quality"] == "missing"
    assert len(ours) == 7
    for start, record in ours.items():
        assert record["quality"] == "good" and record["hm0_m"] == pytest.approx(theirs[start], rel=0.03)


def test_analyse_needs_no_settings(cli, tmp_path):
    sine = np.sin(2 * np.pi * np.arange(2048) / 16)
    (tmp_path / "counts.txt").write_bytes(lines(to_counts(sine)))
    np.savetxt(tmp_path / "metres.txt", sine, "%.4f")
    for arguments in (["counts.txt", "--no-corrections"], ["metres.txt", "--rate", "2", "--unit", "m"]):
        record = cli.json("analyse", *arguments)
        assert set(record) >= RECORD_KEYS and record["start"] is None
        assert (record["hm0_m"], record["tz_s"]) == pytest.approx((2 * np.sqrt(2), 8), rel=0.01)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["counts.txt", "metres.txt"]


def test_analyse_hears_the_waves_in_a_gzipped_wav_file(cli, folder):
    seconds = np.arange(300 * 1000) / 1000
    cycles = 259 * seconds - 1.86 * np.cos(2 * np.pi * seconds / 10) * 10 / (2 * np.pi)  # 1 m at 10 s
    with gzip.open(folder / "tape.gz", "wb", 1) as file, wave.open(file, "wb") as sound:
        sound.setparams((1, 2, 1000, len(seconds), "NONE", ""))
        sound.writeframes((9000 * np.sin(2 * np.pi * cycles)).astype("<i2").tobytes())
    assert cli.json("analyse", "tape.gz")["hm0_m"] == pytest.approx(4 / np.sqrt(2), rel=0.02)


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


def test_commands_name_an_analysis_that_fails_and_exit_with_an_error(tmp_path, monkeypatch):
    def run_out(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr("station.processing.rows.analyse", run_out)
    monkeypatch.chdir(tmp_path)
    write_settings(tmp_path)
    Path("tape.txt").write_bytes(lines(COUNTS[:2100]))
    for line in (
        "replay tape.txt --start 2026-03-01",
        "replay tape.txt --start 2026-03-02 --json",
        "reprocess",
        "withdraw --from 2026-03-02 --to 2026-03-03",
        "analyse tape.txt",
    ):
        with pytest.raises(StationError, match="MemoryError"):
            build_app()(line.split(), standalone_mode=False)
