"""What an analysis gives back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats
from station.waves.flags import Flags


class Reason(NamedTuple):
    """A finding about a record: a fixed code for programs and plain words for people."""

    code: str
    text: str


@dataclass(frozen=True, eq=False)
class Analysis:
    """Judged and analysed records. The first axis is the record, except in `frequency_hz`."""

    quality: list[str]
    reasons: list[tuple[Reason, ...]]
    parameters: dict[str, Floats]
    severities: NDArray[np.int8]
    frequency_hz: Floats
    density_m2_hz: Floats
    dof: Floats
    direction_deg: Floats | None
    spread_deg: Floats | None
    flags: Flags
    repaired_m: Floats
