"""The sizes and times of a record's own sea, by which its samples are judged."""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import detrend, join, long_runs, quantile, widen

BLOCK_S = 60.0  # sigma is that of the middling block, so that neither a burst nor a step raises it
PERIODS_S = (2.0, 25.0)
COARSEST_STEP_M = 0.1
NOISE_SIGMAS = 0.005
FILL_S, FILL_PERIODS, CLIPPED_FILL_S = 3.0, 0.4, 9.0  # the longest gap that is filled in
FILL_SAMPLES = (6, 32)
MARGIN_S = 2.0
SCRAP_S = 20.0


@dataclass(frozen=True)
class Scale:
    """`step_m` is the digitiser's, and `period_s` the mean between up-crossings."""

    rate_hz: float
    sigma_m: float
    step_m: float
    period_s: float
    fill_s: float

    @classmethod
    def of(cls, level: Floats, rate_hz: float, step_m: float, *, clipped: bool) -> "Scale":
        """From the samples that are not in doubt."""
        length = min(max(round(BLOCK_S * rate_hz), 8), len(level))
        blocks = detrend(level[: len(level) // length * length].reshape(-1, length))
        sigma_m = max(quantile((blocks**2).mean(axis=1), 0.45) ** 0.5, step_m)
        crossings = ((blocks[:, 1:] < 0) != (blocks[:, :-1] < 0)).mean()
        period_s = float(np.clip(2 / (rate_hz * crossings), *PERIODS_S))
        fill_s = max(CLIPPED_FILL_S if clipped else FILL_S, FILL_PERIODS * period_s)
        return cls(rate_hz, sigma_m, step_m, period_s, fill_s)

    @property
    def noise_m(self) -> float:
        """What no prediction is asked to beat: rounding, and a small part of the sea."""
        return float(np.hypot(self.step_m / 12**0.5, NOISE_SIGMAS * self.sigma_m))

    @property
    def longest_fill(self) -> int:
        return min(max(self.samples(self.fill_s), FILL_SAMPLES[0]), FILL_SAMPLES[1])

    def samples(self, duration_s: float) -> int:
        return max(round(duration_s * self.rate_hz), 1)

    def unfillable(self, unknown: Mask, erratic: Mask) -> Mask:
        """Runs too long to fill in, with a margin where they were erratic, and the scraps between them."""
        lost = long_runs(unknown, self.longest_fill + 1)
        if not lost.any():
            return lost
        lost |= widen(lost & erratic, min(self.samples(MARGIN_S), self.longest_fill))
        scrap = min(self.samples(SCRAP_S), len(lost) // 10)
        return join(np.concatenate([[True], lost, [True]]), scrap)[1:-1]


def digitiser_step_m(elevation_m: Floats, resolution_m: float) -> float:
    """The stated resolution, or the coarser one to which the values turn out to be rounded."""
    moves_m = np.abs(np.diff(elevation_m))
    moves_m = moves_m[moves_m > resolution_m / 2]
    if len(moves_m) == 0 or not 1.5 * resolution_m < (least_m := moves_m.min()) < 1.01 * COARSEST_STEP_M:
        return resolution_m
    steps = moves_m / least_m
    return float(least_m) if np.mean(np.abs(steps - np.rint(steps)) < 1e-2) > 0.9 else resolution_m
