"""What the daemon still owes at its start and at its stop."""

import os
import socket
import tty
from contextlib import suppress

import pytest

from drivers import Batch
from drivers.counter import CounterDriver
from station.daemon import service
from tests.rigs.command import eventually
from tests.rigs.hut import FakeHost, lines, tape_samples, write_settings


@pytest.fixture
def terminal():
    """The end that a receiver writes to, and the name of the port."""
    master, slave = os.openpty()
    tty.setraw(slave)
    yield master, os.ttyname(slave)
    os.close(master)
    os.close(slave)


def test_lines_that_wait_in_the_port_at_a_stop_go_on_the_tape(tmp_path, terminal, monkeypatch):
    monkeypatch.setattr("drivers.port.READ_BYTES", 600)
    monkeypatch.setattr(service, "DRAIN_US", 60_000_000)  # in case the machine is loaded
    master, port = terminal
    settings, counts = write_settings(tmp_path, source={"port": port}), list(range(1800, 2200))
    os.write(master, lines(counts))
    daemon = service.Daemon(settings, CounterDriver(settings.source))
    daemon.stop()
    with daemon:
        pass
    assert tape_samples(settings).raw[:, 0].tolist() == counts


def test_a_port_that_never_falls_silent_does_not_hold_up_the_stop(tmp_path, monkeypatch):
    class Endless(CounterDriver):
        def batches(self):
            while True:
                yield Batch.of(self.signal)

        def port_has_input(self):
            return True

    monkeypatch.setattr(service, "DRAIN_US", 10_000)
    settings = write_settings(tmp_path)
    with service.Daemon(settings, Endless(settings.source)) as daemon:
        pass
    assert not daemon._thread.is_alive() and daemon.failure is None


def test_ready_is_sent_again_until_systemd_has_taken_it(tmp_path, terminal, monkeypatch):
    name = f"station-ready-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    settings = write_settings(tmp_path, source={"port": terminal[1]})
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as systemd:
        systemd.bind(f"\0{name}")

        def received():
            messages = []
            with suppress(BlockingIOError):
                while True:
                    messages.append(systemd.recv(500))
            return messages

        for _ in range(2000):  # more than its queue holds
            service.sd_notify("STATUS=another service")
        with service.Daemon(settings, CounterDriver(settings.source)) as daemon:
            assert b"READY=1" not in received()
            daemon._watch()
            daemon._watch()
            assert received().count(b"READY=1") == 1


def test_the_log_names_a_driver_that_fails_on_every_line(tmp_path, terminal, caplog):
    class Broken(CounterDriver):
        def decode(self, data):
            raise ValueError("no such count")

    settings, host = write_settings(tmp_path, source={"port": terminal[1]}), FakeHost()
    with service.Daemon(settings, Broken(settings.source), host) as daemon:
        for faults in (1, 2):
            os.write(terminal[0], b"1984\r\n")
            eventually(lambda faults=faults: daemon.health().driver_faults >= faults, "the line to fail")
            host.true_us += 6_000_000
        eventually(lambda: daemon.health().link == "noise", "the link to be down")
        assert "no such count" in daemon.health().link_trouble
    assert "only noise" not in caplog.text
