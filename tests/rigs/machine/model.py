"""What was really sent and when, and how much of that the station could know. It uses none of its code."""

from array import array
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from math import inf
from typing import NamedTuple

import numpy as np

SECOND = 1_000_000
MINUTE, HOUR = 60 * SECOND, 3600 * SECOND
PERIOD_US = 500_005  # a crystal that is 10 ppm slow
ZERO, COUNTS_PER_M = 50_000, -4000  # so fine that a count tells one sample from its neighbours
CALM_M, STORM_M, THRESHOLD_M = 1.0, 4.5, 2.5
RISE_LINES = 240  # from one height to the other

ON_DISK_US = 5 * SECOND
RIGHT_US = 750_000  # a time is right within one sample, and half a sample for the grid of a record
CLOCK_NOTICED_US = 5 * SECOND  # a sample this near to a step of the clock may be dated by either side
CLOCK_MENDED_US = 20 * HOUR  # a clock that is set after a day may have drifted, and so proves nothing
DRIFTED_US = 10 * MINUTE  # no tape of an earlier boot is moved for an error as small as this
GAP_DISPROVED_US = 25 * MINUTE  # the station keeps a gap open to doubt for half an hour
LONGEST_BACKLOG_US = 6 * HOUR  # no link holds lines for longer, so later ones are taken for new
PAUSE_PROVED_US = 6 * MINUTE  # until then, unbroken numbers that stay late may be a slow backlog
BACKLOG_ENDS_US = 15 * SECOND  # after a longer silence, the rest of a backlog may have been lost
CAUGHT_UP_US = 25 * SECOND  # lines at their own pace show after 20 s that a backlog is over; then the sync
FIRST_BACKLOG_US = MINUTE  # on a new tape
LONGEST_JUMP = 7200  # of sequence numbers; a longer one is taken for a restart of the sender


class Sea:
    """A sum of waves with a peak period of 8 s. Its Hm0 changes when `turn` is called."""

    def __init__(self, seed, hm0_m=CALM_M):
        rng = np.random.default_rng(seed)
        hz = np.linspace(0.08, 0.5, 96) + rng.uniform(0, 0.004, 96)
        energy = hz**-5 * np.exp(-1.25 * (8 * hz) ** -4)
        self._amplitudes = np.sqrt(energy / energy.sum() / 8)  # for an Hm0 of 1 m
        self._turns, self._phases = hz * PERIOD_US / SECOND, rng.random(96)
        self._lines, self._heights_m = [0], [hm0_m]

    def turn(self, line, hm0_m):
        line = max(line, self._lines[-1])
        self._lines += [line + 1, line + RISE_LINES]
        self._heights_m += [self._heights_m[-1], hm0_m]

    def hm0_m(self, lines):
        return np.interp(lines, self._lines, self._heights_m)

    def counts(self, lines):
        turns = np.outer(lines, self._turns) + self._phases
        waves = np.sin((2 * np.pi * (turns - np.floor(turns))).astype(np.float32)) * self._amplitudes
        return np.rint(ZERO + COUNTS_PER_M * self.hm0_m(lines) * waves.sum(axis=1)).astype(np.int32)


@dataclass
class Clock:
    """The state of the host's clock, from `since_us` until the next."""

    since_us: int
    boot: str
    error_us: int
    synced: bool
    seen: bool = False  # by a station that ran for long enough, and could write

    @property
    def misleads(self):
        """A clock that is far behind and yet synchronised makes all earlier tape look as if it were ahead."""
        return self.synced and self.error_us < -DRIFTED_US


@dataclass
class Run:
    """One life of the station's process."""

    started_us: int
    ended_us: float = inf
    due: int = 0  # how many of its first samples must be on the tape
    arrived_us: array = field(default_factory=lambda: array("q"))  # for each sample that came, in order
    lines: array = field(default_factory=lambda: array("q"))
    counts: array = field(default_factory=lambda: array("q"))
    unplugged: list = field(default_factory=list)  # the first line after each time that the port closed

    def add(self, time_us, lines, counts):
        self.arrived_us.extend([time_us] * len(lines))
        self.lines.extend(lines.tolist())
        self.counts.extend(counts.tolist())


class Replay(NamedTuple):
    start_us: int
    counts: np.ndarray
    hm0_m: np.ndarray
    true: bool  # a log of this buoy at this time, and not another file

    @property
    def stop_us(self):
        return self.start_us + len(self.counts) * SECOND // 2


class Truth(NamedTuple):
    """For each sample that arrived, and once more for each other time that it may be given."""

    count: np.ndarray
    hm0_m: np.ndarray
    earliest_us: np.ndarray
    latest_us: np.ndarray
    certain: np.ndarray  # it must be on the tape, and the station could know its time
    vouched: np.ndarray  # moreover, it came on time under a synchronised clock

    def where(self, chosen):
        return Truth(*(column[chosen] for column in self))


class Model:
    def __init__(self, seed, first_us, modulus):
        self.sea, self.first_us, self.modulus = Sea(seed), first_us, modulus
        self.clocks, self.runs, self.replays = [], [], []
        self.garbled = set()  # the lines whose numbers were wrong

    def sent_us(self, lines):
        return self.first_us + lines * PERIOD_US

    def truth(self):
        """Return the times that each sample may have in a record that admits no doubt."""
        parts = [part for run in self.runs if run.lines for part in self._truth_of(run)]
        for replay in self.replays:
            times, no = replay.start_us + np.arange(len(replay.counts)) * SECOND // 2, replay.counts < 0
            parts.append(Truth(replay.counts, replay.hm0_m, times, times, no, no))
        empty = Truth(*[np.arange(0)] * 4, *[np.zeros(0, bool)] * 2)
        return Truth(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def _truth_of(self, run):
        arrived_us, lines, counts = map(np.array, (run.arrived_us, run.lines, run.counts))
        earliest_us, latest_us, placed = self._placed_by_link(run, lines, arrived_us)
        since_us = [clock.since_us for clock in self.clocks]
        before, now, after = (
            np.searchsorted(since_us, times) - 1
            for times in (earliest_us - CLOCK_NOTICED_US, arrived_us, arrived_us + CLOCK_NOTICED_US)
        )
        boot = self.clocks[now[0]].boot
        own = [i for i, clock in enumerate(self.clocks) if clock.boot == boot]
        before, after = np.clip(before, own[0], own[-1]), np.clip(after, own[0], own[-1])

        def throughout(flags):
            failures = np.cumsum([0, *(not flag for flag in flags)])
            return failures[after + 1] == failures[before]

        dated = throughout(map(self._could_be_known, range(len(self.clocks))))
        certain = dated & placed & (np.arange(len(lines)) < run.due) & ~self._covered(earliest_us)
        vouched = certain & throughout(clock.synced for clock in self.clocks)
        truth = Truth(counts, self.sea.hm0_m(lines), earliest_us, latest_us, certain, vouched)
        yield truth
        # An unverified clock that looks right cannot be told from one that is.
        for error_us in {self.clocks[i].error_us for i in own} - {0}:
            other = truth.where(~dated)
            yield other._replace(
                earliest_us=other.earliest_us + error_us, latest_us=other.latest_us + error_us
            )

    def _covered(self, times_us):
        """Find the times that were already given out by a clock that was ahead, and that is left to stand.

        That is a synchronised one, or one whose error may be drift. The tape then shows the first written.
        """
        covered = np.zeros(len(times_us), bool)
        for i, (clock, following) in enumerate(pairwise(self.clocks)):
            if not self._could_be_known(i) and (clock.synced or self._shown_error_us(i) < DRIFTED_US):
                until_us = following.since_us + clock.error_us + CLOCK_NOTICED_US
                covered |= (following.since_us < times_us) & (times_us < until_us)
        return covered

    def _shown_error_us(self, index):
        """How far ahead a clock can be seen to have been. A reboot hides as much as the station was off for.

        Unless that boot ever had a synchronised clock, nothing tells that time from an error of the clock.
        """
        clock, following = self.clocks[index : index + 2]
        own = [other for other in self.clocks if other.boot == clock.boot]
        if following.boot == clock.boot or any(other.synced and other.seen for other in own):
            return clock.error_us
        ended_us = max((run.ended_us for run in self.runs if run.ended_us <= following.since_us), default=0)
        started_us = min((run.started_us for run in self.runs if run.ended_us > ended_us), default=ended_us)
        return clock.error_us - (started_us - ended_us if ended_us else 0)

    def _could_be_known(self, index):
        """Whether the station had, or was later given, the true time of what came under a clock."""
        clock = self.clocks[index]
        if any(other.misleads for other in self.clocks[index:]):
            return False
        if clock.synced:
            return not clock.error_us
        if not any(other.error_us for other in self.clocks):
            return True
        own = [other for other in self.clocks if other.boot == clock.boot]
        if any(other.synced and other.error_us for other in own):
            return False  # nothing says which of two synchronised clocks was the right one
        later = (other for other in own if other.since_us >= clock.since_us and other.synced and other.seen)
        return any(other.since_us - own[0].since_us < CLOCK_MENDED_US for other in later)

    def _placed_by_link(self, run, lines, arrived_us):
        """Return the earliest and latest time that each line may get, and whether it must get its own.

        A line that came on time fixes the time of all that can be counted from it.
        """
        sent_us, order = self.sent_us(lines), np.arange(len(lines))
        on_time = arrived_us - sent_us < PERIOD_US // 2
        jumps = np.diff(lines, prepend=lines[0] - 1)
        broken = jumps > (min(self.modulus - 1, LONGEST_JUMP) if self.modulus else 1)
        reopened = np.diff(np.searchsorted(run.unplugged, lines, "right"), prepend=0) > 0
        chain = np.cumsum(broken | reopened)
        last = np.maximum.accumulate(np.where(on_time, order, 0))
        following = np.minimum.accumulate(np.where(on_time, order, order[-1])[::-1])[::-1]
        from_last = on_time[last] & (chain[last] == chain)
        from_next = on_time[following] & (chain[following] == chain)
        from_next &= arrived_us[following] - arrived_us < GAP_DISPROVED_US
        if self.modulus:
            placed = from_last | (from_next & (chain == chain[last]))
        else:
            # Late lines next to lost ones may have been sent before the loss or after it.
            placed = from_next & (chain == chain[last])
        placed = (placed & (arrived_us - sent_us < LONGEST_BACKLOG_US)) | on_time
        # The station can see that a kill or a stop cut a backlog short, and so its records must say so.
        cut_short = run.ended_us - arrived_us[-1] < BACKLOG_ENDS_US
        exact = placed | (cut_short & from_last & (chain == chain[-1]) & ~on_time[following])
        exact &= arrived_us - sent_us < LONGEST_BACKLOG_US
        # A run's first backlog has no line before it to count from. Lines that then come on time look just
        # like the rest of a longer backlog on a slow link, so a kill at that stage leaves a guess.
        if not on_time[0] and run.ended_us - arrived_us[on_time.argmax()] < CAUGHT_UP_US:
            placed = np.zeros(len(lines), bool)
        if self.modulus and not on_time[-1] and (jumps[-1] > 1 or lines[-1] in self.garbled):
            placed[-1] = False  # only a next line could tell a jump from a garbled number
        if self.modulus:  # a loss of whole turns of the numbers shows only in time
            for at in np.flatnonzero(broken & (jumps % self.modulus == 1)):
                hidden = ~on_time & (last == last[at - 1])  # it may have been anywhere in this backlog
                placed, exact = placed & ~hidden, exact & ~hidden
                if sent_us[-1] - sent_us[at] < PAUSE_PROVED_US:
                    placed[at:] = False
        new_tape = not any(other.due for other in takewhile(lambda other: other is not run, self.runs))
        if new_tape and not on_time[arrived_us - arrived_us[0] < FIRST_BACKLOG_US].any():
            # With no sample before it, a long backlog cannot be told from a sender that has another rate.
            return sent_us, sent_us + arrived_us[0] - sent_us[0], np.zeros(len(lines), bool)
        earliest_us = np.where(exact, sent_us, sent_us[last])
        return earliest_us, np.where(exact, sent_us, arrived_us), placed
