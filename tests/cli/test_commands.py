"""The operator's commands, through the installed program."""

import csv
import json
import os
import pty
import select
import subprocess

import numpy as np
import pytest

from station.processing.replay import replay
from station.settings import load_settings
from station.times import SECOND, format_time, parse_time
from tests.rigs.command import STATION, eventually
from tests.rigs.hut import T0, batch, everything, lines, sea_counts, stored, to_counts, write_settings
from tests.rigs.receiver import Receiver, on_tape

RECORD_KEYS = {"start", "kind", "quality", "reasons", "hm0_m", "tp_s", "tz_s", "tm01_s", "te_s", "qp"}
RECORD_KEYS |= {"power_kw_m", "hmax_m", "h13_m"}
COUNTS = sea_counts((4, 2), (1, 8), (5, 2))


@pytest.fixture
def station(tmp_path):
    settings = write_settings(tmp_path, station={"name": "[bold]Ærø"})
    replay(settings, [batch(COUNTS)])
    return settings


def test_the_demo_shows_a_storm_and_touches_no_other_station(cli, tmp_path):
    shown = cli("demo", "--dir", "demo", env={"STATION_DATABASE": "sqlite:///real.db"}).stdout
    assert all(
        words in shown for words in ("Hm0 of the 32 scheduled", "Peak Hm0", "demo OK", "station records")
    )
    (storm,) = cli.json("storms", "-c", "demo")
    assert storm["peak_hm0_m"] == pytest.approx(8, rel=0.25)
    assert not list(tmp_path.rglob("real.db"))
    write_settings(tmp_path / "real")
    assert "not a demo" in cli.refused("demo", "--dir", "real")


def test_init_writes_a_preset_and_never_over_a_file(cli, tmp_path):
    name = 'O\'Brien "north" \\1'
    cli("init", "--preset", "slangkop", "--name", name, "--port", "socket://127.0.0.1:4001")
    settings = load_settings(tmp_path)
    assert (settings.name, settings.source.port, settings.analysis.method) == (
        name,
        "socket://127.0.0.1:4001",
        "csir",
    )
    assert settings.station.depth_m is None  # Slangkop's depth is not this station's
    assert "--force" in cli.refused("init")
    assert "kinnairds" in cli.refused("init", "--preset", "atlantis", "--force")
    assert load_settings(tmp_path).name == name
    assert cli.json("status", code=3)["state"] == "unknown"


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


def test_a_paced_replay_and_the_simulator_driver_give_the_rows_of_a_fast_one(cli, tmp_path, station):
    (tmp_path / "tape.txt").write_bytes(lines(COUNTS))
    paced = write_settings(tmp_path / "paced")
    cli("replay", "tape.txt", "--start", "2026-03-01", "--speed", "30000", "-c", paced.path)
    source = {"driver": "simulator", "files": ["../tape.txt"], "start": "2026-03-01", "speed": 0}
    driven = write_settings(tmp_path / "driven", source=source)
    cli("run", "-c", driven.path)
    assert everything(paced) == everything(station) == everything(driven)


def test_records_and_show(cli, tmp_path, station):
    records = cli.json("records")
    assert all(set(record) >= RECORD_KEYS for record in records)
    assert [record["start"] for record in records] == sorted(record["start"] for record in records)
    some = cli.json(
        "records", "--from", "2026-03-01T03:00Z", "--to", "2026-03-01T09:00Z", "--kind", "scheduled"
    )
    assert [record["start"] for record in some] == ["2026-03-01T03:00:00Z", "2026-03-01T06:00:00Z"]
    assert f"{records[0]['hm0_m']:.2f}" in cli("records").stdout
    shown = cli.json("show", "2026-03-01T00:05Z")
    spectrum = shown["spectrum"]
    assert records[0].items() <= shown.items() and len(shown["severities"]) == 6
    variance = np.trapezoid(spectrum["density_m2_hz"], spectrum["frequency_hz"])
    assert 4 * np.sqrt(variance) == pytest.approx(shown["hm0_m"], rel=0.02)
    page = cli("show", "2026-03-01", "--plot", "record.png").stdout
    assert "[bold]Ærø" in page and "█" in page and "flatheads" in page
    assert (tmp_path / "record.png").read_bytes().startswith(b"\x89PNG")


def test_an_overruled_class_survives_reprocessing(cli, tmp_path, station):
    assert "--note" in cli.refused("overrule", "2026-03-01", "bad")
    cli("overrule", "2026-03-01", "bad", "--note", "boat alongside")
    settings = write_settings(tmp_path, station={"name": station.name}, analysis={"method": "csir"})
    assert cli.json("reprocess")["changed"] == len(stored(settings))
    record = stored(settings)[0]
    assert [record[key] for key in ("quality", "judged", "note", "method")] == [
        "bad",
        "good",
        "boat alongside",
        "csir",
    ]
    cli("overrule", "2026-03-01", "none")
    assert stored(settings)[0]["quality"] == "good"


def test_analyse_needs_no_settings(cli, tmp_path):
    sine = np.sin(2 * np.pi * np.arange(2048) / 16)
    (tmp_path / "counts.txt").write_bytes(lines(to_counts(sine)))
    np.savetxt(tmp_path / "metres.txt", sine, "%.4f")
    for arguments in (["counts.txt", "--no-corrections"], ["metres.txt", "--rate", "2", "--unit", "m"]):
        record = cli.json("analyse", *arguments)
        assert set(record) >= RECORD_KEYS and record["start"] is None
        assert (record["hm0_m"], record["tz_s"]) == pytest.approx((2 * np.sqrt(2), 8), rel=0.01)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["counts.txt", "metres.txt"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["replay", "absent.txt", "--start", "2026-03-05"], "absent.txt"),
        (["replay", "picture.png", "--start", "2026-03-05"], "picture.png"),
        (["records", "--from", "yesterday"], "is not a time"),
        (["show", "2020-01-01"], "no record"),
        (["run", "-c", "bad.toml"], "schedule.interval"),
        (["records", "--colour"], "--colour"),
    ],
)
def test_a_mistake_gets_one_line_and_loses_nothing(cli, tmp_path, station, arguments, said):
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\r\n\x1a\n" + np.random.default_rng(0).bytes(5000))
    (tmp_path / "bad.toml").write_text('[station]\nname = "a"\n[schedule]\ninterval = "5h"')
    before = everything(station), on_tape(station)
    assert said in cli.refused(*arguments)
    assert (everything(station), on_tape(station)) == before


def test_status_without_settings_is_unknown(cli):
    assert "station init" in cli.refused("status", code=3)


def test_status_watch_draws_on_a_terminal_until_interrupted(tmp_path, station):
    master, slave = pty.openpty()
    with subprocess.Popen(
        [STATION, "status", "--watch"], cwd=tmp_path, stdout=slave, env=os.environ | {"TERM": "xterm"}
    ) as watching:
        drawn = b""
        while drawn.count(b"Data return") < 3 and select.select([master], [], [], 60)[0]:
            drawn += os.read(master, 4096)
        watching.send_signal(2)
    assert drawn.count(b"Data return") >= 3 and watching.returncode == 130
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize("outlet", [["--pty"], ["--port", "0"]])
def test_the_simulator_sends_on_a_port_what_it_writes_to_a_file(cli, tmp_path, outlet):
    sea = ["--duration", "20m", "--faults", "0", "--seed", "7"]
    cli("simulate", *sea, "--output", "tape.txt", "--format", "counts")
    sent = list(map(int, (tmp_path / "tape.txt").read_text().split()))
    simulator = cli.start("simulate", *sea, *outlet, "--speed", "1000")
    settings = write_settings(tmp_path, source={"port": simulator.stdout.readline().strip()})
    cli.start("run")
    assert simulator.wait(60) == 0
    assert eventually(lambda: len(on_tape(settings)) >= 2400 and on_tape(settings), "the samples") == sent


def test_a_simulated_sea_has_the_height_asked_for(cli, tmp_path):
    settings = write_settings(tmp_path, schedule={"interval": "20m"})
    cli("simulate", "--duration", "1d", "--hm0", "3", "--tp", "12", "--storm", "0", "--output", "sea.csv")
    cli("replay", "sea.csv")
    records = stored(settings, qualities=["good"])
    assert np.sqrt(np.mean([record["hm0_m"] ** 2 for record in records])) == pytest.approx(3, rel=0.02)
    assert np.median([record["tp_s"] for record in records]) == pytest.approx(12, rel=0.07)


def test_the_doctor_says_what_to_mend(cli, tmp_path):
    def findings(code):
        return {each["check"]: each for each in cli.json("doctor", "--listen", "1", code=code)}

    assert "station init" in findings(2)["settings"]["message"]
    write_settings(tmp_path, source={"port": str(tmp_path / "tty")}, tape={"low_disk_mb": 1e9})
    found = findings(2)
    assert "plug the receiver in" in found["port"]["remedy"] and "make room" in found["disk"]["remedy"]
    write_settings(tmp_path, source={"port": str(tmp_path / "tty")}, tape={"low_disk_mb": 0})
    receiver = Receiver()
    receiver.sending = False
    receiver.plug(tmp_path / "tty")
    assert "nothing came" in findings(2)["signal"]["message"]
    receiver.sending = True
    assert list(findings(0)) == ["settings", "port", "signal", "clock", "tape", "disk", "database"]
    receiver.close()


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
