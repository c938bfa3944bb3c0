"""Heights that stand alone in a series. Others' files come without the samples that would judge them."""

from collections.abc import Iterator

import numpy as np

from station.climate.series import BRIEF_GAP, Series
from station.times import HOUR, format_time
from station.waves.series import CHANGE_FLOOR_M, CHANGE_M_PER_HOUR, CHANGE_SHARE

LONE = "Check the record"
LEAST_RATIO = 2.0  # to both neighbours


def lone_heights(series: Series) -> Iterator[str]:
    """A warning of records that are far above both neighbours, and reached faster than a storm grows."""
    hm0_m, steps_us = series.hm0_m, np.diff(series.time_us)
    beside_m, step_us = np.maximum(hm0_m[:-2], hm0_m[2:]), np.maximum(steps_us[:-1], steps_us[1:])
    possible_m = (1 + CHANGE_SHARE) * beside_m + CHANGE_FLOOR_M + CHANGE_M_PER_HOUR * step_us / HOUR
    lone = 1 + np.flatnonzero(
        (hm0_m[1:-1] > np.maximum(possible_m, LEAST_RATIO * beside_m)) & (step_us <= BRIEF_GAP)
    )
    if len(lone):
        worst = lone[hm0_m[lone].argmax()]
        others = f", and {len(lone) - 1} more like it" * (len(lone) > 1)
        yield (
            f"{LONE} of {format_time(int(series.time_us[worst]))}{others}: {hm0_m[worst]:g} m "
            f"stands alone between {hm0_m[worst - 1]:.2f} and {hm0_m[worst + 1]:.2f} m, and is probably "
            "false. It counts in every figure until it is overruled, or taken out of its file."
        )
