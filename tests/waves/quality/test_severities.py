"""Rossouw's six tests, and his classes."""

import numpy as np
import pytest
from scipy.signal import detrend, periodogram

from station.waves import SEVERITY_TESTS, Recipe, analyse
from station.waves.quality.severities import half_ranks
from tests.rigs.hut import unit_sea

SEA = 2 * unit_sea(2048, 8.0, seed=2)
TIME = np.linspace(-1, 1, 1024)


def severity(test, first_half):
    return analyse(np.append(first_half, SEA[1024:]), 2.0).severities[0, 0, SEVERITY_TESTS.index(test)]


def test_an_ordinary_sea_passes_all_six_in_each_half():
    analysis = analyse(SEA.round(2), 2.0, Recipe(rules="csir"))
    assert (analysis.severities.tolist(), analysis.quality) == ([[[0] * 6] * 2], ["good"])


@pytest.mark.parametrize(("runs", "length", "expected"), [(1, 4, 2), (9, 5, 0), (12, 5, 3)])
def test_flatheads(runs, length, expected):
    """At Hs 2 m the limit is 10.2 runs of five or more."""
    half = SEA[:1024].copy()
    for first in range(10, 80 * runs, 80):
        half[first : first + length] = half[first]
    assert severity("flatheads", half) == expected


def test_the_flathead_limit_does_not_reject_every_storm():
    assert analyse((4 * SEA).round(2), 2.0).severities[0, :, 0].tolist() == [0, 0]


@pytest.mark.parametrize(("spikes", "expected"), [(4, 0), (5, 1), (10, 1), (11, 3)])
def test_erratics(spikes, expected):
    half = SEA[:1024].copy()
    half[10 : 80 * spikes : 80] += 4
    assert (severity("erratics", half), severity("consecutive_erratics", half)) == (expected, 0)


def test_consecutive_erratics():
    half = SEA[:1024].copy()
    half[500:502] += [4, -4]
    assert severity("consecutive_erratics", half) == 3


@pytest.mark.parametrize(("correlation", "expected"), [(0.06, 0), (0.064, 1), (0.08, 1), (0.083, 3)])
def test_trend(correlation, expected):
    half = detrend(SEA[:1024])
    assert (
        severity("trend", half + TIME / TIME.std() * half.std() * np.tan(np.arcsin(correlation))) == expected
    )


def test_normality():
    half = SEA[:1024]
    assert [severity("normality", half + bend * half**2) for bend in (0, 0.4)] == [0, 3]
    assert severity("normality", np.sin(200 * TIME)) == 3


@pytest.mark.parametrize(("amplitude_m", "expected"), [(0.05, 0), (0.11, 2), (0.15, 3)])
def test_low_frequency(amplitude_m, expected):
    half = SEA[:1024] + amplitude_m * np.sin(2 * np.pi * 5 * TIME)
    four_bands = periodogram(half, 2.0, ("tukey", 0.2), detrend="linear")[1][1:21].sum() / 5
    assert [0, 2, 3][
        np.searchsorted(np.polyval([[0.17, 0.2], [0.2, 0.4]], 4 * half.std()), four_bands)
    ] == expected
    assert severity("low_frequency", half) == expected


def test_any_3_is_bad_and_any_2_or_two_1s_suspect():
    halves = np.array([[0, 1, 0], [1, 1, 0], [2, 0, 0], [0, 0, 3]], np.int8)
    assert half_ranks(halves).tolist() == [0, 1, 1, 2]


def test_one_accepted_half_stands_for_the_record():
    record = SEA.copy()
    record[1500:1502] += [9, -9]
    analysis = analyse(record, 2.0, Recipe("csir", "csir"))
    assert (analysis.quality[0], analysis.reasons[0][-1].code) == ("suspect", "half_left_out")
    assert analysis.parameters["hm0_m"] == pytest.approx(4 * SEA[:1024].std(), rel=0.05)
    record[500:502] += [9, -9]
    assert analyse(record, 2.0, Recipe(rules="csir")).quality == ["bad"]


def test_they_reject_a_long_storm_swell_that_the_stations_rules_accept():
    swell = 11 * unit_sea(2048, 20.0)
    published, own = (analyse(swell, 2.0, Recipe(rules=rules)) for rules in ("csir", "station"))
    assert (published.quality, own.quality) == (["bad"], ["good"])
    assert (published.severities == own.severities).all()
