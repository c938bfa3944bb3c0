"""Cutting a byte stream into lines, in bounded memory."""

from typing import Generic, TypeVar

from drivers.interface import Status

MAX_LINE_BYTES = 256  # the longest real line, a stamped count, has about 40
_OVERLONG = b"\xff"  # stands for a line beyond the limit; no format reads it as a sample


class LineFramer:
    """Lines ended by CR, LF or both. Any chunking of the same bytes gives the same lines."""

    def __init__(self) -> None:
        self._tail = b""

    def whole(self, data: bytes) -> bytes:
        """The bytes up to the last line end, ends included; the rest is kept for the next call."""
        data = self._tail + data
        stop = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        self._tail = data[stop : stop + MAX_LINE_BYTES + 1]
        return data[:stop]

    def feed(self, data: bytes) -> list[bytes]:
        """The lines that `data` completes, stripped, without the blank ones."""
        lines = (tidy(line) for line in self.whole(data).splitlines())
        return [line for line in lines if line]

    def rest(self) -> bytes:
        """The unfinished line, which is then forgotten."""
        tail, self._tail = self._tail, b""
        return tidy(tail)


def tidy(line: bytes) -> bytes:
    """A line without its padding, or an unreadable stand-in for one beyond the limit."""
    return _OVERLONG if len(line) > MAX_LINE_BYTES else line.strip()


Frame = TypeVar("Frame")

LONGEST_JUMP = 7200  # an hour of counts; a longer jump is a sender that restarted, and the clock measures it
_USUAL_MODULI = sorted({10**n for n in range(1, 11)} | {2**n for n in (4, 8, 12, 16, 32)})


class Sequencer(Generic[Frame]):
    """Puts numbered frames in their places. A place with no frame comes back as its `Status`.

    A number can itself be garbled, so a jump is believed only when the next line agrees with it.
    With no modulus given, the smallest usual one that fits the numbers seen is taken.
    """

    def __init__(self, modulus: int | None) -> None:
        self._modulus = modulus
        self._largest = 0
        self._last: int | None = None
        self._unreadable = 0
        self._held: tuple[int, Frame, int] | None = None  # with the unreadable lines before it

    def unreadable(self) -> None:
        """Count a line with no readable number; the next number shows whether it took a place."""
        self._unreadable += 1

    def place(self, number: int, frame: Frame) -> list[Frame | Status]:
        """The places that this frame settles, in order."""
        places: list[Frame | Status] = []
        if self._held is not None:
            assert self._last is not None
            held_number, held_frame, unreadable = self._held
            self._held = None
            if (
                self._ahead(self._last, number)
                == 2 + unreadable + self._unreadable
                != self._ahead(self._last, held_number)
            ):
                held_number = self._last + 1 + unreadable
            places += self._accept(held_number, held_frame, unreadable)
        unreadable, self._unreadable = self._unreadable, 0
        if self._last is None or 1 <= self._ahead(self._last, number) <= 1 + unreadable:
            return places + self._accept(number, frame, unreadable)
        self._held = (number, frame, unreadable)
        return places

    def finish(self) -> list[Frame | Status]:
        """What is still held. The next frame starts afresh."""
        places = self._accept(*self._held) if self._held else []
        places += [Status.GARBLED] * min(self._unreadable, 1)
        self._held, self._last, self._unreadable = None, None, 0
        return places

    def _accept(self, number: int, frame: Frame, unreadable: int) -> list[Frame | Status]:
        ahead = 1 + min(unreadable, LONGEST_JUMP) if self._last is None else self._ahead(self._last, number)
        self._last = number
        self._largest = max(self._largest, number)
        if ahead == 0:
            return []  # the same line twice
        missing = ahead - 1 if ahead <= LONGEST_JUMP else 1
        garbled = min(missing, unreadable)
        return [*[Status.GARBLED] * garbled, *[Status.LOST] * (missing - garbled), frame]

    def _ahead(self, last: int, number: int) -> int:
        largest = max(self._largest, last - 1, number)
        return (number - last) % (self._modulus or next(m for m in _USUAL_MODULI if m > largest))
