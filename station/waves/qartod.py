"""QARTOD tests on the series of accepted records. They look only backwards, and never fail a record."""

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Mask
from station.waves.flags import Flag, Flags
from station.waves.models import GRAVITY_M_S2

SERIES_MEMORY = 8

HIGHEST_HM0_M = 20.0  # buoys have measured 19 m
STEEPEST = 0.1  # Hm0 over the deep-water length of Tp; seas break near 0.07
PERIODS_S = (1.6, 30.0)  # a Waverider's range
LONGEST_TE_S = 22.0
FLAT_RECORDS = 5
FLAT_TOLERANCE_M = 1e-4
LONGEST_STEP_S = 12 * 3600.0  # an earlier record says nothing of the sea after this long
# The change from the last record may reach a floor, plus its sampling scatter, plus a storm's growth.
CHANGE_FLOOR_M, CHANGE_SHARE, CHANGE_M_PER_HOUR = 0.5, 0.3, 2.0
DEVIATIONS = 4.0


def series_flags(
    time_s: ArrayLike, hm0_m: ArrayLike, tp_s: ArrayLike, te_s: ArrayLike | None = None
) -> dict[str, Flags]:
    """Flags by test for records in order of time. Each depends on at most SERIES_MEMORY earlier records."""
    time, height, period = (np.asarray(values, dtype=float) for values in (time_s, hm0_m, tp_s))
    energy_period = np.full(height.shape, np.nan) if te_s is None else np.asarray(te_s, dtype=float)
    if time.ndim != 1 or any(values.shape != time.shape for values in (height, period, energy_period)):
        raise ValueError("times, heights and periods must be series of the same length")
    if (np.diff(time) < 0).any():
        raise ValueError("the records must be in order of time")
    earlier_m, age_s = _earlier(height), time - _earlier(time)
    flat_m = earlier_m[: FLAT_RECORDS - 1]

    def flag(suspect: Mask, basis: Floats) -> Flags:
        flags = np.select(
            [np.isnan(height), np.isnan(basis), suspect],
            [Flag.MISSING, Flag.NOT_EVALUATED, Flag.SUSPECT],
            Flag.PASS,
        )
        return flags.astype(np.uint8)

    last_m = np.where(age_s[0] <= LONGEST_STEP_S, earlier_m[0], np.nan)
    growth_m = CHANGE_FLOOR_M + CHANGE_M_PER_HOUR * age_s[0] / 3600
    mean_m = np.where(age_s[-1] <= SERIES_MEMORY * LONGEST_STEP_S, sum(earlier_m) / SERIES_MEMORY, np.nan)
    deviation_m = np.sqrt(sum((earlier_m - mean_m) ** 2) / (SERIES_MEMORY - 1))
    too_steep = 2 * np.pi * height > STEEPEST * GRAVITY_M_S2 * period**2
    return {
        "parameter_range": flag((height < 0) | (height > HIGHEST_HM0_M) | too_steep, height),
        "frequency_range": flag((period < PERIODS_S[0]) | (period > PERIODS_S[1]), period),
        "low_frequency": flag(energy_period > LONGEST_TE_S, energy_period),
        "flat_line": flag(np.all(np.abs(flat_m - height) < FLAT_TOLERANCE_M, axis=0), flat_m.sum(axis=0)),
        "rate_of_change": flag(np.abs(height - last_m) > growth_m + CHANGE_SHARE * last_m, last_m),
        "mean_deviation": flag(
            np.abs(height - mean_m) > growth_m + CHANGE_SHARE * mean_m + DEVIATIONS * deviation_m, mean_m
        ),
    }


def _earlier(values: Floats) -> Floats:
    """Row k holds the value k + 1 records before."""
    padded = np.concatenate([np.full(SERIES_MEMORY, np.nan), values])
    return np.stack(
        [padded[SERIES_MEMORY - back : len(padded) - back] for back in range(1, SERIES_MEMORY + 1)]
    )
