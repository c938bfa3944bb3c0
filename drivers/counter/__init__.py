"""The frequency counter of Thorne and Gleason (1986): the 259 Hz subcarrier, counted for 0.5 s."""

from typing import Annotated, Literal

from msgspec import Meta

from drivers.counter.framing import Framing, Lines, NumberedLines, Words
from drivers.interface import Batch, Signal
from drivers.port import PortDriver, PortOptions

ZERO = 1984.0  # 64 x (290 Hz - 259 Hz)
COUNTS_PER_M = -119.04  # 64 x 1.86 Hz; a crest lowers the count
REACH_M = 3.0  # more than the sea moves between two samples


class CounterOptions(PortOptions, frozen=True, kw_only=True):
    rate_hz: Annotated[float, Meta(ge=0.5, le=1000)] = 2.0
    zero: Annotated[float, Meta(ge=0, le=65_535)] = ZERO
    counts_per_m: Annotated[float, Meta(ge=-1e5, le=1e5)] = COUNTS_PER_M
    framing: Literal["lines", "sequence", "binary-be", "binary-le"] = "lines"
    sequence_modulus: Annotated[int, Meta(ge=4, le=2**32)] | None = None
    max_count: Annotated[int, Meta(ge=1, le=10**9)] = 9999

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.counts_per_m) < 1:
            raise ValueError(f"counts_per_m must be at least 1 in size; the usual value is {COUNTS_PER_M}")
        if self.max_count <= self.zero:
            raise ValueError("max_count must be above zero, the count of still water")

    @property
    def signal(self) -> Signal:
        return Signal(self.rate_hz, self.zero, self.counts_per_m, analogue=True)


class CounterDriver(PortDriver):
    options_type = CounterOptions

    def __init__(self, options: CounterOptions) -> None:
        super().__init__(options)
        self.signal = options.signal
        self._framing = _framing(options)

    def decode(self, data: bytes) -> Batch:
        return Batch.of(self.signal, *self._framing.decode(data))

    def finish(self) -> Batch:
        return Batch.of(self.signal, *self._framing.finish())


def _framing(options: CounterOptions) -> Framing:
    if options.framing == "lines":
        return Lines(options.zero, REACH_M * abs(options.counts_per_m), options.max_count)
    if options.framing == "sequence":
        return NumberedLines(options.sequence_modulus, options.max_count)
    return Words("big" if options.framing == "binary-be" else "little", options.zero, options.max_count)
