"""What the writers are given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from drivers import Signal
from station.array_types import Floats

Record = Mapping[str, Any]  # as `station records --json` prints it


class Stretch(Protocol):
    """Samples of one signal, each with its time."""

    @property
    def signal(self) -> Signal: ...

    @property
    def time_us(self) -> NDArray[np.int64]: ...

    @property
    def raw(self) -> NDArray[np.int32]: ...

    @property
    def status(self) -> NDArray[np.uint8]: ...


@dataclass(frozen=True)
class Bands:
    """A record's spectrum."""

    frequency_hz: Floats
    density_m2_hz: Floats
    dof: Floats | None = None
    direction_deg: Floats | None = None
    spread_deg: Floats | None = None


@dataclass(frozen=True)
class Entry:
    """A record with its start, and its spectrum if it has one."""

    start_us: int
    record: Record
    bands: Bands | None
