"""The interface between a driver and the station: the `Driver` protocol, and the `Batch` that it yields."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import Any, ClassVar, Protocol, Self

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray


class DriverError(Exception):
    """A fault that retrying cannot mend. The station stops and prints the message.

    The message should name the cause and then the remedy.

    Example:
        >>> str(DriverError("the staff sends feet: set it to metres"))
        'the staff sends feet: set it to metres'
    """


class Status(IntEnum):
    """How a sample was received. The numbers are written on the tape, so they must never change.

    Attributes:
        GOOD: It passed every check that the format has.
        CORRECTED: The receiver corrected an error in it, and it is usable.
        GARBLED: Something arrived that could not be read, or that failed its check.
        PARTIAL: The line was cut short. The raw value is what was left of it.
        LOST: Nothing arrived.
        GPS_GAP: It arrived whole, but the buoy marked it as not measured, for want of a GPS signal.

    Example:
        >>> Status(4)
        <Status.LOST: 4>
    """

    GOOD = 0
    CORRECTED = 1
    GARBLED = 2
    PARTIAL = 3
    LOST = 4
    GPS_GAP = 5


READABLE = frozenset({Status.GOOD, Status.CORRECTED, Status.GPS_GAP})
_IS_READABLE = np.array([status in READABLE for status in range(256)])
_READABLE_BYTES = bytes(READABLE)


class Link(StrEnum):
    """The state of the link to the buoy. The station works it out from a driver's batches.

    Attributes:
        UP: Readable samples are arriving.
        NO_PORT: The port cannot be opened or read.
        SILENT: The port is open, but no bytes arrive.
        NOISE: Bytes arrive, but they hold no readable sample.
        STOPPED: Acquisition was stopped.

    Example:
        >>> Link("no_port") is Link.NO_PORT
        True
    """

    UP = "up"
    NO_PORT = "no_port"
    SILENT = "silent"
    NOISE = "noise"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Signal:
    """The rate and scale of a stream of samples. In every channel, metres = (raw - zero) / scale.

    Attributes:
        rate_hz: Samples a second.
        zero: The raw value of still water.
        scale: Raw units for each metre. It is negative if a crest lowers the raw value.
        channels: `("heave",)`, or `("heave", "north", "west")` for a directional buoy. Heave is positive up.
        analogue: Whether the samples were counted from an analogue buoy's subcarrier. If so, the analysis
            corrects for the responses of the buoy and the counter.

    Example:
        >>> Signal(rate_hz=4.0, zero=2000, scale=1000).channels  # a wave staff that sends millimetres
        ('heave',)
    """

    rate_hz: float
    zero: float = 0.0
    scale: float = 100.0
    channels: tuple[str, ...] = ("heave",)
    analogue: bool = False

    @property
    def period_us(self) -> float:
        """The time between two samples, in microseconds.

        Example:
            >>> Signal(rate_hz=2.0).period_us
            500000.0
        """
        return 1e6 / self.rate_hz

    def metres(self, raw: NDArray[np.int32]) -> NDArray[np.float64]:
        """Convert raw values to metres.

        Args:
            raw: Values as the instrument sent them, in an array of any shape.

        Returns:
            The displacements in metres, in an array of the same shape.

        Example:
            >>> Signal(4.0, zero=2000, scale=1000).metres(np.array([2000, 2500])).tolist()
            [0.0, 0.5]
        """
        return (raw.astype(np.float64) - self.zero) / self.scale


@dataclass(frozen=True)
class Report:
    """Values that an instrument sends about itself, such as its position or its own wave height.

    Attributes:
        index: The index, within its batch, of the sample at which the report was complete.
        values: Plain JSON values by name. docs/drivers.md lists the usual names.

    Example:
        >>> Report(0, {"supply_v": 12.6}).values["supply_v"]
        12.6
    """

    index: int
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Batch:
    """Consecutive samples, one period apart. A missing sample keeps its place, with a status that says so.

    A batch may be empty, and `len(batch)` is its number of samples. `Batch.of` makes one from plain lists.

    Attributes:
        signal: The rate and scale of the samples.
        raw: The integers that the instrument sent, with a row for each sample and a column for each channel.
        status: The `Status` of each sample.
        time_us: The time of the first sample, in microseconds since 1970 UTC. A live driver leaves it None,
            and the station dates the samples by its own clock.
        reports: The reports that were completed during these samples.
        trouble: Why the source cannot be read at present, as "cause: remedy". None if it can be read.
        heard: Whether any bytes arrived, even if they made no sample. It tells noise from silence.
        in_sequence: Whether the lines' own numbers show that these samples follow those before with none
            missing. If they come late, the station then knows that they were only delayed.
        pending: The samples that the driver has read after these, and holds back until more bytes show their
            place. The next batch that is not empty must give them, after any missing places. If that takes
            3 s, the station puts them on the tape meanwhile. Those whose values are not yet known are `LOST`.
        turn: How many missing samples the lines' numbers cannot show, because they wrap; 0 with no numbers.
            Samples that come less late than that after a jump of the numbers were only delayed.

    Example:
        >>> batch = Batch.of(Signal(2.0), [12, 0, -7], [Status.GOOD, Status.LOST, Status.GOOD])
        >>> len(batch), batch.raw.shape
        (3, (3, 1))
    """

    signal: Signal
    raw: NDArray[np.int32]
    status: NDArray[np.uint8]
    time_us: int | None = None
    reports: tuple[Report, ...] = ()
    trouble: str | None = None
    heard: bool = False
    in_sequence: bool = False
    pending: "Batch | None" = None
    turn: int = 0

    @classmethod
    def of(
        cls,
        signal: Signal,
        raw: ArrayLike = (),
        status: ArrayLike | None = None,
        *,
        time_us: int | None = None,
        reports: tuple[Report, ...] = (),
        trouble: str | None = None,
        in_sequence: bool = False,
        pending: "Batch | None" = None,
        turn: int = 0,
    ) -> Self:
        """Make a batch from plain sequences.

        Args:
            signal: The rate and scale of the samples.
            raw: A raw value for each sample, or a row of them if the signal has several channels.
            status: The `Status` of each sample. By default they are all good.
            time_us: The time of the first sample, in microseconds since 1970 UTC, if it is known.
            reports: The reports that were completed during these samples.
            trouble: Why the source cannot be read at present, as "cause: remedy".
            in_sequence: Whether sequence numbers show that no line is missing since the batch before.
            pending: The samples after these that the driver still holds back.
            turn: How many missing samples the lines' numbers cannot show, because they wrap.

        Returns:
            The batch, which is empty if `raw` is left out.

        Raises:
            ValueError: If the raw values do not divide evenly among the signal's channels.

        Example:
            >>> Batch.of(Signal(2.0), [12, -7]).raw.tolist()
            [[12], [-7]]
        """
        values = np.asarray(raw, np.int32).reshape(-1, len(signal.channels))
        states = np.zeros(len(values), np.uint8) if status is None else np.asarray(status, np.uint8)
        return cls(signal, values, states, time_us, reports, trouble, False, in_sequence, pending, turn)

    def __len__(self) -> int:
        return len(self.status)

    @property
    def usable(self) -> NDArray[np.bool_]:
        """For each sample, whether it may be analysed. That is so if it is good or corrected.

        Example:
            >>> Batch.of(Signal(2.0), [12, 0], [Status.CORRECTED, Status.GARBLED]).usable.tolist()
            [True, False]
        """
        return self.status <= Status.CORRECTED.value

    @property
    def readable(self) -> NDArray[np.bool_]:
        """For each sample, whether it arrived whole. The link is judged by this, and not by `usable`.

        Example:
            >>> Batch.of(Signal(2.0), [12, 0], [Status.GPS_GAP, Status.GARBLED]).readable.tolist()
            [True, False]
        """
        return _IS_READABLE.take(self.status)

    @property
    def readable_count(self) -> int:
        """The number of samples that arrived whole. For a few samples, it is much quicker than `readable`.

        Example:
            >>> Batch.of(Signal(2.0), [12, 0], [Status.GPS_GAP, Status.GARBLED]).readable_count
            1
        """
        return len(self.status) - len(self.status.tobytes().translate(None, _READABLE_BYTES))

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed. It is several times quicker than `dataclasses.replace`.

        Args:
            **changes: The new values, by the names of their fields.

        Returns:
            A batch that shares its arrays with this one.

        Raises:
            TypeError: If a name is not that of a field.

        Example:
            >>> Batch.of(Signal(2.0), [12, -7]).replace(time_us=0).time_of(1)
            500000
        """
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, **changes)
        if len(copy.__dict__) > len(self.__dict__):
            raise TypeError(f"a batch has no field {min(changes.keys() - self.__dict__.keys())}")
        return copy

    def time_of(self, index: int) -> int:
        """Return the time of a sample. The batch must have a `time_us`.

        Args:
            index: The sample's index, from 0. `len(batch)` gives the end of the batch.

        Returns:
            Microseconds since 1970 UTC.

        Example:
            >>> Batch.of(Signal(2.0), [12, 3, -7], time_us=0).time_of(2)
            1000000
        """
        assert self.time_us is not None
        return self.time_us + round(index * self.signal.period_us)

    def part(self, first: int, stop: int) -> Self:
        """Return a slice of the batch.

        Args:
            first: The index of the first sample to take, from 0.
            stop: The index after the last sample to take.

        Returns:
            A batch of those samples, with their own start time and reports.

        Example:
            >>> part = Batch.of(Signal(2.0), [12, 3, -7], time_us=0).part(1, 3)
            >>> part.raw.tolist(), part.time_us
            ([[3], [-7]], 500000)
        """
        return self.replace(
            raw=self.raw[first:stop],
            status=self.status[first:stop],
            time_us=None if self.time_us is None else self.time_of(first),
            reports=tuple(Report(r.index - first, r.values) for r in self.reports if first <= r.index < stop),
        )


class Options(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base class of a driver's settings. Each field is a key of `[source]` in the station's file.

    It is a msgspec struct, so the types in the file are checked and unknown keys are refused. For further
    checks, raise `ValueError` in `__post_init__`. The user sees its message, so begin it with the key's name.

    Example:
        >>> class StaffOptions(Options, frozen=True, kw_only=True):
        ...     still_water_mm: int = 2000
        >>> StaffOptions(still_water_mm=2100)
        StaffOptions(still_water_mm=2100)
    """


class Driver(Protocol):
    """The protocol of a source of samples. For a serial device or a TCP port, subclass `PortDriver`.

    Attributes:
        options_type: The subclass of `Options` that holds the driver's settings.
        signal: The rate and scale of its samples.

    Example:
        >>> class FlatCalm:
        ...     options_type = Options
        ...     def __init__(self, options):
        ...         self.signal = Signal(2.0)
        ...     def batches(self):
        ...         yield Batch.of(self.signal, [0, 0, 0])
        ...     def close(self):
        ...         pass
        >>> [len(batch) for batch in FlatCalm(Options()).batches()]
        [3]
    """

    options_type: ClassVar[type[Options]]
    signal: Signal

    def __init__(self, options: Any) -> None:
        """Set `signal`. Do not open the source yet.

        Args:
            options: The driver's settings, as an instance of `options_type`.
        """

    def batches(self) -> Iterator[Batch]:
        """Open the source and read it. When the iterator ends, the station stores what is due and stops.

        Yields:
            Samples as they arrive, and an empty batch four times a second while none do. While the source
            cannot be reached, the empty batches give the reason in `trouble`.

        Raises:
            DriverError: For a fault that retrying cannot mend.
        """

    def close(self) -> None:
        """Release the source."""
