"""A hut whose faults stay in force until they are ended, so that any of them can meet any other."""

import errno
import os
import sqlite3
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
import sqlalchemy as sa

from drivers import Batch
from station.times import SECOND
from tests.rigs.hut import HALF, Hut

SINGLE_LINES = 24  # come one at a time on each side of an event; the others come in bursts, to save time
LONGEST_SILENCE = 3600  # lines' worth of time between two empty batches
SYNCED_US = 5 * SECOND  # after which a burst is on the tape
POLL_US = 10 * SECOND  # between runs of the jobs while lines come one at a time
NOISE = (b"\xf1#\n" * 3, b"\x00?1984\r\n")
_STATEMENTS = ("do_execute", "do_executemany", "do_execute_no_params")


class Killed(BaseException):
    """Ends the process that was using the database."""


class FaultyHut:
    """A buoy, its link and a station. Only `wait` moves time; the other methods begin or end a fault.

    Use it in a `with` block. Line `n` is sent at `sent_us(n)`, and carries the count `counts([n])`.

    Args:
        settings: The station's. With the framing "sequence", the lines are numbered.
        host: A `FakeHost`. The first line is sent at its present time.
        counts: Returns the counts for an array of line numbers.
        period_us: The true time from one line to the next.
        job_every_us: How often the station's jobs run while lines come in bursts, or none come.
        disk: A `Disk`, if a power cut is to undo what was not synced.
    """

    def __init__(self, settings, host, counts, period_us, job_every_us, disk=None):
        self.settings, self.host, self.counts, self.disk = settings, host, counts, disk
        self.period_us, self.job_every_us, self.first_us = period_us, job_every_us, host.true_us
        self.hut, self.running = None, False
        self.sent = 0  # lines so far
        self.backlog = np.arange(0)  # the lines that the link holds
        self.pace = None  # the lines that the link can pass in one period; None is any number
        self.outage = None
        self.wrong_by = {}  # of the garbled numbers, by line
        self.disk_is_full = self.memory_is_short = False
        self._statements_left, self._failure = None, None
        self._actor = None  # "acquisition" or "processing", while the station's code runs
        self._job_us = host.true_us

    def __enter__(self):
        self._exits = ExitStack()
        self._exits.enter_context(mock.patch("os.write", self._unless_disk_is_full(os.write)))
        self._exits.enter_context(mock.patch("numpy.fft.rfft", self._unless_memory_is_short(np.fft.rfft)))
        for name in _STATEMENTS:
            sa.event.listen(sa.Engine, name, self._before_statement)
            self._exits.callback(sa.event.remove, sa.Engine, name, self._before_statement)
        return self

    def __exit__(self, *_):
        if self.running:
            self.hut.kill()
        self._exits.close()

    def sent_us(self, line):
        return self.first_us + np.rint(np.multiply(line, self.period_us)).astype(np.int64)

    def arrived(self, lines):
        """Called with the numbers of the lines that have just reached the running station."""

    def ended(self, cleanly):
        """Called when the station has stopped, or has been killed."""

    def wait(self, seconds, burst=60):
        """Let time pass, in which the buoy sends and the station works."""
        stop, event = self.sent + round(seconds * SECOND / HALF), self.sent
        while self.sent < stop:
            if len(self.backlog) and self.pace != 0:
                event = self.sent
            quiet, spare = self.sent - event, stop - self.sent - SINGLE_LINES
            if min(quiet, spare) < SINGLE_LINES or self.outage == "noise":
                self._advance(1)
            elif self.running and self.pace != 0 and not self.outage:
                self._advance(min(spare, burst), whole=True)
            else:
                self._advance(min(spare, quiet, LONGEST_SILENCE) if self.running else spare)

    def stall(self):
        """The link holds what is sent, as TCP does."""
        self.pace = 0

    def release(self, lines):
        """The link passes some of its backlog at once."""
        self._deliver(lines)

    def drain(self, pace=None):
        """The link works again, at `pace` times the buoy's rate or else with no limit."""
        self.pace = pace

    def lose(self, lines):
        """The next lines never come."""
        before, self.outage = self.outage, self.outage or "silent"
        self.wait(lines * HALF / SECOND)
        self.outage = before

    def garble(self, by):
        """The next line's number is wrong by this much."""
        self.wrong_by[self.sent] = by

    def cut_link(self, how):
        """No line comes until `mend_link`. The receiver is "silent", gives "noise", or is "unplugged"."""
        self.outage = how
        if how == "unplugged" and self.running:
            self.backlog = self.backlog[:0]
            self._take(self.hut.driver.finish())

    def mend_link(self):
        self.outage = None

    def start(self):
        if self.running:
            return
        with self._acting("acquisition"):
            if self.hut:
                self.hut.start()
            else:
                self.hut = Hut(self.settings, self.host)
        self.running = True

    def stop(self):
        if self.running:
            with self._acting("acquisition"):
                self.hut.acquisition.close()
            self._end(cleanly=True)

    def kill(self):
        if self.running:
            self._end(cleanly=False)

    def power_cut(self, data="lost", names="lost"):
        """The host boots again at once, with no station running. See `Disk` for the arguments."""
        self.kill()
        if self.disk:
            self.disk.cut(data, names)
        self.host.reboot()
        self.set_clock(self.host.error_us / SECOND, synced=False)

    def set_clock(self, error_s, synced):
        """Put the host's clock ahead of the true time, though not before 1970."""
        self.host.error_us, self.host.synced = max(round(error_s * SECOND), -self.host.true_us), synced

    def fill_disk(self):
        self.disk_is_full = True

    def free_disk(self):
        self.disk_is_full = False

    def exhaust_memory(self):
        """Every analysis raises MemoryError until `free_memory`."""
        self.memory_is_short = True

    def free_memory(self):
        self.memory_is_short = False

    def break_database(self, after=0):
        """After this many more SQL statements, all fail until `mend_database`."""
        self._statements_left, self._failure = after, sqlite3.OperationalError

    def kill_at_statement(self, after):
        """After this many more SQL statements, the station or the command that sends one is killed."""
        self._statements_left, self._failure = after, Killed

    def mend_database(self):
        self._statements_left = self._failure = None

    def run_jobs(self):
        if self.running:
            self._job_us = self.host.true_us
            try:
                with self._acting("processing"):
                    self.hut.job.run()
            except Killed:
                self.kill()

    def _end(self, cleanly):
        self.hut.kill()
        self.running, self.backlog = False, self.backlog[:0]
        self.ended(cleanly)

    def _advance(self, lines, whole=False):
        """Move on to the moment when this many more lines have been sent."""
        if whole and self.host.true_us - self._job_us >= self.job_every_us:
            self.host.true_us += SYNCED_US
            self._deliver(0)
            self.run_jobs()
        self.host.true_us = int(self.sent_us(self.sent + lines - 1))
        if self.running and not self.outage:
            self.backlog = np.append(self.backlog, np.arange(self.sent, self.sent + lines))
        self.sent += lines
        self._deliver(None if whole else self.pace)
        every_us = POLL_US if lines == 1 else self.job_every_us
        if not whole and self.host.true_us - self._job_us >= every_us:
            self.run_jobs()

    def _deliver(self, most):
        if not self.running:
            return
        lines, self.backlog = np.split(self.backlog, [len(self.backlog) if most is None else most])
        if len(lines):
            self.arrived(lines)
            self._take(self.hut.driver.decode(self._encode(lines)))
        elif self.outage == "noise" and self.pace != 0:
            self._take(self.hut.driver.decode(NOISE[self.sent % 2]))
        else:
            trouble = "unplugged" if self.outage == "unplugged" else None
            self._take(Batch.of(self.hut.driver.signal, trouble=trouble))

    def _encode(self, lines):
        counts, source = self.counts(lines).tolist(), self.settings.source
        if source.framing == "lines":
            return "".join(f"{count}\r\n" for count in counts).encode()
        numbers = [(n + self.wrong_by.get(n, 0)) % source.sequence_modulus for n in lines.tolist()]
        return "".join(f"{n},{count}\r\n" for n, count in zip(numbers, counts, strict=True)).encode()

    def _take(self, batch):
        with self._acting("acquisition"):
            self.hut.acquisition.take(batch)

    @contextmanager
    def _acting(self, actor):
        """Faults strike the station's code alone, and not the checks of it."""
        self._actor = actor
        try:
            yield
        finally:
            self._actor = None

    def _unless_disk_is_full(self, write):
        def faulty(descriptor, data):
            if self._actor and self.disk_is_full:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(descriptor, data)

        return faulty

    def _unless_memory_is_short(self, transform):
        def faulty(*arguments, **options):
            if self._actor and self.memory_is_short:
                raise MemoryError
            return transform(*arguments, **options)

        return faulty

    def _before_statement(self, *arguments):
        assert self._actor != "acquisition", "acquisition used the database"
        in_memory = not arguments[-1].root_connection.engine.url.database  # it would outlive a kill
        if self._actor is None or self._failure is None or in_memory:
            return
        self._statements_left -= 1
        if self._statements_left < 0:
            failure = self._failure
            if failure is Killed:
                self.mend_database()
            raise failure("disk I/O error")
