"""What a driver is, and what it hands over."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum
from typing import Any, ClassVar, Protocol, Self

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray


class DriverError(Exception):
    """A fault that retrying cannot mend. The message names the cause and the remedy."""


class Status(IntEnum):
    """How a sample came over the link. These numbers are written on the tape."""

    GOOD = 0
    CORRECTED = 1  # mended by the receiver, and usable
    GARBLED = 2  # something came that could not be read, or that failed its check
    PARTIAL = 3  # a line cut short; the raw value is what was left of it
    LOST = 4  # nothing came


class Link(StrEnum):
    """The state of the link to the buoy."""

    UP = "up"
    NO_PORT = "no_port"
    SILENT = "silent"
    NOISE = "noise"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Signal:
    """What raw integers mean: metres = (raw - zero) / scale, in every channel."""

    rate_hz: float
    zero: float = 0.0
    scale: float = 100.0
    channels: tuple[str, ...] = ("heave",)  # or heave, north, west
    analogue: bool = False  # counted from an analogue buoy's subcarrier, so the response corrections apply

    @property
    def period_us(self) -> float:
        return 1e6 / self.rate_hz

    def metres(self, raw: NDArray[np.int32]) -> NDArray[np.float64]:
        return (raw.astype(np.float64) - self.zero) / self.scale


@dataclass(frozen=True)
class Report:
    """What the buoy said of itself, complete at sample `index` of its batch. Values are plain JSON."""

    index: int
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Batch:
    """Consecutive samples, one period apart. A sample that did not come keeps its place."""

    signal: Signal
    raw: NDArray[np.int32]  # samples x channels
    status: NDArray[np.uint8]
    time_us: int | None = None  # of the first sample, since 1970 UTC; None lets the station's clock date it
    reports: tuple[Report, ...] = ()
    trouble: str | None = None  # why the port cannot be read just now
    heard: bool = False  # bytes came, whether or not they made a sample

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
    ) -> Self:
        """A batch from plain sequences; samples are good unless `status` says otherwise."""
        values = np.asarray(raw, np.int32).reshape(-1, len(signal.channels))
        states = np.zeros(len(values), np.uint8) if status is None else np.asarray(status, np.uint8)
        return cls(signal, values, states, time_us, reports, trouble)

    def __len__(self) -> int:
        return len(self.status)

    @property
    def usable(self) -> NDArray[np.bool_]:
        return self.status <= Status.CORRECTED.value

    def time_of(self, index: int) -> int:
        """The time of a sample of a dated batch; `len(batch)` gives the batch's end."""
        assert self.time_us is not None
        return self.time_us + round(index * self.signal.period_us)

    def part(self, first: int, stop: int) -> Self:
        """Samples `first` to `stop`, with their time and reports."""
        return replace(
            self,
            raw=self.raw[first:stop],
            status=self.status[first:stop],
            time_us=None if self.time_us is None else self.time_of(first),
            reports=tuple(Report(r.index - first, r.values) for r in self.reports if first <= r.index < stop),
        )


class Options(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Base of a driver's keys in `[source]`. A ValueError from `__post_init__` reaches the user."""


class Driver(Protocol):
    """A source of samples, made from its options. Making one opens nothing."""

    options_type: ClassVar[type[Options]]
    signal: Signal

    def __init__(self, options: Any) -> None: ...

    def batches(self) -> Iterator[Batch]:
        """Samples as they come, and an empty batch four times a second while none do."""

    def close(self) -> None: ...
