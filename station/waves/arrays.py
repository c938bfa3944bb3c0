"""Operations on arrays of samples that several steps of the analysis share.

A record's result must not depend on its batch, even in the last bit. So sums over a record use `vecdot`,
`cumsum` or one matrix product for each record. A single product over the whole batch would round differently
with the size of the batch.
"""

from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Mask

Coefficients = NDArray[np.complex128]  # of a Fourier transform

TREND_SAMPLES = 64  # in a shorter record, a trend cannot be told from the waves
MAD_TO_SIGMA = 1.4826  # a normal variable's standard deviation over its median absolute deviation


@lru_cache(maxsize=8)
def unit_ramp(samples: int) -> Floats:
    """Return a rising straight line with a mean of zero and a norm of one."""
    ramp = np.arange(samples) - (samples - 1) / 2
    return np.asarray(ramp / np.linalg.norm(ramp))


def detrend(values: Floats, weight: Floats | Mask | None = None) -> Floats:
    """Subtract the least-squares line along the last axis. Values whose weight is zero become zero."""
    ramp = unit_ramp(values.shape[-1])
    if weight is None:
        centred: Floats = values - values.mean(axis=-1, keepdims=True)
        centred -= np.vecdot(centred, ramp)[..., None] * ramp
        return centred
    share = weight / np.maximum(weight.sum(axis=-1, keepdims=True), 1)
    centred = np.where(weight, values, 0.0)
    centred -= np.vecdot(centred, share)[..., None]
    time = ramp - np.vecdot(share, ramp)[..., None]
    slope = np.vecdot(centred, share * time) / np.maximum(np.vecdot(time, share * time), 1e-300)
    return np.where(weight, centred - slope[..., None] * time, 0.0)


def remove_baseline(values: Floats, weight: Floats | Mask | None = None) -> Floats:
    """Like `detrend`, but subtract only the mean from a record of fewer than `TREND_SAMPLES` samples."""
    if values.shape[-1] >= TREND_SAMPLES:
        return detrend(values, weight)
    weight = np.ones(values.shape[-1]) if weight is None else weight
    mean = np.vecdot(np.where(weight, values, 0), weight / weight.sum(axis=-1, keepdims=True))
    return np.where(weight, values - mean[..., None], 0)


def shape_moments(centred: Floats, count: Floats | Indices | int) -> tuple[Floats, Floats, Floats]:
    """Return the standard deviation, skewness and kurtosis along the last axis.

    The mean must be zero. `count` is the number of real values, and any others must be set to zero.
    """
    square = centred * centred
    variance = np.vecdot(centred, centred) / count
    sigma = np.sqrt(variance)
    skewness = np.vecdot(square, centred) / (count * variance * sigma)
    return sigma, skewness, np.vecdot(square, square) / (count * variance * variance)


def quantile(values: Floats, share: float) -> float:
    """Return the value that has this share of the values below it, without interpolation."""
    place = int(share * len(values))
    ordered = values.copy()
    ordered.partition(place)
    return float(ordered[place])


def as_float32(values: Floats) -> Floats:
    """Convert to single precision, which is enough for a test against a limit and is twice as fast."""
    return cast(Floats, values.astype(np.float32))


def line_frequencies_hz(samples: int, rate_hz: float) -> Floats:
    """Return the frequency of each line of a real Fourier transform, from zero up."""
    return np.asarray(np.fft.rfftfreq(samples, 1 / rate_hz), float)


def padded_length(samples: int) -> int:
    """Return a length for a fast transform, with room enough that a filter does not wrap round."""
    return 512 * (samples // 512 + 2)


def power_of(coefficients: Coefficients) -> Floats:
    """Return the squared magnitude of each Fourier coefficient."""
    power = np.square(coefficients.real)
    power += np.square(coefficients.imag)
    return power


def runs(mask: Mask) -> tuple[Indices, Indices]:
    """Return where each run of true values starts, and where it stops (exclusive)."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def mask_of_runs(starts: Indices, stops: Indices, samples: int) -> Mask:
    """Return a mask that is true from each start up to its stop. Runs may overlap, or pass the ends."""
    mask = np.zeros(samples, bool)
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        mask[max(start, 0) : stop] = True
    return mask


def widen(mask: Mask, by: int) -> Mask:
    """Lengthen each run of true values by `by` samples at both ends."""
    starts, stops = runs(mask)
    return mask_of_runs(starts - by, stops + by, len(mask))


def long_runs(mask: Mask, least: int) -> Mask:
    """Keep only the runs of at least `least` true values."""
    starts, stops = runs(mask)
    long = stops - starts >= least
    return mask_of_runs(starts[long], stops[long], len(mask))


def join_runs(mask: Mask, within: int) -> Mask:
    """Join the runs of true values that are at most `within` samples apart."""
    starts, stops = runs(mask)
    near = starts[1:] - stops[:-1] <= within
    return mask | mask_of_runs(stops[:-1][near], starts[1:][near], len(mask))


def moving_sum(values: Floats | Mask, half: int) -> Floats:
    """Return, for each value, the sum of it and the `half` values on each side of it."""
    total = np.zeros(len(values) + 2 * half + 1)
    total[half + 1 : half + 1 + len(values)] = values
    total = total.cumsum()
    return total[2 * half + 1 :] - total[: len(values)]


def moving_max(values: Floats, half: int) -> Floats:
    """Return, for each value, the largest of it and the `half` values on each side of it."""
    edge = np.full(half, -np.inf)
    largest, covered = np.concatenate([edge, values, edge]), 1
    while step := min(covered, 2 * half + 1 - covered):  # each pass doubles the window, until it is full
        largest, covered = np.maximum(largest[step:], largest[:-step]), covered + step
    return largest


def moving_range(values: Floats, half: int) -> Floats:
    """Return, for each value, the range of it and the `half` values on each side of it."""
    return moving_max(values, half) + moving_max(-values, half)


def correlate(values: Floats, taps: Floats) -> Floats:
    """Return the sum of the taps times each window of the values.

    It is done in two halves, since NumPy is several times faster with 11 taps or fewer.
    """
    half = len(taps) // 2
    first_half = np.correlate(values[: half - len(taps)], taps[:half])
    return np.asarray(first_half + np.correlate(values[half:], taps[half:]))
