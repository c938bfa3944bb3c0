"""The real `station run` process, with the real scheduler, ports and databases."""

import math
import os
import signal
import socket
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest

from station.console.backend import peer_status
from station.locks import is_locked
from station.monitoring.status import station_status
from station.processing.processor import Processor
from station.processing.replay import replay
from station.store.database import Database
from station.tape.folder import Tape
from station.times import HOUR, SECOND, floor_to, parse_time
from tests.rigs.command import eventually, need
from tests.rigs.hut import batch, lines, sea_counts, stored, tape_samples, write_settings
from tests.rigs.postgres import PASSWORD
from tests.rigs.receiver import Receiver, on_tape, wait_for

RATE_HZ = 20
SCHEDULE = {"interval": "2s", "samples": 32}


@pytest.fixture
def receiver():
    made = Receiver(RATE_HZ)
    yield made
    made.close()


def fast_station(folder, source=None, **tables):
    source = {"port": str(folder / "tty"), "rate_hz": RATE_HZ} | (source or {})
    return write_settings(folder, source=source, schedule=SCHEDULE, **tables)


def stop(process):
    process.send_signal(signal.SIGTERM)
    assert process.wait(30) == 0, process.log.read_text()
    assert "Traceback" not in process.log.read_text()


def assert_rows_follow_from_the_tape(settings):
    """The database is what an undisturbed processor makes of the same tape, with every slot once."""
    station = {"name": settings.name, "database": "sqlite:///rebuilt.db", "data_dir": str(settings.data_dir)}
    fresh = fast_station(settings.path.parent / "rebuilt", station=station)
    for each in (settings, fresh):
        with Database(each.database_url) as database:
            Processor(each, Tape(each.tape_dir), database).run()
    rows, expected = stored(settings), stored(fresh)
    assert expected and rows[: len(expected)] == expected
    assert set(np.diff([parse_time(row["start"]) for row in rows if row["kind"] == "scheduled"])) == {
        2 * SECOND
    }


def alarm_codes(cli):
    return [alarm["code"] for alarm in cli.json("status", code=None)["alarms"]]


def test_counts_on_a_pseudo_terminal_become_a_record(cli, tmp_path):
    """At the real 2 Hz, on a host whose zone has daylight saving and an odd offset."""
    schedule = {"interval": "4s", "samples": 16}
    analysis = {"counter_correction": False, "buoy_correction": False}
    settings = write_settings(
        tmp_path, source={"port": str(tmp_path / "tty")}, schedule=schedule, analysis=analysis
    )
    with closing(Receiver(2.0, lambda i: round(1984 - 60 * math.sin(math.pi * i / 3.9)))) as receiver:
        began_us = time.time_ns() // 1000
        receiver.plug(tmp_path / "tty")
        daemon = cli.start("run", env={"TZ": "Australia/Lord_Howe"})
        record = eventually(lambda: [r for r in stored(settings) if r["missing_samples"] == 0], "a record")[0]
        status = cli.json("status")
        receiver.pause(settings)
        stop(daemon)
    assert record["quality"] == "good"
    assert record["hm0_m"] == pytest.approx(4 * 60 / 119.04 / math.sqrt(2), rel=0.1)  # of just two waves
    assert parse_time(record["start"]) % (4 * SECOND) == 0
    assert abs(parse_time(record["start"]) - began_us) < 60 * SECOND
    assert (status["state"], status["running"], status["storm"], status["link"]["state"]) == (
        "ok",
        True,
        False,
        "up",
    )
    assert [job["name"] for job in status["jobs"]] == ["records", "storm_watch", "heartbeat", "housekeeping"]
    assert all(
        0 <= parse_time(job["next_run"]) - parse_time(status["time"]) <= HOUR for job in status["jobs"]
    )
    exported = cli("export", "--format", "samples", "--output", "-").stdout.splitlines()
    assert [int(row.split(",")[1]) for row in exported[1:] if row.split(",")[1]] == receiver.sent
    down = cli.json("status", code=2)
    assert (down["state"], down["running"]) == ("critical", False) and down["latest"] and down["last_sample"]


def test_a_port_that_is_absent_unplugged_or_noisy_is_tried_for_ever(cli, tmp_path, receiver):
    settings = fast_station(tmp_path)
    daemon = cli.start("run")
    wait_for(settings, daemon, lambda health: health.link == "no_port")
    eventually(lambda: "does not exist" in cli("status", code=None).stdout, "status to name the cause")
    for _ in range(2):
        receiver.sending = True
        receiver.plug(tmp_path / "tty")
        wait_for(settings, daemon, lambda health: health.link == "up")
        receiver.pause(settings)
        receiver.write(b"\xfe#\n" * 20_000 + b"\xaa" * 100_000 + b"\n")
        receiver.unplug()
        wait_for(settings, daemon, lambda health: health.link == "no_port")
    stop(daemon)
    assert on_tape(settings) == receiver.sent
    assert tape_samples(settings).time_us[-1] < time.time_ns() // 1000 + SECOND  # the noise took no time
    assert sum("port" in line for line in daemon.log.read_text().splitlines() if "record" not in line) <= 8
    assert_rows_follow_from_the_tape(settings)


def test_a_tcp_peer_that_closes_or_goes_quiet_is_called_again(cli, tmp_path, receiver):
    with socket.create_server(("127.0.0.1", 0)) as server:
        source = {"port": f"socket://127.0.0.1:{server.getsockname()[1]}", "reopen_after_s": 3}
        settings = fast_station(tmp_path, source)
        daemon = cli.start("run")
        receiver.accept(server)
        receiver.send_more(30)
        receiver.unplug()
        receiver.accept(server)
        receiver.send_more(30)
        receiver.sending = False
        receiver.accept(server)  # the daemon gave up on the quiet one
        receiver.sending = True
        receiver.send_more(60)
        receiver.pause(settings)
        stop(daemon)
    assert on_tape(settings) == receiver.sent
    assert_rows_follow_from_the_tape(settings)


def test_kill_9_costs_at_most_five_seconds(cli, tmp_path, receiver, database_url):
    settings = fast_station(tmp_path, station={"database": database_url})
    receiver.plug(tmp_path / "tty")
    kills = []
    for lifetime_s in (0.0, 6.3):
        daemon = cli.start("run")
        wait_for(settings, daemon)
        time.sleep(lifetime_s)
        daemon.kill()
        kills.append(len(receiver.sent))
        daemon.wait()
    daemon = cli.start("run")
    wait_for(settings, daemon, lambda health: health.link == "up")
    receiver.pause(settings)
    stop(daemon)
    kept = on_tape(settings)
    assert kept == sorted(set(kept))
    lost = [i for i, count in enumerate(receiver.sent) if count not in kept]
    # What waited in the port while the first daemon started was read just before it was killed.
    assert all(i <= kills[0] or kills[1] - 5 * RATE_HZ <= i <= kills[1] for i in lost)
    assert_rows_follow_from_the_tape(settings)
    assert cli.json("db", "check")["ok"]


def test_rows_catch_up_after_postgresql_was_down(cli, tmp_path, receiver, own_postgres):
    settings = fast_station(tmp_path, station={"database": own_postgres.new_database()})
    own_postgres.stop()
    receiver.plug(tmp_path / "tty")
    daemon = cli.start("run")
    wait_for(settings, daemon, lambda health: health.backlog_records > 1 and health.processing_trouble)
    down = cli("status", "--json", code=1).stdout
    assert '"backlog_records": 0' not in down and '"running": true' in down and '"backlog"' in down
    own_postgres.start()
    eventually(lambda: stored(settings), "the first rows")
    with own_postgres.connect(settings.database_url.rpartition("/")[2]) as blocker:
        blocker.execute("LOCK TABLE stations IN EXCLUSIVE MODE")  # holds the daemon in the middle of a write
        waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
        eventually(lambda: blocker.execute(waiting).fetchone()[0], "a write to be under way")
        own_postgres.stop()
        blocker.close()
    own_postgres.start()
    count = len(stored(settings))
    eventually(lambda: len(stored(settings)) > count, "more rows")
    receiver.pause(settings)
    stop(daemon)
    assert on_tape(settings) == receiver.sent
    assert_rows_follow_from_the_tape(settings)
    assert PASSWORD not in daemon.log.read_text() + down + (settings.data_dir / "health.json").read_text()


def test_a_locked_sqlite_file_holds_up_neither_samples_nor_status(cli, tmp_path, receiver):
    settings = fast_station(tmp_path)
    cli("db", "upgrade")
    receiver.plug(tmp_path / "tty")
    with closing(sqlite3.connect(settings.data_dir / "station.db", isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        daemon = cli.start("run")
        wait_for(settings, daemon, lambda health: health.backlog_records > 1)
        assert cli.json("status", code=None)["backlog_records"] > 1
        eventually(lambda: on_tape(settings), "the tape's first sync")
        assert not stored(settings)
    eventually(lambda: stored(settings), "the rows")
    cli("db", "backup", "copy.db")
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT count(*) FROM records").fetchone()[0]
    receiver.pause(settings)
    stop(daemon)
    assert on_tape(settings) == receiver.sent
    assert_rows_follow_from_the_tape(settings)


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    mounted = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "none", folder], capture_output=True)
    if mounted.returncode:
        pytest.skip("a small disk cannot be mounted here; it takes root")
    yield folder
    subprocess.run(["umount", "-l", folder], check=True)


def test_a_full_disk_loses_nothing_once_there_is_room(small_disk, cli, tmp_path):
    settings = fast_station(tmp_path, {"rate_hz": 400})  # fast enough to fill the page that the file has
    with closing(Receiver(400)) as receiver:
        daemon = cli.start("run")
        wait_for(settings, daemon)
        eventually(lambda: "disk" in alarm_codes(cli), "the warning")
        with pytest.raises(OSError, match="No space"):
            (small_disk / "filler").write_bytes(bytes(5_000_000))
        receiver.plug(tmp_path / "tty")
        wait_for(settings, daemon, lambda health: health.tape_trouble and health.held_samples)
        assert cli.json("status", code=2)["running"]
        (small_disk / "filler").unlink()
        receiver.pause(settings)
        wait_for(settings, daemon, lambda health: not (health.tape_trouble or health.processing_trouble))
        stop(daemon)
    assert on_tape(settings) == receiver.sent
    assert_rows_follow_from_the_tape(settings)


def test_a_card_that_has_gone_read_only_can_still_be_read(small_disk, cli, tmp_path):
    settings = write_settings(tmp_path)
    replay(settings, [batch(sea_counts((1, 2)))])
    before = stored(settings)
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    assert before and stored(settings) == before
    cli("db", "backup", "copy.db")
    assert stored(write_settings(tmp_path, station={"database": "sqlite:///copy.db"})) == before


def test_a_second_daemon_on_the_folder_is_refused(cli, tmp_path):
    settings = fast_station(tmp_path)
    daemon = wait_for(settings, cli.start("run"))
    assert f"(process {daemon.pid}) is already running" in cli.refused("run")


def test_stations_that_start_together_share_one_postgresql(cli, tmp_path, postgres_url):
    source = {"driver": "simulator", "speed": 0, "start": "2026-03-01", "duration": "7h", "faults_per_day": 0}
    stations = [
        write_settings(
            tmp_path / name,
            station={"name": name, "database": postgres_url},
            source=source | {"hm0_m": height},
        )
        for name, height in (("a", 1), ("b'; --", 2), ("c", 4))
    ]
    for daemon in [cli.start("run", "-c", settings.path) for settings in stations]:
        assert daemon.wait(100) == 0 and "ERROR" not in daemon.log.read_text()
    for settings in stations:
        heights = [record["hm0_m"] for record in stored(settings)]
        assert heights == pytest.approx([settings.source.hm0_m] * 3, rel=0.2)


def test_a_second_station_of_the_same_name_keeps_its_samples_and_writes_no_row(cli, tmp_path, postgres_url):
    first, second = (
        write_settings(
            tmp_path / folder,
            station={"database": postgres_url},
            source={"driver": "simulator", "rate_hz": RATE_HZ, "faults_per_day": 0, "hm0_m": height},
            schedule=SCHEDULE,
        )
        for folder, height in (("first", 1), ("second", 4))
    )
    owner = cli.start("run", "-c", first.path)
    eventually(lambda: stored(first), "a record")
    rival = cli.start("run", "-c", second.path)
    wait_for(second, rival, lambda health: "another data folder" in (health.processing_trouble or ""))
    eventually(lambda: len(on_tape(second)) > 2 * RATE_HZ, "the second station's tape")
    stop(rival)
    assert "its own station.name" in cli.refused("reprocess", "-c", second.path)
    stop(owner)
    with Database(postgres_url) as database, database.read() as connection:
        seen = peer_status(connection, first.name, time.time_ns() // 1000)
    assert not seen["running"] and "was stopped" in seen["alarms"][0]["message"]
    assert_rows_follow_from_the_tape(first)


def test_a_data_folder_that_is_moved_away_is_begun_again(cli, tmp_path, receiver):
    settings = fast_station(tmp_path)
    receiver.plug(tmp_path / "tty")
    daemon = cli.start("run")
    eventually(lambda: on_tape(settings), "the tape")
    settings.data_dir.rename(tmp_path / "moved")
    eventually(lambda: "moved or replaced" in daemon.log.read_text() and on_tape(settings), "the new folder")
    assert is_locked(settings.data_dir)
    receiver.pause(settings)
    stop(daemon)
    for path in (tmp_path / "moved" / "tape").iterdir():
        (settings.tape_dir / path.name).hardlink_to(path)
    assert on_tape(settings) == receiver.sent


def test_a_paced_replay_that_is_interrupted_says_so(cli, tmp_path):
    settings = write_settings(tmp_path)
    (tmp_path / "log.txt").write_bytes(lines(sea_counts((1, 2))))
    replaying = cli.start("replay", "log.txt", "--start", "2026-03-01", "--speed", "2")
    wait_for(settings, replaying)
    replaying.send_signal(signal.SIGINT)
    assert replaying.wait(30) == 130 and replaying.stdout.read() == ""
    assert "Replay again to finish" in replaying.log.read_text()


def test_a_simulation_left_in_a_real_station_and_a_new_name_are_pointed_out(cli, tmp_path):
    tomorrow_us = floor_to(time.time_ns() // 1000 + 48 * HOUR, 3 * HOUR)
    replay(write_settings(tmp_path, station={"name": "trial"}), [batch(sea_counts((1, 2)), tomorrow_us)])
    settings = write_settings(tmp_path, source={"port": str(tmp_path / "tty")})
    replay(settings, [])
    daemon = cli.start("run")
    wait_for(settings, daemon)
    with Database(settings.database_url) as database:
        assert "future_records" in [alarm["code"] for alarm in station_status(settings, database)["alarms"]]
    assert "last written by the station 'trial'" in daemon.log.read_text()


def test_a_real_clock_that_boots_in_1970_and_steps_both_ways(cli, tmp_path, receiver):
    library = need(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None), "libfaketime")
    settings, offset = fast_station(tmp_path), tmp_path / "offset"

    def set_clock(error_s):
        (tmp_path / "next").write_text(f"{error_s:+d}")
        (tmp_path / "next").replace(offset)

    set_clock(1000 - round(time.time()))
    env = {"LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1"}
    receiver.plug(tmp_path / "tty")
    daemon = cli.start(
        "run", env=env | {"FAKETIME_DONT_FAKE_MONOTONIC": "1", "FAKETIME_FORCE_MONOTONIC_FIX": "0"}
    )
    wait_for(settings, daemon, lambda health: health.clock == "unset" and health.counts)
    assert "clock" in alarm_codes(cli) and not stored(settings)
    set_clock(3600)
    eventually(lambda: stored(settings), "rows after the step forward")
    set_clock(0)
    if wait_for(settings, daemon).clock == "synchronised":
        pytest.skip("this machine vouches for any clock, so the step back would stand")
    stepped_us = time.time_ns() // 1000
    latest_us = lambda: max((parse_time(row["start"]) for row in stored(settings)), default=0)  # noqa: E731
    eventually(lambda: stepped_us < latest_us() < stepped_us + HOUR // 2, "rows after the step back")
    receiver.pause(settings)
    stop(daemon)
    assert on_tape(settings) == receiver.sent
    assert abs(tape_samples(settings).time_us[0] - stepped_us) < 100 * SECOND
    assert_rows_follow_from_the_tape(settings)


FAULTY_DRIVER = """
import os, time, warnings
from drivers.counter import CounterDriver

decode = CounterDriver.decode

def faulty(self, data):
    while os.path.exists("hang"):
        time.sleep(0.1)
    print(data)
    warnings.warn(repr(data))
    if b"?" in data:
        raise ValueError("no such count")
    return decode(self, data)

CounterDriver.decode = faulty
"""


def test_output_that_is_blocked_and_a_driver_that_raises_cost_no_sample(cli, tmp_path, receiver):
    """Standard error and output are a full pipe, and systemd's socket is full too."""
    settings = fast_station(tmp_path)
    (tmp_path / "sitecustomize.py").write_text(FAULTY_DRIVER)
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, bytes(4096))
    os.set_blocking(writing, True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0station-full-{os.getpid()}")
        env = {"NOTIFY_SOCKET": f"@station-full-{os.getpid()}", "WATCHDOG_USEC": "40000"}
        receiver.plug(tmp_path / "tty")
        daemon = cli.start("run", env=env | {"PYTHONPATH": str(tmp_path)}, stdout=writing, stderr=writing)
        wait_for(settings, daemon, lambda health: health.link == "up")
        receiver.write(b"?\r\n")
        receiver.send_more(RATE_HZ)
        health = wait_for(settings, daemon, lambda health: health.driver_faults)
        assert health.link == "up" and "ValueError: no such count" in health.driver_trouble
        receiver.pause(settings)
        stop(daemon)
    os.close(reading)
    os.close(writing)
    assert on_tape(settings) == receiver.sent


def test_a_silent_buoy_feeds_the_watchdog_and_a_hung_reader_does_not(cli, tmp_path):
    fast_station(tmp_path)
    (tmp_path / "sitecustomize.py").write_text(FAULTY_DRIVER)
    master, slave = os.openpty()
    (tmp_path / "tty").symlink_to(os.ttyname(slave))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"station-test-{os.getpid()}"
        systemd.bind("\0" + name)
        systemd.settimeout(60)
        env = {"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "2000000", "PYTHONPATH": str(tmp_path)}

        def heard_until(wanted):
            messages = [systemd.recv(500).decode()]
            while not messages[-1].startswith(wanted):
                messages.append(systemd.recv(500).decode())
            return messages

        daemon = cli.start("run", env=env)
        heard_until("READY=1")
        heard_until("STATUS=link silent")
        heard_until("WATCHDOG=1")
        (tmp_path / "hang").touch()
        os.write(master, b"1984\n")
        for _ in range(20):
            if "WATCHDOG=1" not in heard_until("STATUS="):
                break
        else:
            pytest.fail("the pings went on")
        (tmp_path / "hang").unlink()
        eventually(lambda: "has hung" in daemon.log.read_text(), "the log")
        heard_until("WATCHDOG=1")
        daemon.terminate()
        heard_until("STOPPING=1")
        assert daemon.wait(30) == 0
    os.close(master)
    os.close(slave)
