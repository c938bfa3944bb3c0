"""A file of the tape that the station's user may not read holds up neither samples nor later rows."""

import os
import shutil
import subprocess

import pytest

from station.processing.processor import Processor
from station.processing.replay import replay
from station.store.database import Database
from station.tape.corrections import recalibrate
from station.tape.folder import Tape
from station.tape.replay import add_to_tape
from station.times import DAY, HOUR, MINUTE
from tests.rigs.command import STATION, eventually, need
from tests.rigs.hut import T0, FakeHost, Hut, batch, everything, sea_counts, stored, write_settings
from tests.rigs.receiver import Receiver, on_tape

SCHEDULE = {"interval": "10m", "samples": 512}
COUNTS = sea_counts((0.5, 2))


def derived_afresh(settings):
    copy = write_settings(settings.path.parent, schedule=SCHEDULE, station={"database": "sqlite:///new.db"})
    with Database(copy.database_url) as database:
        Processor(copy, Tape(copy.tape_dir), database).run()
    return everything(copy)


@pytest.mark.parametrize("suffix", ["tape", "redate"])
@pytest.mark.parametrize("already_derived", [False, True])
@pytest.mark.slow
def test_it_is_passed_over_until_it_can_be_read(tmp_path, refused, suffix, already_derived):
    settings = write_settings(tmp_path, schedule=SCHEDULE)
    add_to_tape(tape := Tape(settings.tape_dir), "test", [batch(COUNTS)])
    recalibrate(tape, tape.files, (1984.0, -100.0))
    if already_derived:
        replay(settings, [])
    before = stored(settings) if already_derived else []
    refused.update(settings.tape_dir.glob(f"*.{suffix}"))
    hut = Hut(settings, FakeHost(T0 + HOUR), job_every_us=MINUTE)
    next_us = hut.send(COUNTS[:2000], burst=20)
    assert stored(settings, start_us=T0 + HOUR)[0]["quality"] == "good"
    assert stored(settings)[: len(before)] == before
    assert f".{suffix}: Permission denied" in hut.job.heartbeat.health.unreadable_tape
    refused.clear()
    hut.send(COUNTS[2000:], next_us, burst=20)
    assert hut.job.heartbeat.health.unreadable_tape is None
    hut.stop()
    assert everything(settings) == derived_afresh(settings)


def test_the_real_daemon_starts_beside_a_file_that_only_another_user_may_read(cli, tmp_path):
    if os.geteuid():
        pytest.skip("giving a file to another user takes root")
    as_a_user = [
        need(shutil.which("setpriv"), "setpriv"),
        "--bounding-set=-dac_override,-dac_read_search",
        STATION,
    ]
    source = {"port": str(tmp_path / "tty"), "rate_hz": 20}
    settings = write_settings(tmp_path, source=source, schedule={"interval": "2s", "samples": 32})
    add_to_tape(Tape(settings.tape_dir), "test", [batch(COUNTS, T0 - 900 * DAY)])
    (path,) = settings.tape_dir.glob("*.tape")
    shutil.chown(path, "nobody")
    path.chmod(0o600)

    def run(*arguments):
        return subprocess.run([*as_a_user, *arguments], cwd=tmp_path, capture_output=True, text=True)

    receiver = Receiver()
    receiver.plug(tmp_path / "tty")
    with subprocess.Popen([*as_a_user, "run"], cwd=tmp_path, stderr=subprocess.DEVNULL) as daemon:
        try:
            eventually(lambda: daemon.poll() is not None or len(on_tape(settings)) > len(COUNTS), "samples")
            assert daemon.poll() is None
            eventually(lambda: stored(settings, start_us=T0), "a row")
            eventually(lambda: path.name in run("status").stdout, "status to name the file")
            export = run("export", "--format", "samples")
            assert export.returncode == 2 and path.name in export.stderr  # it must not leave them out
        finally:
            daemon.kill()
            receiver.close()
