"""Every driver through the installed command, live and in replay."""

import csv
import re
import socket
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from station.monitoring.health import read_health
from station.settings import load_settings
from station.tape.folder import Tape
from tests.rigs.command import eventually
from tests.rigs.hut import stored, tape_samples, write_settings
from tests.rigs.receiver import on_tape, wait_for
from tests.rigs.sound import counted, subcarrier, wav

START = "2026-03-01T00:00:00Z"
PAGE = Path(__file__).parents[2] / "docs" / "writing-a-driver.md"


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listening:
        listening.settimeout(60)
        yield listening


def url(server):
    return f"socket://127.0.0.1:{server.getsockname()[1]}"


def preset(cli, *options):
    cli("init", "--preset", "datawell-hxv", *options)
    return load_settings(cli.folder)


def received(settings, samples):
    return eventually(lambda: len(on_tape(settings)) >= samples and on_tape(settings), "the samples")


def test_a_real_log_on_a_loopback_port_gives_the_position_and_no_parity_error(cli, real_data):
    receiver = cli.start("simulate", real_data / "hxv" / "still-buoy.hxv", "--port", "0", "--speed", "0")
    settings = preset(cli, "--port", receiver.stdout.readline().strip())
    wait_for(settings, cli.start("run"), lambda health: health.counts.get("good") == 9899 and health.buoy)
    status = cli.json("status", code=None)
    assert [status["link"][name] for name in ("good", "gps_gap", "garbled", "lost")] == [9899, 586, 0, 0]
    buoy = status["buoy"]
    assert (buoy["latitude"], buoy["longitude"], buoy["hs_m"]) == pytest.approx(
        (51.6963, -4.9517, 0.02), abs=1e-4
    )


def test_real_directions_agree_with_the_buoys_own(cli, real_data):
    settings = preset(cli)
    cli("replay", real_data / "waverider-raw")
    with next((real_data / "waverider-raw").glob("*.his")).open() as file:
        theirs = np.array([row[2:4] for row in csv.reader(file)], float)
    ours = np.array([(record["direction_deg"], record["spread_deg"]) for record in stored(settings)])
    # The buoy's half hours are not the files', so only the whole is compared.
    assert len(ours) == 24 and np.median(ours, axis=0) == pytest.approx(np.median(theirs, axis=0), abs=4)
    assert np.abs(ours[:, 0] - 280).max() < 45


@pytest.mark.parametrize(("form", "samples"), [("hxv", 2304), ("hva", 4608)])
def test_a_simulated_buoy_in_replay_and_on_a_serial_port(cli, tmp_path, form, samples):
    sea = ["--duration", "2h", "--hm0", "3", "--direction", "60", "--faults", "0"]
    tables = {"schedule": {"interval": "30m", "samples": samples}, "analysis": {"method": "datawell"}}
    logged = write_settings(tmp_path / "logged", source={"driver": form}, **tables)
    cli("simulate", *sea, "--output", f"sea.{form}")
    cli("replay", "-c", "logged", f"sea.{form}", "--start", START)
    heights, directions = np.array([(r["hm0_m"], r["direction_deg"]) for r in stored(logged)]).T
    assert len(heights) == 4 and heights.mean() == pytest.approx(3, rel=0.06)
    assert directions.mean() == pytest.approx(60, abs=6)
    with closing(sqlite3.connect(logged.data_dir / "station.db")) as database:
        said = [hs_m for (hs_m,) in database.execute("select hs_m from buoy_reports")]
    assert said == pytest.approx([3] * 4 * (form == "hxv"), abs=0.02)

    live = write_settings(tmp_path, source={"driver": form, "port": str(tmp_path / "tty")})
    cli.start("simulate", "-c", ".", *sea, "--link", "tty", "--speed", "0").stdout.readline()
    cli.start("run")
    received(live, 4 * samples)
    assert tape_samples(live).raw.tolist() == tape_samples(logged).raw.tolist()


@pytest.mark.parametrize("framing", ["sequence", "binary-le"])
def test_the_counters_other_framings_live_and_in_replay(cli, tmp_path, server, framing):
    counts = np.rint(counted(150)).astype(int).tolist()
    frames = [
        b"%d,%d\r\n" % (i % 256, count) if framing == "sequence" else count.to_bytes(2, "little")
        for i, count in enumerate(counts)
    ]
    frames[100] = b"" if framing == "sequence" else b"\xff\xff"
    (tmp_path / "log").write_bytes(b"".join(frames))
    live, logged = (
        write_settings(tmp_path / name, source={"port": url(server), "framing": framing})
        for name in ("live", "logged")
    )
    cli("replay", "-c", "logged", "log", "--start", START)
    assert np.flatnonzero(~tape_samples(logged).usable).tolist() == [100]
    cli.start("run", "-c", "live")
    with server.accept()[0] as peer:
        peer.sendall(b"".join(frames))
        assert received(live, 299) == on_tape(logged) == counts[:100] + counts[101:]


def test_noisy_audio_gives_the_counters_height(cli):
    sea = ["--duration", "1024s", "--hm0", "1", "--faults", "0"]
    cli("simulate", *sea, "--output", "sea.wav", "--noise", "1", "--hum", "1", "--sample-rate", "4000")
    cli("simulate", *sea, "--output", "sea.csv")
    heard, counter = cli.json("analyse", "sea.wav"), cli.json("analyse", "sea.csv")
    assert heard["quality"] == "good" and heard["hm0_m"] == pytest.approx(counter["hm0_m"], rel=0.02)


def test_a_cassette_fills_the_gaps_and_overwrites_no_good_sample(cli, tmp_path):
    """The logger reads 3 counts high, so each sample shows where it came from."""
    settings = write_settings(
        tmp_path, source={"zero": 1985, "counts_per_m": -120}, schedule={"interval": "10m", "samples": 1024}
    )
    true = counted(600)
    logger = [f"{count + 3:.0f}" for count in true]
    logger[300:700] = ["?"] * 400
    (tmp_path / "logger.txt").write_text("\n".join(logger[:1000]) + "\n")
    cli("replay", "logger.txt", "--start", START)
    assert not stored(settings, qualities=["good", "suspect"])

    sound = subcarrier(600, 1000)
    sound[50_000:60_000] = 0  # the cassette's own dropout, where the logger worked
    (tmp_path / "cassette.wav").write_bytes(wav(sound, 1000))
    assert cli.json("replay", "cassette.wav", "--start", START)["samples"]["added"] == 600
    samples, from_logger = tape_samples(settings), np.r_[0:300, 700:1000]
    assert samples.usable.all() and samples.raw[from_logger, 0].tolist() == [
        int(logger[i]) for i in from_logger
    ]
    assert np.delete(samples.raw[:, 0], from_logger) == pytest.approx(np.delete(true, from_logger), abs=1)
    assert stored(settings, qualities=["good", "suspect"])[0]["start"] == START


def test_simulated_sound_on_standard_input(cli, tmp_path):
    settings = write_settings(tmp_path, source={"driver": "audio"})
    counts = np.rint(counted(60))
    np.savetxt(tmp_path / "sea.txt", counts, "%d")
    recorder = cli.start("simulate", "-c", ".", "sea.txt", "--sample-rate", "11025", "--output", "-")
    assert cli.start("run", stdin=recorder.stdout).wait(60) == 0
    assert on_tape(settings) == pytest.approx(counts, abs=2)


def test_the_simulator_refuses_before_it_writes(cli, tmp_path):
    (tmp_path / "counts.txt").write_text("1984\n1990\n" * 20)
    (tmp_path / "kept.hxv").write_text("kept")
    assert "north and west" in cli.refused("simulate", "counts.txt", "--output", "kept.hxv")
    assert (tmp_path / "kept.hxv").read_text() == "kept"


def test_the_driver_in_the_manual(cli, tmp_path, server):
    """Its two files are laid out as an installer would, in a folder that only this station sees."""
    module, project, toml = re.findall(r"```\w+\n(.*?)```", PAGE.read_text(), re.DOTALL)
    ((name, target),) = tomllib.loads(project)["project"]["entry-points"]["station.drivers"].items()
    (info := tmp_path / "site" / "staff_driver-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: staff-driver\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[station.drivers]\n{name} = {target}\n")
    (info.parent / f"{target.partition(':')[0]}.py").write_text(module)
    cli.env["PYTHONPATH"] = str(info.parent)
    (tmp_path / "station.toml").write_text(toml + "rate_hz = 99\n")
    assert "source.rate_hz must be from 1 to 50" in cli.refused("run")

    (tmp_path / "station.toml").write_text(
        toml.replace("/dev/ttyUSB0", url(server)) + '[storm]\nwatch = "2s"'
    )
    daemon = cli.start("run")
    with server.accept()[0] as peer:
        peer.sendall(b"$STAFF,2140,12.6\r\n$ST?FF,21\r\n$STAFF,1600,12.5\r\n")
        (samples,) = eventually(lambda: Tape(tmp_path / "data" / "tape").read(0, 2**62).samples, "the tape")
        health = lambda: read_health(tmp_path / "data")  # noqa: E731
        eventually(lambda: (health().buoy or {}).get("supply_v") == 12.5, "the second report")
        buoy = cli.json("status", code=None)["buoy"]
    assert samples.metres()[:, 0] == pytest.approx([0.04, np.nan, -0.5], nan_ok=True)
    assert buoy["supply_v"] == 12.5 and daemon.poll() is None
