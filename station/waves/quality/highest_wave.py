"""Gives the reasons that concern a record's highest wave. They do not change its class."""

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import runs
from station.waves.quality.verdict import Reason

HIGH_WAVE = 2.2  # Hmax over Hm0; by Rayleigh's distribution, one wave in 16,000 is higher
LOST_WAVE = 1.05  # of Hmax


def high_wave(hmax_m: float, hm0_m: float) -> Reason:
    """Return the reason for a wave over `HIGH_WAVE` times Hm0."""
    text = f"the highest wave, of {hmax_m:.2f} m, is {hmax_m / hm0_m:.1f} times Hm0: check that it is real"
    return Reason("high_wave", text)


def lost_wave(centred_m: Floats, usable: Mask, hmax_m: float, rate_hz: float) -> Reason | None:
    """Return a reason if what is left of a wave that a gap cut short is higher than Hmax."""
    highest_m, at = LOST_WAVE * hmax_m, None
    for start, stop in zip(*runs(usable), strict=True):
        waves = np.split(
            centred_m[start:stop],
            np.flatnonzero(np.diff(centred_m[start:stop] < 0) & (centred_m[start : stop - 1] < 0)) + 1,
        )
        for part_m, edge in ((waves[0], start), (waves[-1], stop)):
            if (
                0 < edge < len(usable)
                and (height_m := max(part_m.max(), 0) - min(part_m.min(), 0)) > highest_m
            ):
                highest_m, at = height_m, edge
    if at is None:
        return None
    where = f"{at / rate_hz:.0f} s into the record"
    return Reason(
        "lost_wave", f"a gap cut short a wave of at least {highest_m:.2f} m, {where}, so Hmax is too low"
    )
