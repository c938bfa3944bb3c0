"""The driver for Datawell MkII, MkIII and DWR-G buoys, whose RX-C or RX-D receiver sends HXV lines.

A line is `SSNN,CCCC,HHHN,NNWW,WPPP` in hexadecimal: the receiver's status, a sequence number, and a vector of
64 bits. `vector.py` unpacks the vector, and `message.py` reads the buoy's own figures from its cyclic words.
`gps_gaps.py` finds the samples that a DWR-G did not measure.
"""

import re
from copy import copy
from typing import NamedTuple

from drivers.hxv.gps_gaps import GapFinder
from drivers.hxv.message import MessageReader
from drivers.hxv.vector import syndrome, unpack
from drivers.interface import Batch, Report, Signal, Status
from drivers.lines import LineFramer, Sequencer
from drivers.port import PortDriver, PortOptions

SIGNAL = Signal(1.28, scale=100.0, channels=("heave", "north", "west"))
LINE_NUMBERS = 256  # sequence numbers wrap here

_LINE = re.compile(rb"([0-9a-f]{2})([0-9a-f]{2}),((?:[0-9a-f]{4},){3}[0-9a-f]{4})", re.IGNORECASE)
_CUT_LINE = re.compile(rb"[0-9a-f]{2}([0-9a-f]{2})[0-9a-f,]{0,19}", re.IGNORECASE)


class _Line(NamedTuple):
    status: Status
    cyclic: int | None = None  # None unless the line passed its checks
    displacements_cm: tuple[int, int, int] = (0, 0, 0)


class HxvOptions(PortOptions, frozen=True, kw_only=True):
    """The settings of the driver `hxv`. The format fixes the rate and scale, so only the port is set.

    Example:
        >>> HxvOptions(port="/dev/ttyS0").port
        '/dev/ttyS0'
    """


class HxvDriver(PortDriver):
    r"""The driver `hxv`, which reads heave, north and west in centimetres, at 1.28 Hz.

    It also gives a `Report` of the buoy's own figures for each half hour. docs/drivers.md lists its keys.

    Args:
        options: The settings of the port.

    Example:
        This line is from a real buoy. Its heave is 801 in hexadecimal, which is a minus sign and 1 cm.

        >>> batch = HxvDriver(HxvOptions()).decode(b"007E,9EC6,8018,0080,08DE\r")
        >>> batch.raw.tolist(), batch.usable.tolist()
        ([[-1, 0, 0]], [True])
    """

    options_type = HxvOptions
    signal = SIGNAL

    def __init__(self, options: HxvOptions) -> None:
        super().__init__(options)
        self._framer = LineFramer()
        self._sequencer: Sequencer[_Line] = Sequencer(LINE_NUMBERS)
        self._message, self._gaps = MessageReader(), GapFinder()
        self._next_number: int | None = None

    def decode(self, data: bytes) -> Batch:
        """Decode the next bytes from the receiver.

        Args:
            data: A chunk of any size.

        Returns:
            A sample for each line that these bytes complete, and for each line that is found to be lost.
            A line is usable if the receiver's status is 0 or 1 and its parity holds, unless a DWR-G
            marked it as a gap in its GPS signal.
        """
        return self._batch(self._place(data))

    def finish(self) -> Batch:
        """Reset the decoder at the end of a stream. An incomplete report is dropped.

        Returns:
            The samples that were still held back, such as that of a last line with no line end.
        """
        batch = self._batch(self._place(b"\r") + self._sequencer.finish())
        self._message, self._gaps, self._next_number = MessageReader(), GapFinder(), None
        return batch

    def _place(self, data: bytes) -> list[_Line | Status]:
        """Read the lines that these bytes complete, and return the places that are now certain.

        Each line is searched, since it may follow noise or run into the next. Parity checks each match.
        """
        places: list[_Line | Status] = []
        for line in self._framer.feed(data):
            found = [(int(n, 16), _read_line(status, words)) for status, n, words in _LINE.findall(line)]
            if not found and (cut := _CUT_LINE.fullmatch(line)):
                found = [(int(cut[1], 16), _Line(Status.PARTIAL))]
            if not found:
                self._sequencer.count_unreadable()
            for number, frame in found:
                # The number of a damaged line may be damaged too, and would then open a false gap.
                if frame.cyclic is not None or number == self._next_number:
                    places += self._sequencer.place(number, frame)
                else:
                    self._sequencer.count_unreadable()
                self._next_number = (number + 1) % LINE_NUMBERS
        return places

    def _batch(self, places: list[_Line | Status]) -> Batch:
        lines = [place if isinstance(place, _Line) else _Line(place) for place in places]
        reports, status = [], []
        for index, line in enumerate(lines):
            if figures := self._message.feed(line.cyclic):
                reports.append(Report(index, figures))
            status.append(self._status_of(line, self._gaps))
        raw, unbroken = [line.displacements_cm for line in lines], self._sequencer.take_unbroken()
        pending, turn = self._pending(), self._sequencer.turn
        return Batch.of(
            SIGNAL, raw, status, reports=tuple(reports), in_sequence=unbroken, pending=pending, turn=turn
        )

    def _pending(self) -> Batch | None:
        line = self._sequencer.pending
        if line is None or line.cyclic is None:
            return None
        return Batch.of(SIGNAL, [line.displacements_cm], [self._status_of(line, copy(self._gaps))])

    def _status_of(self, line: _Line, gaps: GapFinder) -> Status:
        """Return the status of the next line, allowing for a DWR-G's mark."""
        if line.cyclic is None:
            gaps.skip()
            return line.status
        _, north_cm, _ = line.displacements_cm
        marked = gaps.is_marked(north_cm, has_accelerometers=self._message.has_accelerometers)
        return Status.GPS_GAP if marked else line.status


def _read_line(status: bytes, words: bytes) -> _Line:
    """Check and unpack a line. One that fails keeps its displacements for the tape, but no cyclic word."""
    vector = int(words.replace(b",", b""), 16)
    cyclic, displacements_cm = unpack(vector)
    if status not in (b"00", b"01") or syndrome(vector):
        return _Line(Status.GARBLED, None, displacements_cm)
    return _Line(Status.GOOD if status == b"00" else Status.CORRECTED, cyclic, displacements_cm)
