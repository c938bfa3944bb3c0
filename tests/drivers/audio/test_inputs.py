"""Live sound through real pipes, sockets and processes."""

import itertools
import os
import socket
from contextlib import closing
from pathlib import Path

import pytest

from drivers import DriverError
from drivers.audio import AudioDriver, AudioOptions
from tests.rigs.sound import counted, pcm, subcarrier, wav

pytestmark = pytest.mark.real_time  # they wait on real pipes, sockets and processes

PATIENCE = 240  # batches; they come four times a second at least


def listening(**options):
    return closing(AudioDriver(AudioOptions(sample_rate_hz=1000, **options)))


def until_trouble(batches):
    """The counts of the next connection that gives any, and why it ended."""
    counts = []
    for batch in itertools.islice(batches, PATIENCE):
        counts += batch.raw[batch.usable, 0].tolist()
        if counts and batch.trouble:
            return counts, batch.trouble
    pytest.fail("the sound never came, or never ended")


def test_a_named_pipe_is_awaited_and_outlives_its_writers(tmp_path):
    pipe = tmp_path / "sound"
    with listening(port=str(pipe)) as driver:
        batches = driver.batches()
        assert "No such file" in next(batch.trouble for batch in batches if batch.trouble)
        os.mkfifo(pipe)
        assert not len(next(batches))
        for sound in (pcm(subcarrier(4, 1000)), wav(subcarrier(4, 2000), 2000, width=3)):
            pipe.write_bytes(sound)
            assert until_trouble(batches)[0] == pytest.approx(counted(4), abs=1)


def test_sound_on_a_loopback_port():
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        listening(port=f"socket://127.0.0.1:{server.getsockname()[1]}") as driver,
    ):
        batches = driver.batches()
        next(batches)
        with server.accept()[0] as peer:
            peer.sendall(pcm(subcarrier(4, 1000)))
        counts, trouble = until_trouble(batches)
    assert counts == pytest.approx(counted(4), abs=1) and "stopped giving sound" in trouble


def test_a_recorder_that_hangs_is_ended_and_started_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sound.wav").write_bytes(wav(subcarrier(2)))
    command = ("sh", "-c", "echo $$ >> started; cat sound.wav; exec sleep 60")
    with listening(command=command, reopen_after_s=0.5) as driver:
        batches = driver.batches()
        assert until_trouble(batches)[0] == pytest.approx(counted(2), abs=1)
        assert any(len(batch) for batch in itertools.islice(batches, PATIENCE))
    started = Path("started").read_text().split()
    assert len(started) >= 2 and not any(Path("/proc", pid).exists() for pid in started)


def test_an_old_recording_is_not_taken_for_todays_sea(tmp_path):
    (tmp_path / "old.wav").write_bytes(wav(subcarrier(2)))
    with listening(port=str(tmp_path / "old.wav")) as driver, pytest.raises(DriverError, match="replay"):
        next(driver.batches())
