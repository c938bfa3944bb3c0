"""Datawell MkII and MkIII buoys, through the HXV lines of an RX-C or RX-D receiver."""

import re
from typing import NamedTuple

from drivers.hxv.message import MessageReader
from drivers.hxv.vector import syndrome, unpack
from drivers.interface import Batch, Report, Signal, Status
from drivers.lines import LineFramer, Sequencer
from drivers.port import PortDriver, PortOptions

SIGNAL = Signal(1.28, scale=100.0, channels=("heave", "north", "west"))
LINE_NUMBERS = 256

_LINE = re.compile(rb"([0-9a-f]{2})([0-9a-f]{2}),((?:[0-9a-f]{4},){3}[0-9a-f]{4})", re.IGNORECASE)
_BEGINNING = re.compile(rb"[0-9a-f]{2}([0-9a-f]{2})[0-9a-f,]{0,19}", re.IGNORECASE)


class _Line(NamedTuple):
    status: Status
    cyclic: int | None = None
    displacements_cm: tuple[int, int, int] = (0, 0, 0)


class HxvOptions(PortOptions, frozen=True, kw_only=True):
    """The format fixes rate and scale, so there is only the port to set."""


class HxvDriver(PortDriver):
    options_type = HxvOptions
    signal = SIGNAL

    def __init__(self, options: HxvOptions) -> None:
        super().__init__(options)
        self._framer = LineFramer()
        self._sequencer: Sequencer[_Line] = Sequencer(LINE_NUMBERS)
        self._message = MessageReader()
        self._next_number: int | None = None

    def decode(self, data: bytes) -> Batch:
        return self._batch(self._place(self._framer.feed(data)))

    def finish(self) -> Batch:
        batch = self._batch(self._place(self._framer.feed(b"\r")) + self._sequencer.finish())
        self._message, self._next_number = MessageReader(), None
        return batch

    def _place(self, lines: list[bytes]) -> list[_Line | Status]:
        places: list[_Line | Status] = []
        for line in lines:
            # Parity vouches for a line that has noise before it, or that ran into the next.
            found = [(int(n, 16), _read(status, words)) for status, n, words in _LINE.findall(line)]
            if not found and (cut := _BEGINNING.fullmatch(line)):
                found = [(int(cut[1], 16), _Line(Status.PARTIAL))]
            if not found:
                self._sequencer.unreadable()
            for number, frame in found:
                # The number of a damaged line may be damaged too, and would then open a false gap.
                if frame.cyclic is not None or number == self._next_number:
                    places += self._sequencer.place(number, frame)
                else:
                    self._sequencer.unreadable()
                self._next_number = (number + 1) % LINE_NUMBERS
        return places

    def _batch(self, places: list[_Line | Status]) -> Batch:
        lines = [place if isinstance(place, _Line) else _Line(place) for place in places]
        said = enumerate(self._message.take(line.cyclic) for line in lines)
        return Batch.of(
            SIGNAL,
            [line.displacements_cm for line in lines],
            [line.status for line in lines],
            reports=tuple(Report(index, figures) for index, figures in said if figures),
        )


def _read(status: bytes, words: bytes) -> _Line:
    """A line that fails its checks keeps its displacements for the tape, but its cyclic word is not used."""
    vector = int(words.replace(b",", b""), 16)
    cyclic, displacements_cm = unpack(vector)
    if status not in (b"00", b"01") or syndrome(vector):
        return _Line(Status.GARBLED, None, displacements_cm)
    return _Line(Status.GOOD if status == b"00" else Status.CORRECTED, cyclic, displacements_cm)
