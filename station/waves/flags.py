"""QARTOD flags."""

from collections.abc import Iterable, Mapping
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

Flags = NDArray[np.uint8]


class Flag(IntEnum):
    """The values that data centres expect."""

    PASS = 1
    NOT_EVALUATED = 2
    SUSPECT = 3
    FAIL = 4
    MISSING = 9


_PRECEDENCE = (Flag.NOT_EVALUATED, Flag.PASS, Flag.SUSPECT, Flag.FAIL)


def roll_up(flags: Mapping[str, ArrayLike] | Iterable[ArrayLike]) -> Flags:
    """One flag from those of several tests, in the order 9 < 2 < 1 < 3 < 4."""
    tests = np.array(list(flags.values() if isinstance(flags, Mapping) else flags))
    rolled = np.full(tests.shape[1:], Flag.MISSING, np.uint8)
    for flag in _PRECEDENCE:
        rolled[(tests == flag).any(axis=0)] = flag
    return rolled
