"""Tools for receivers that send lines: cutting bytes into lines, and finding lost lines by their numbers."""

from typing import Generic, TypeVar

from drivers.interface import Status

MAX_LINE_BYTES = 256  # the longest real line, a time with a count, has about 40
_OVERLONG = b"\xff"  # replaces a line that is too long; no format reads it as a sample

# In lines; an hour of counts. A longer jump means that the sender restarted. It is given one lost place,
# and the station's clock measures the real gap.
LONGEST_JUMP = 7200
_USUAL_MODULI = sorted({10**n for n in range(1, 11)} | {2**n for n in (4, 8, 12, 16, 32)})

Frame = TypeVar("Frame")  # what a driver has decoded from one line


class LineFramer:
    r"""Cuts a stream of bytes into lines that end with CR, LF or both.

    The lines are the same however the stream is divided into chunks. Memory is bounded even if no line end
    ever arrives, because a line of more than 256 bytes is replaced by one unreadable byte.

    Example:
        >>> framer = LineFramer()
        >>> framer.feed(b"1984\r\n18"), framer.feed(b"65\r\n")
        ([b'1984'], [b'1865'])
    """

    def __init__(self) -> None:
        self._tail = b""

    def whole(self, data: bytes) -> bytes:
        r"""Take more bytes, and return the complete lines unsplit. It is for decoders that scan in bulk.

        Args:
            data: The next bytes of the stream.

        Returns:
            The bytes up to and including the last line end. The rest is kept for the next call, up to just
            over the length limit. Lines that are too long are not replaced here.

        Example:
            >>> LineFramer().whole(b"1984\r\n1865\r\n21")
            b'1984\r\n1865\r\n'
        """
        data = self._tail + data
        stop = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        self._tail = data[stop : stop + MAX_LINE_BYTES + 1]
        return data[:stop]

    def feed(self, data: bytes) -> list[bytes]:
        r"""Take more bytes, and return the lines that they complete.

        Args:
            data: The next bytes of the stream.

        Returns:
            The lines, stripped of white space. Blank lines are left out.

        Example:
            >>> LineFramer().feed(b" 1984\r\r1865\n21")
            [b'1984', b'1865']
        """
        return [line for line in map(strip_line, self.whole(data).splitlines()) if line]

    def rest(self) -> bytes:
        r"""Give up the unfinished line. Call this when the stream ends or breaks off.

        Returns:
            The bytes after the last line end, stripped of white space. The framer is then empty.

        Example:
            >>> framer = LineFramer()
            >>> framer.feed(b"1984\r21"), framer.rest(), framer.rest()
            ([b'1984'], b'21', b'')
        """
        tail, self._tail = self._tail, b""
        return strip_line(tail)


def strip_line(line: bytes) -> bytes:
    """Strip the white space around a line. One that is too long is replaced by an unreadable byte."""
    return _OVERLONG if len(line) > MAX_LINE_BYTES else line.strip()


class Sequencer(Generic[Frame]):
    """Finds lost lines by their sequence numbers.

    The result is a list of places, one for each line that was sent. A place holds the line's frame, or else
    the `Status` that says why there is none. A number can itself be garbled, so a frame whose number jumps
    is held back until the next line shows whether the jump was real.

    Args:
        modulus: Where the numbers wrap to zero. If None, it is the smallest usual modulus that fits the
            numbers seen so far.

    Example:
        >>> sequencer = Sequencer(256)
        >>> sequencer.place(7, "a"), sequencer.place(9, "c"), sequencer.place(10, "d")
        (['a'], [], [<Status.LOST: 4>, 'c', 'd'])
    """

    def __init__(self, modulus: int | None) -> None:
        self._modulus = modulus
        self._largest = 0
        self._last: int | None = None
        self._last_frame: Frame | None = None
        self._unreadable = 0  # lines since the last one with a number
        self._unbroken = True  # since `take_unbroken` was last called
        # A frame whose number jumped: its number, the frame, and the count of unreadable lines before it.
        self._held: tuple[int, Frame, int] | None = None

    @property
    def pending(self) -> Frame | None:
        """The frame that is held back. None if it repeats the last line, as it may then get no place."""
        if self._held is None:
            return None
        number, frame, _ = self._held
        return None if self._repeats(number, frame) else frame

    @property
    def turn(self) -> int:
        """The number of lines whose loss the numbers cannot count. It is the modulus, up to a limit."""
        return min(self._modulus_for(self._largest), LONGEST_JUMP)

    def count_unreadable(self) -> None:
        """Count a line with no readable number. The next number shows whether it took a place."""
        self._unreadable += 1

    def place(self, number: int, frame: Frame) -> list[Frame | Status]:
        """Take the next numbered frame, and return the places that are now certain, in order."""
        places = self._release_held(number, frame) if self._held else []
        unreadable, self._unreadable = self._unreadable, 0
        if self._last is None or 1 <= self._distance(self._last, number) <= 1 + unreadable:
            return places + self._accept(number, frame, unreadable)
        self._held = (number, frame, unreadable)
        return places

    def take_unbroken(self) -> bool:
        """Return whether the places since the last call followed those before, with no line lost."""
        unbroken, self._unbroken = self._unbroken, True
        return unbroken

    def finish(self) -> list[Frame | Status]:
        """Return the places that are still held back, and reset for a new stream."""
        places = self._accept(*self._held) if self._held else []
        if self._unreadable:
            places.append(Status.GARBLED)
            self._unbroken = False
        self._held, self._last, self._unreadable = None, None, 0
        return places

    def _release_held(self, next_number: int, next_frame: Frame) -> list[Frame | Status]:
        """Place the held frame, now that the next number shows whether its jump was real."""
        assert self._held is not None and self._last is not None
        number, frame, unreadable = self._held
        self._held = None
        lines_since_last = unreadable + 1 + self._unreadable + 1  # up to and including the next one
        repeated = (number, frame) == (next_number, next_frame)
        if self._distance(self._last, next_number) == lines_since_last and not repeated:
            number = self._last + unreadable + 1  # no line was lost, so the held number was garbled
        return self._accept(number, frame, unreadable)

    def _accept(self, number: int, frame: Frame, unreadable: int) -> list[Frame | Status]:
        """Return the places from the last accepted frame to this one, which follows `unreadable` lines."""
        if self._repeats(number, frame):
            return []
        ahead = 1 + unreadable if self._last is None else self._distance(self._last, number)
        # Far more unreadable lines than missing numbers are noise, in which the numbers may have wrapped.
        explained = ahead == 1 or 0 <= ahead - 1 <= unreadable <= 2 * ahead
        self._unbroken &= self._last is not None and explained
        self._last, self._last_frame = number, frame
        self._largest = max(self._largest, number)
        missing = ahead - 1 if 0 < ahead <= LONGEST_JUMP else 1
        garbled = min(missing, unreadable)
        return [*[Status.GARBLED] * garbled, *[Status.LOST] * (missing - garbled), frame]

    def _repeats(self, number: int, frame: Frame) -> bool:
        """Whether this is the last line again. Another frame with its number came a whole turn later."""
        return self._last is not None and not self._distance(self._last, number) and frame == self._last_frame

    def _distance(self, last: int, number: int) -> int:
        """How far `number` is ahead of `last`, allowing for the wrap."""
        return (number - last) % self._modulus_for(max(self._largest, last - 1, number))

    def _modulus_for(self, largest: int) -> int:
        return self._modulus or next(m for m in _USUAL_MODULI if m > largest)
