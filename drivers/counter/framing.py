"""The counter's framings: a count to a line, numbered lines, and binary words."""

import re
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from drivers.interface import Status
from drivers.lines import LineFramer, Sequencer, tidy

Counts = tuple[NDArray[np.int32], NDArray[np.uint8]]

NOISE_LINES = 20  # after so many unreadable lines in a row, a number of one or two digits is chance
_COUNT = re.compile(rb"\+?(\d{1,10})(?:\.0*)?")
_NUMBERED = re.compile(rb"(\d{1,9})\s*[\s,;:]\s*(\S*)")


class Framing(Protocol):
    def decode(self, data: bytes) -> Counts: ...

    def finish(self) -> Counts: ...


def _counts(places: list[int | Status]) -> Counts:
    raw = [0 if isinstance(place, Status) else place for place in places]
    status = [place if isinstance(place, Status) else Status.GOOD for place in places]
    return np.array(raw, np.int32), np.array(status, np.uint8)


class Lines:
    """One decimal count to a line.

    A line that lost some digits, or its end, still reads as a number. It is known by its length, and by
    the part of it that lies within `reach`, the counts that the sea can move in one sample, of the last.
    """

    def __init__(self, zero: float, reach: float, max_count: int) -> None:
        self._zero, self._reach, self._max_count = round(zero), reach, max_count
        self._digits = len(str(self._zero))
        self._framer = LineFramer()
        self._previous: int | None = None
        self._unreadable = 0

    def decode(self, data: bytes) -> Counts:
        text = self._framer.whole(data)
        starts, lengths, raw, plain = _scan(text, self._digits)
        plain &= raw <= self._max_count
        status = np.zeros(len(raw), np.uint8)
        if len(raw) and plain.all():
            self._previous, self._unreadable = int(raw[-1]), 0
            return raw, status
        places = np.ones(len(raw), np.intp)
        for i in np.flatnonzero(~plain).tolist():
            if i and plain[i - 1]:
                self._previous, self._unreadable = int(raw[i - 1]), 0
            raw[i], status[i], places[i] = self._read(tidy(text[starts[i] : starts[i] + lengths[i]]))
        if len(raw) and plain[-1]:
            self._previous, self._unreadable = int(raw[-1]), 0
        return np.repeat(raw, places), np.repeat(status, places)

    def finish(self) -> Counts:
        rest = self._framer.rest()
        cut_off = rest.isdigit() and len(rest) < self._digits and not self._near(int(rest))
        raw, status = self.decode(rest + b"\n")
        if cut_off:
            status[:] = Status.PARTIAL
        self._previous, self._unreadable = None, 0
        return raw, status

    def _read(self, line: bytes) -> tuple[int, Status, int]:
        """The raw value, status and number of places of a line that is not a plain count."""
        if not line:
            return 0, Status.GOOD, 0
        match = _COUNT.fullmatch(line)
        if match and int(match[1]) <= self._max_count:
            count = int(match[1])
            if self._cut_short(match[1]):
                self._unreadable += 1
                return count, Status.PARTIAL, 1
            self._previous, self._unreadable = count, 0
            return count, Status.GOOD, 1
        self._unreadable += 1
        run_together = (
            match and len(match[1]) <= 2 * self._digits and self._near(int(match[1][-self._digits :]))
        )
        return 0, Status.GARBLED, 2 if run_together else 1

    def _cut_short(self, digits: bytes) -> bool:
        lost = self._digits - len(digits)
        if lost <= 0 or self._near(int(digits)):
            return False
        if self._previous is None or (self._unreadable >= NOISE_LINES and lost > 1):
            return digits != b"0"  # a port opened in the middle of a line, or noise
        return int(digits) > 0 and self._near(int(digits + b"5".ljust(lost, b"0")), 10**lost / 2)

    def _near(self, count: int, slack: float = 0) -> bool:
        return abs(count - (self._zero if self._previous is None else self._previous)) <= self._reach + slack


def _scan(
    text: bytes, digits: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.int32], NDArray[np.bool_]]:
    """Start, length and value of each line that is not empty, and whether it is just `digits` digits."""
    codes = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero((codes == 10) | (codes == 13))
    lengths = np.diff(ends, prepend=-1) - 1
    if not lengths.all():
        filled = lengths > 0
        ends, lengths = ends[filled], lengths[filled]
    starts = ends - lengths
    value = np.zeros(len(starts), np.int32)
    plain = lengths == digits
    figures = codes - np.uint8(48)
    for place in range(digits if len(codes) >= digits else 0):
        figure = figures[place:].take(starts, mode="clip")
        plain &= figure < 10
        value *= 10
        value += figure
    return starts, lengths, value, plain


class NumberedLines:
    """A sequence number and a count to a line."""

    def __init__(self, modulus: int | None, max_count: int) -> None:
        self._framer = LineFramer()
        self._sequencer: Sequencer[int | Status] = Sequencer(modulus)
        self._max_count = max_count

    def decode(self, data: bytes) -> Counts:
        return _counts(self._place(self._framer.feed(data)))

    def finish(self) -> Counts:
        rest = self._framer.rest()
        return _counts(self._place([rest] if rest else []) + self._sequencer.finish())

    def _place(self, lines: list[bytes]) -> list[int | Status]:
        places: list[int | Status] = []
        for line in lines:
            if numbered := _NUMBERED.fullmatch(line):
                count = _COUNT.fullmatch(numbered[2])
                frame = int(count[1]) if count and int(count[1]) <= self._max_count else Status.GARBLED
                places += self._sequencer.place(int(numbered[1]), frame)
            else:
                self._sequencer.unreadable()
        return places


class Words:
    """16-bit words with nothing between them. A word out of range shows that a byte may have slipped."""

    def __init__(self, order: Literal["big", "little"], zero: float, max_count: int) -> None:
        self._order: Literal["big", "little"] = order
        self._max_count = max_count
        self._previous = round(zero)
        self._held = b""

    def decode(self, data: bytes) -> Counts:
        data = self._held + data
        words = np.frombuffer(data, ">u2" if self._order == "big" else "<u2", len(data) // 2)
        if len(words) and words.max() <= self._max_count:
            self._held, self._previous = data[2 * len(words) :], int(words[-1])
            return words.astype(np.int32), np.zeros(len(words), np.uint8)
        places: list[int | Status] = []
        at = 0
        while at + 2 <= len(data):
            word = self._word(data, at)
            if word <= self._max_count:
                places.append(word)
                self._previous = word
                at += 2
            elif at + 4 <= len(data):
                places.append(Status.GARBLED)
                at += min((2, 1), key=lambda step: abs(self._word(data, at + step) - self._previous))
            else:
                break
        self._held = data[at:]
        return _counts(places)

    def finish(self) -> Counts:
        held, self._held = self._held, b""
        return _counts([Status.GARBLED] * ((len(held) + 1) // 2))

    def _word(self, data: bytes, at: int) -> int:
        return int.from_bytes(data[at : at + 2], self._order)
