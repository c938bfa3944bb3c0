"""Which heights stand alone, and which sudden storms do not."""

import numpy as np
import pytest

from station.climate import Series
from station.climate.lone_heights import lone_heights
from station.times import HOUR

GAP = np.nan


def flagged(pattern_m, step_h, *, at=500, sea_m=2.0, roughness=0.03, storms=None):
    """Put a pattern into a sea as rough as real hourly storms, and return the heights that stand alone."""
    hm0_m = sea_m * np.random.default_rng(0).lognormal(0, roughness, 1000)
    hm0_m[at : at + len(pattern_m)] = pattern_m
    time_us = round(step_h * HOUR) * np.arange(1000)
    return sorted(each.hm0_m for each in lone_heights(Series.of(time_us, hm0_m, storms=storms)))


@pytest.mark.parametrize(
    ("pattern_m", "step_h", "choices", "false_m"),
    [
        ([15], 1, {}, [15]),
        ([7], 3, {}, [7]),
        ([15], 1, {"sea_m": 7.6}, [15]),
        ([15, 14], 1, {}, [14, 15]),
        ([15, 15, 15], 0.5, {}, [15] * 3),
        ([15, 2, 14], 1, {}, [14, 15]),
        ([15], 1, {"at": 0}, [15]),
        ([15], 1, {"at": 999}, [15]),
        ([15, *[GAP] * 50], 1, {}, [15]),
        ([*[GAP] * 50, 15], 3, {}, [15]),
        ([16], 6, {}, [16]),
        ([15] * 5, 0.5, {}, [15] * 5),
        ([15, 9], 3, {"sea_m": 1}, [9, 15]),
        ([*[GAP] * 24, 15, *[GAP] * 24], 1, {}, [15]),
    ],
)
def test_false_heights_are_found(pattern_m, step_h, choices, false_m):
    assert flagged(pattern_m, step_h, **choices) == false_m


@pytest.mark.parametrize(
    ("pattern_m", "step_h", "choices"),
    [
        ([9, 12, 7], 3, {}),
        ([3, 4.5, 11.25, 5, 3], 6, {"roughness": 0.15}),
        ([3, 5, 9, *[GAP] * 50], 3, {}),
        ([8, 0, 8.5, 9, 0, 8], 1, {"sea_m": 8}),
        ([7], 3, {"roughness": 0.25}),
        ([12], 24, {}),
        ([4, 6, 8, *[GAP] * 8, 12, *[GAP] * 8, 7, 5, 3], 1, {}),
        ([16], 6, {"storms": Series.of(HOUR * np.arange(2996, 3005), [4, 7, 10, 13, 16, 13, 10, 7, 4])}),
    ],
    ids=[
        "sudden",
        "hurricane",
        "lost rising",
        "false calms",
        "rough series",
        "daily",
        "fading link",
        "confirmed",
    ],
)
def test_true_storms_are_kept(pattern_m, step_h, choices):
    assert flagged(pattern_m, step_h, **choices) == []


def test_a_series_whose_storms_are_all_brief_keeps_them():
    hm0_m = np.ones(2922)
    hm0_m[50::100] = np.linspace(4, 7, 29)
    assert lone_heights(Series.of(3 * HOUR * np.arange(2922), hm0_m)) == []
