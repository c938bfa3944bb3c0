"""Noise that reads as counts is marked, and samples among noise are not."""

import numpy as np
import pytest

from drivers import Batch, Report, Status
from station.acquisition.noise import NoiseFilter, without
from station.times import HOUR, SECOND
from tests.rigs.hut import COUNTER, HALF

STATUS = {"c": Status.GOOD, "?": Status.GARBLED, "-": Status.LOST}
NOISE = "?" * 40


def believed(noise, lines, after_us=0, early=10):
    """Whether the counts among some lines stay usable. They would be `early` by so many periods."""
    batch = Batch.of(COUNTER, [1984] * len(lines), [STATUS[line] for line in lines])
    return noise.apply(batch, HOUR + after_us, early * HALF).usable.sum() == lines.count("c")


@pytest.mark.parametrize(
    ("lines", "early", "expected"),
    [
        (NOISE + "cc", 3, False),
        (NOISE + "cc", 61, False),
        (NOISE + "cc", 1.5, True),  # there was time for them
        (NOISE + "cc", 100, True),  # the sender runs fast
        (NOISE + "c", 10, True),  # one count alone comes at the sender's pace
        ("?cc" * 20, 10, True),  # most lines are readable
        ("??c" * 20, 10, False),
        ("?????cc", 10, True),  # too few to judge by
        ("?" * 18 + "cc", 10, False),
        ("-" * 40 + "cc", 10, True),
    ],
)
def test_counts_are_noise_if_they_crowd_among_unreadable_lines_with_no_time_for_them(lines, early, expected):
    assert believed(NoiseFilter(HALF), lines, early=early) == expected


@pytest.mark.parametrize(("apart_us", "expected"), [(0.4 * HALF, False), (0.6 * HALF, True)])
def test_single_counts_crowd_if_they_are_less_than_half_a_period_apart(apart_us, expected):
    noise = NoiseFilter(HALF)
    assert believed(noise, NOISE + "c")
    assert believed(noise, NOISE + "c", apart_us) == expected


@pytest.mark.parametrize(("after_us", "expected"), [(0.07 * HALF, False), (0.2 * HALF, True)])
def test_counts_that_come_apart_from_the_noise_are_believed(after_us, expected):
    noise = NoiseFilter(HALF)
    believed(noise, NOISE)
    assert believed(noise, "cc", after_us) == expected


def test_the_doubt_lasts_while_counts_crowd_and_a_moment_longer():
    noise = NoiseFilter(HALF)
    assert not believed(noise, NOISE + "cc")
    for seconds in (1.5, 3):
        assert not believed(noise, NOISE + "cc", seconds * SECOND, early=0)
    assert not believed(noise, NOISE + "c", 4.5 * SECOND, early=0)
    assert believed(noise, NOISE + "c", 5.5 * SECOND, early=0)


def test_the_link_is_clean_while_few_of_the_recent_lines_are_unreadable():
    noise, seen = NoiseFilter(HALF), []
    for lines in ("?", "-" * 40, "?cccccc" * 20, "?cc" * 20, NOISE, "c" * 8, "c" * 20):
        believed(noise, lines)
        seen.append(noise.clean)
    assert seen == [True, True, True, False, False, False, True]


@pytest.mark.parametrize(
    ("dropped", "indices"), [([1], [0, 1, 2]), ([2, 3], [0, 1, 1]), ([0, 1, 2, 3], [0] * 3)]
)
def test_reports_stay_with_the_nearest_sample_that_remains(dropped, indices):
    reports = tuple(Report(i, {"n": i}) for i in (0, 2, 3))
    rest = without(Batch.of(COUNTER, range(4), reports=reports), np.array(dropped))
    assert rest.raw[:, 0].tolist() == [i for i in range(4) if i not in dropped]
    assert rest.reports == tuple(Report(at, r.values) for at, r in zip(indices, reports, strict=True))
