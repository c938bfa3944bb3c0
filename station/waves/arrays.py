"""Array types, and the operations on samples that several steps share.

Sums over a record use `vecdot` or `cumsum`, or a product of matrices for each record. One
product over the whole batch would round differently with the size of the batch.
"""

from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Mask

Lines = NDArray[np.complex128]


@lru_cache(maxsize=8)
def unit_ramp(samples: int) -> Floats:
    """Time with a mean of zero and a norm of one."""
    ramp = np.arange(samples) - (samples - 1) / 2
    return np.asarray(ramp / np.linalg.norm(ramp))


def detrend(values: Floats, weight: Floats | Mask | None = None) -> Floats:
    """What is left after a straight line along the last axis. Values without weight become zero."""
    ramp = unit_ramp(values.shape[-1])
    if weight is None:
        level: Floats = values - values.mean(axis=-1, keepdims=True)
        level -= np.vecdot(level, ramp)[..., None] * ramp
        return level
    share = weight / np.maximum(weight.sum(axis=-1, keepdims=True), 1)
    level = np.where(weight, values, 0.0)
    level -= np.vecdot(level, share)[..., None]
    time = ramp - np.vecdot(share, ramp)[..., None]
    slope = np.vecdot(level, share * time) / np.maximum(np.vecdot(time, share * time), 1e-300)
    return np.where(weight, level - slope[..., None] * time, 0.0)


def single(values: Floats) -> Floats:
    """In single precision, which is enough for a test against a limit, and twice as fast."""
    return cast(Floats, values.astype(np.float32))


def line_frequencies_hz(samples: int, rate_hz: float) -> Floats:
    """Those of a real Fourier transform."""
    return np.asarray(np.fft.rfftfreq(samples, 1 / rate_hz), float)


def power_of(lines: Lines) -> Floats:
    """The squared size of Fourier coefficients."""
    power = np.square(lines.real)
    power += np.square(lines.imag)
    return power


def runs(mask: Mask) -> tuple[Indices, Indices]:
    """Where each run of true values starts, and where it stops (exclusive)."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def spans(starts: Indices, stops: Indices, samples: int) -> Mask:
    """True from each start up to its stop. Spans may overlap, or overhang the ends."""
    mask = np.zeros(samples, bool)
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        mask[max(start, 0) : stop] = True
    return mask


def shape_moments(level: Floats, count: Floats | Indices | int) -> tuple[Floats, Floats, Floats]:
    """Standard deviation, skewness and kurtosis of `count` values about zero; other values are zero."""
    square = level * level
    variance = np.vecdot(level, level) / count
    sigma = np.sqrt(variance)
    skewness = np.vecdot(square, level) / (count * variance * sigma)
    return sigma, skewness, np.vecdot(square, square) / (count * variance * variance)


def widen(mask: Mask, by: int) -> Mask:
    """Each run of true values, longer by `by` at both ends."""
    starts, stops = runs(mask)
    return spans(starts - by, stops + by, len(mask))


def long_runs(mask: Mask, least: int) -> Mask:
    """The runs of at least `least` true values."""
    starts, stops = runs(mask)
    long = stops - starts >= least
    return spans(starts[long], stops[long], len(mask))


def join(mask: Mask, within: int) -> Mask:
    """True also between runs that are at most `within` apart."""
    starts, stops = runs(mask)
    near = starts[1:] - stops[:-1] <= within
    return mask | spans(stops[:-1][near], starts[1:][near], len(mask))


def moving_sum(values: Floats | Mask, half: int) -> Floats:
    """The sum of each value and of the `half` on either side of it."""
    total = np.zeros(len(values) + 2 * half + 1)
    total[half + 1 : half + 1 + len(values)] = values
    total = np.cumsum(total)
    return total[2 * half + 1 :] - total[: len(values)]


def moving_max(values: Floats, half: int) -> Floats:
    """The largest of each value and of the `half` on either side of it."""
    edge = np.full(half, -np.inf)
    largest, covered = np.concatenate([edge, values, edge]), 1
    while step := min(covered, 2 * half + 1 - covered):
        largest, covered = np.maximum(largest[step:], largest[:-step]), covered + step
    return largest


def quantile(values: Floats, share: float) -> float:
    """The value with this share of the others below it."""
    place = int(share * len(values))
    return float(np.partition(values, place)[place])
