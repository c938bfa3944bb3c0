"""The typical height and period of a record's own sea, from which the limits for its samples follow."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import detrend, join_runs, long_runs, quantile, widen

SIGMA_BLOCK_S = 60.0  # sigma is that of a typical block, so that neither a burst nor a step raises it
PERIOD_LIMITS_S = (2.0, 25.0)
COARSEST_STEP_M = 0.1  # that a digitiser is assumed to have
NOISE_SIGMAS = 0.005
# The longest gap that is filled in is the longer of a time and a share of the period, within limits.
FILL_S, CLIPPED_FILL_S, FILL_PERIODS = 3.0, 9.0, 0.4
LEAST_FILL_SAMPLES, MOST_FILL_SAMPLES = 6, 32
MARGIN_S = 2.0  # left out on each side of a long erratic stretch
FRAGMENT_S = 20.0  # sound samples between two gaps are left out too, unless they last longer than this


@dataclass(frozen=True)
class SeaScale:
    """The sizes and times that are usual in one record."""

    rate_hz: float
    sigma_m: float
    step_m: float
    period_s: float  # the mean time between up-crossings
    fill_s: float  # the longest gap to fill in, before the limits in samples

    @classmethod
    def of(cls, known_m: Floats, rate_hz: float, step_m: float, *, clipped: bool) -> Self:
        """Measure the samples that are not in doubt. Longer gaps are filled in a `clipped` record."""
        length = min(max(round(SIGMA_BLOCK_S * rate_hz), 8), len(known_m))
        blocks = detrend(known_m[: len(known_m) // length * length].reshape(-1, length))
        sigma_m = max(quantile((blocks**2).mean(axis=1), 0.45) ** 0.5, step_m)
        crossings_per_sample = ((blocks[:, 1:] < 0) != (blocks[:, :-1] < 0)).mean()
        period_s = float(np.clip(2 / (rate_hz * crossings_per_sample), *PERIOD_LIMITS_S))
        fill_s = max(CLIPPED_FILL_S if clipped else FILL_S, FILL_PERIODS * period_s)
        return cls(rate_hz, sigma_m, step_m, period_s, fill_s)

    @property
    def noise_m(self) -> float:
        """The least error to expect of a prediction: the digitiser's rounding and a small part of the sea."""
        return float(np.hypot(self.step_m / 12**0.5, NOISE_SIGMAS * self.sigma_m))

    @property
    def longest_fill(self) -> int:
        """The most samples in a row that are filled in."""
        return min(max(self.samples(self.fill_s), LEAST_FILL_SAMPLES), MOST_FILL_SAMPLES)

    def samples(self, duration_s: float) -> int:
        """Return the number of samples in a duration, which is at least one."""
        return max(round(duration_s * self.rate_hz), 1)

    def unfillable(self, unknown: Mask, erratic: Mask) -> Mask:
        """Return the samples to leave out.

        These are the runs that are too long to fill in, a margin around their erratic parts, and any short
        fragment between two such runs or between one and an end of the record.
        """
        left_out = long_runs(unknown, self.longest_fill + 1)
        if not left_out.any():
            return left_out
        left_out |= widen(left_out & erratic, min(self.samples(MARGIN_S), self.longest_fill))
        fragment = min(self.samples(FRAGMENT_S), len(left_out) // 10)
        return join_runs(np.concatenate([[True], left_out, [True]]), fragment)[1:-1]


def digitiser_step_m(elevation_m: Floats, resolution_m: float) -> float:
    """Return the stated resolution, or a coarser step if nine moves in ten are whole multiples of it."""
    moves_m = np.abs(np.diff(elevation_m))
    moves_m = moves_m[moves_m > resolution_m / 2]
    if len(moves_m) == 0 or not 1.5 * resolution_m < (least_m := moves_m.min()) < 1.01 * COARSEST_STEP_M:
        return resolution_m
    steps = moves_m / least_m
    return float(least_m) if np.mean(np.abs(steps - np.rint(steps)) < 1e-2) > 0.9 else resolution_m
