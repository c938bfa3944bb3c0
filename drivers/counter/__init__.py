"""The driver for the frequency counter of Thorne and Gleason (1986).

The buoy sends a 259 Hz subcarrier, which rises 1.86 Hz for each metre of heave. Twice a second, the counter
gives the count 64 x (290 Hz - f), where f is the mean frequency over the last half second.
"""

from typing import Annotated, Literal

from msgspec import Meta

from drivers.counter.framing import BinaryFraming, DecodedCounts, LineFraming, SequenceFraming
from drivers.interface import Batch, Signal, Status
from drivers.port import PortDriver, PortOptions

ZERO = 1984.0  # 64 x (290 Hz - 259 Hz)
COUNTS_PER_M = -119.04  # 64 x 1.86 Hz; a crest lowers the count
MAX_STEP_M = 3.0  # more than the sea moves between two samples


class CounterOptions(PortOptions, frozen=True, kw_only=True):
    """The settings of the counter, in addition to those of its port.

    Attributes:
        rate_hz: Counts a second.
        zero: The count of still water.
        counts_per_m: The change of the count for each metre of upward heave, from the buoy's calibration.
        framing: How counts are sent. "lines" is one count on each line, and "sequence" puts a sequence number
            before it. "binary-be" and "binary-le" are 16-bit words with the high or the low byte first.
        sequence_modulus: Where sequence numbers wrap to zero. By default it is found from the numbers seen.
        max_count: A larger count is taken as garbled.

    Raises:
        ValueError: If `counts_per_m` is less than 1 in size, or `max_count` is not above `zero`.

    Example:
        >>> CounterOptions(zero=1990).signal.zero
        1990
    """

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
        """The rate and scale that these settings describe."""
        return Signal(self.rate_hz, self.zero, self.counts_per_m, analogue=True)


class CounterDriver(PortDriver):
    r"""The driver `counter`, which reads the counts of an analogue Waverider from a port.

    Args:
        options: The settings of the counter and its port.

    Example:
        A crest lowers the count, by 119.04 for each metre.

        >>> batch = CounterDriver(CounterOptions()).decode(b"1865\r\n2103\r\n")
        >>> batch.signal.metres(batch.raw).round(2).tolist()
        [[1.0], [-1.0]]
    """

    options_type = CounterOptions

    def __init__(self, options: CounterOptions) -> None:
        super().__init__(options)
        self.signal = options.signal
        self._framing = _make_framing(options)

    def decode(self, data: bytes) -> Batch:
        """Decode the next bytes from the counter.

        Args:
            data: A chunk of any size.

        Returns:
            The counts that these bytes complete. An unreadable one keeps its place, with its status.
        """
        return self._batch(self._framing.decode(data))

    def finish(self) -> Batch:
        """Reset the decoder at the end of a stream.

        Returns:
            The counts that were still held back, such as that of a last line with no line end.
        """
        return self._batch(self._framing.finish())

    def _batch(self, counts: DecodedCounts) -> Batch:
        if not isinstance(self._framing, SequenceFraming):
            return Batch.of(self.signal, *counts)
        sequencer = self._framing.sequencer
        count = sequencer.pending
        pending = None if count is None or isinstance(count, Status) else Batch.of(self.signal, [count])
        unbroken = sequencer.take_unbroken()
        return Batch.of(self.signal, *counts, in_sequence=unbroken, pending=pending, turn=sequencer.turn)


def _make_framing(options: CounterOptions) -> LineFraming | SequenceFraming | BinaryFraming:
    if options.framing == "lines":
        return LineFraming(options.zero, MAX_STEP_M * abs(options.counts_per_m), options.max_count)
    if options.framing == "sequence":
        return SequenceFraming(options.sequence_modulus, options.max_count)
    return BinaryFraming(options.zero, options.max_count, big_endian=options.framing == "binary-be")
