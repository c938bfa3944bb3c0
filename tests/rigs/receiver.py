"""A receiver that sends in real time, on a pseudo-terminal or a loopback port."""

import contextlib
import os
import socket
import threading
import time
import tty

from station.monitoring.health import read_health
from station.tape.folder import Tape
from tests.rigs.command import eventually


def ramp(index):
    """A count that names its own sample, for long enough."""
    return 1000 + index % 8000


class Receiver:
    """Sends `count(i)` for sample i. Samples go on being made while nothing is plugged in."""

    def __init__(self, rate_hz=20.0, count=ramp):
        self.sent = []
        self.sending = True
        self._rate_hz, self._count = rate_hz, count
        self._write = None
        self._closing = []
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def plug(self, link):
        """A new pseudo-terminal behind a fixed name, as udev gives one."""
        master, slave = os.openpty()
        tty.setraw(slave)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(slave))
        self._closing = [link.unlink, lambda: os.close(master), lambda: os.close(slave)]
        self._write = lambda data: os.write(master, data)

    def accept(self, server):
        server.settimeout(60)
        peer, _ = server.accept()
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.unplug()
        self._closing, self._write = [peer.close], peer.sendall

    def write(self, data):
        with self._lock:
            self._write(data)

    def unplug(self):
        with self._lock:
            self._write = None
            while self._closing:
                self._closing.pop()()

    def send_more(self, samples):
        wanted = len(self.sent) + samples
        eventually(lambda: len(self.sent) >= wanted, "the receiver")

    def pause(self, settings):
        """Stop sending, and wait until the last sample is on the tape."""
        with self._lock:
            self.sending = False
        eventually(lambda: on_tape(settings)[-1:] == self.sent[-1:], "the last sample to reach the tape")

    def close(self):
        self._stop.set()
        self._thread.join()
        self.unplug()

    def _run(self):
        began, index = time.monotonic(), 0
        while not self._stop.wait(max(began + index / self._rate_hz - time.monotonic(), 0)):
            with self._lock, contextlib.suppress(OSError):
                if self._write and self.sending:
                    self._write(b"%d\r\n" % self._count(index))
                    self.sent.append(self._count(index))
            index += 1


def on_tape(settings):
    """The usable counts that are in view, in order of time."""
    sets = Tape(settings.tape_dir).read(0, 2**62).samples
    return [count for samples in sets for count in samples.raw[samples.usable, 0].tolist()]


def health_of(settings, process):
    """A condition's view of a running daemon: its health, or None before it has written any."""
    assert process.poll() is None, process.log.read_text()
    health = read_health(settings.data_dir)
    return health if health and health.pid == process.pid else None


def wait_for(settings, process, condition=lambda health: True, what="the daemon"):
    return eventually(lambda: (health := health_of(settings, process)) and condition(health) and health, what)
