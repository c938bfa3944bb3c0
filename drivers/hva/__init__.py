"""Datawell DWR4 buoys, through the displacements in HVA lines. It has not met a real buoy."""

import re

import numpy as np

from drivers.interface import Batch, Signal, Status
from drivers.lines import LineFramer, Sequencer
from drivers.port import PortDriver, PortOptions

# The buoy's steps grow from 1 mm, so whole millimetres keep every one of them apart.
SIGNAL = Signal(2.56, scale=1000.0, channels=("heave", "north", "west"))
KNEE_MM = 457  # millimetres = 457 sinh(i / 457)
SAMPLES_A_LINE = 2
NO_VALUE = -2048  # the one code with no counterpart above zero

_LINE = re.compile(rb"([0-9a-f]{2}),([-=!])([0-9a-f]{18}),[-=!][0-9a-f]{6}", re.IGNORECASE)
_STATUSES = {b"-": Status.GOOD, b"=": Status.CORRECTED, b"!": Status.LOST}
_NOTHING = b"0" * 18

_Line = tuple[Status, bytes]


class HvaOptions(PortOptions, frozen=True, kw_only=True):
    """The format fixes rate and scale, so there is only the port to set."""


class HvaDriver(PortDriver):
    options_type = HvaOptions
    signal = SIGNAL

    def __init__(self, options: HvaOptions) -> None:
        super().__init__(options)
        self._framer = LineFramer()
        self._sequencer: Sequencer[_Line] = Sequencer(256)

    def decode(self, data: bytes) -> Batch:
        return _batch(self._place(data))

    def finish(self) -> Batch:
        return _batch(self._place(b"\r") + self._sequencer.finish())

    def _place(self, data: bytes) -> list[_Line | Status]:
        places: list[_Line | Status] = []
        for found in map(_LINE.findall, self._framer.feed(data)):
            if not found:
                self._sequencer.unreadable()
            for number, status, digits in found:
                places += self._sequencer.place(int(number, 16), (_STATUSES[status], digits))
        return places


def _batch(places: list[_Line | Status]) -> Batch:
    lines = [(place, _NOTHING) if isinstance(place, Status) else place for place in places]
    packed = bytes.fromhex(b"".join(digits for _, digits in lines).decode())
    high, middle, low = np.frombuffer(packed, np.uint8).reshape(-1, 3).astype(np.int32).T
    unsigned = np.column_stack([high << 4 | middle >> 4, (middle & 0xF) << 8 | low]).reshape(-1, 3)
    codes = (unsigned ^ 0x800) - 0x800
    status = np.repeat(np.array([status for status, _ in lines], np.uint8), SAMPLES_A_LINE)
    status[(codes == NO_VALUE).any(axis=1) & (status != Status.LOST)] = Status.GARBLED
    return Batch.of(SIGNAL, np.rint(KNEE_MM * np.sinh(codes / KNEE_MM)), status)
