"""Gives the reasons that concern a record's highest wave. They do not change its class."""

import numpy as np

from station.array_types import Floats
from station.waves.arrays import remove_baseline, runs
from station.waves.quality.verdict import LostWave, Reason, Verdict

HIGH_WAVE = 2.2  # Hmax over Hm0; by Rayleigh's distribution, one wave in 16,000 is higher
LOST_WAVE = 1.05  # of Hmax


def high_wave(hmax_m: float, hm0_m: float) -> Reason:
    """Return the reason for a wave over `HIGH_WAVE` times Hm0."""
    text = f"the highest wave, of {hmax_m:.2f} m, is {hmax_m / hm0_m:.1f} times Hm0: check that it is real"
    return Reason("high_wave", text)


def lost_wave(verdict: Verdict, hmax_m: float, rate_hz: float) -> Reason | None:
    """Return a reason if a wave that failed, or that a gap cut short, may have been higher than Hmax."""
    if (wave := verdict.failed_wave) and wave.height_m > LOST_WAVE * hmax_m:
        what = f"a wave of {wave.height_m:.2f} m was taken for a fault, {wave.at_s:.0f} s into the record"
        return Reason("lost_wave", f"{what}: check whether it is real")
    if (wave := _highest_part(verdict.repaired_m, rate_hz)) and wave.height_m > LOST_WAVE * hmax_m:
        what = f"a gap cut short a wave of at least {wave.height_m:.2f} m, {wave.at_s:.0f} s into the record"
        return Reason("lost_wave", f"{what}, so Hmax is too low")
    return None


def _highest_part(repaired_m: Floats, rate_hz: float) -> LostWave | None:
    """Return the highest of the parts of waves that lie next to a stretch that was left out."""
    if (usable := np.isfinite(repaired_m)).all():
        return None
    centred_m, parts = remove_baseline(repaired_m, usable), []
    for start, stop in zip(*runs(usable), strict=True):
        below = centred_m[start:stop] < 0
        waves = np.split(centred_m[start:stop], np.flatnonzero(below[:-1] > below[1:]) + 1)
        for part_m, edge in ((waves[0], start), (waves[-1], stop)):
            if 0 < edge < len(usable):
                parts.append(LostWave(part_m.max(initial=0) - part_m.min(initial=0), edge / rate_hz))
    return max(parts, default=None)
