"""Samples get their true places from arrival times alone."""

import numpy as np
import pytest

from drivers import Batch, Status
from station.acquisition.timestamping import Move, Timestamper
from station.times import DAY, HOUR, SECOND
from tests.rigs.hut import COUNTER, HALF

LATENCY_US = 20_000


def pace(arrivals):
    """Times, values and statuses for (time, values) arrivals; a value of None is an unreadable line."""
    timestamper, placed, now_us = Timestamper(COUNTER), [], arrivals[0][0]
    for at_us, values in arrivals:
        for idle_us in range(now_us + 250_000, min(at_us, now_us + 4 * SECOND), 250_000):
            placed += timestamper.feed(Batch.of(COUNTER), idle_us)
        status = [Status.GARBLED if value is None else 0 for value in values]
        placed += timestamper.feed(
            Batch.of(COUNTER, [value or 0 for value in values], status), now_us := at_us
        )
    rows = []
    for each in placed + timestamper.drain(now_us):
        if isinstance(each, Move):
            rows = moved(rows, each)
        else:
            batch = each.batch
            rows += zip(map(batch.time_of, range(len(batch))), batch.raw[:, 0], batch.status, strict=True)
    return np.array(rows, int).T


def moved(rows, move):
    before = [row for row in rows if row[0] < move.first_us + min(move.by_us, 0) - HALF / 2]
    lost = [(move.first_us + i * HALF, 0, Status.LOST) for i in range(move.lost)]
    after = [(time_us + move.by_us, *rest) for time_us, *rest in rows if time_us >= move.first_us - HALF / 2]
    return before + lost + after


def one_by_one(indices, jitter_us=0, period_us=HALF):
    delays = np.random.default_rng(1).uniform(0, jitter_us, len(indices))
    return [
        (round(i * period_us + LATENCY_US + delay), [i]) for i, delay in zip(indices, delays, strict=True)
    ]


def assert_in_place(arrivals, count, lost=()):
    times, values, status = pace(arrivals)
    assert np.flatnonzero(status).tolist() == list(lost)
    assert values[status == 0].tolist() == [i for i in range(count) if i not in lost]
    assert np.abs(times - np.arange(count) * HALF).max() < HALF


@pytest.mark.parametrize("jitter_us", [0, 200_000])
@pytest.mark.parametrize("lost", [[50], [50, 52, 53], list(range(40, 100)), [3]])
def test_lost_lines_become_missing_samples_in_their_place(lost, jitter_us):
    assert_in_place(one_by_one([i for i in range(200) if i not in lost], jitter_us), 200, lost)


@pytest.mark.parametrize("every_s", [0.7, 1.0, 2.3, 5.0, 31.1])
def test_bursts_make_no_gaps(every_s):
    deliveries = np.ceil((np.arange(2000) * HALF * 1.0002 + 1) / (every_s * SECOND)).astype(int)
    arrivals = [
        (round(n * every_s * SECOND), np.flatnonzero(deliveries == n).tolist()) for n in np.unique(deliveries)
    ]
    times, values, status = pace(arrivals[:-1])
    assert not status.any() and values.tolist() == list(range(len(values)))
    assert np.abs(times - values * HALF * 1.0002).max() <= HALF  # the age that a burst's last line may have


def test_a_stall_and_its_backlog_make_no_gap():
    """Ten minutes of lines come at the pace of a 9600 baud line."""
    arrivals = one_by_one(range(1500))
    caught_up = [
        (max(at_us, 700 * SECOND + (i - 200) * 6250), [i]) if i >= 200 else (at_us, [i])
        for at_us, (i,) in arrivals
    ]
    assert_in_place(caught_up, 1500)


def test_a_long_gap_is_left_empty_and_dated_afresh():
    times, values, status = pace(one_by_one([*range(100), *range(7300, 7400)]))
    assert not status.any()
    assert np.abs(times - values * HALF - LATENCY_US).max() < 1000


def test_a_stray_line_between_two_samples_takes_no_place():
    stray = [(25 * SECOND - 100_000, [None])]
    assert_in_place([*one_by_one(range(50)), *stray, *one_by_one(range(50, 100))], 100)


def test_noise_takes_only_the_places_that_there_was_time_for():
    noise = [(25 * SECOND + i * 10_000, [None] * 30) for i in range(1000)]
    assert_in_place([*one_by_one(range(50)), *noise, *one_by_one(range(70, 120))], 120, range(50, 70))


def test_noise_that_now_and_then_reads_as_a_count_does_not_push_the_samples_ahead():
    noise = [(25 * SECOND + i * 100_000, [None, None, 9999, None]) for i in range(300)]
    times, values, status = pace([*one_by_one(range(50)), *noise, *one_by_one(range(110, 200))])
    assert values[-90:].tolist() == list(range(110, 200)) and not status[-90:].any()
    assert np.abs(times[-90:] - values[-90:] * HALF).max() < 3 * SECOND
    assert (values[status == 0] == 9999).sum() < 8  # of 300, before it is plain that they are too many


def test_every_sample_is_kept_among_many_stray_lines():
    arrivals = [(at_us, [None, None, None, i]) for at_us, (i,) in one_by_one(range(50, 200))]
    assert_in_place([*one_by_one(range(50)), *arrivals], 200)


@pytest.mark.parametrize("ppm", [200, -200])
def test_a_crystal_200_ppm_off_for_a_month_is_followed_without_a_gap(ppm):
    period_us, timestamper, burst = (
        HALF * (1 + ppm * 1e-6),
        Timestamper(COUNTER),
        Batch.of(COUNTER, [1984] * 240),
    )
    count, worst_us = 0, 0
    for first in range(0, 30 * DAY // HALF, 240):
        at_us = round((first + 239) * period_us)
        for placed in timestamper.feed(burst, at_us) + timestamper.feed(
            Batch.of(COUNTER), at_us + 4 * SECOND
        ):
            assert not placed.batch.status.any()
            worst_us = max(worst_us, abs(placed.batch.time_us - count * period_us))
            count += len(placed.batch)
    assert count == 30 * DAY // HALF
    assert worst_us < 2 * HALF  # where counting alone would be 518 s out


@pytest.mark.parametrize("ppm", [200, -200, 5000])
def test_drift_is_not_taken_for_loss_line_by_line(ppm):
    period_us = HALF * (1 + ppm * 1e-6)
    times, values, status = pace(one_by_one(range(HOUR // HALF), 30_000, period_us))
    assert not status.any()
    assert np.abs(times - values * period_us).max() < HALF / 2


def test_a_sender_far_faster_than_the_rate_loses_nothing():
    arrivals = [(i * 5000, [None if i in (900, 901) else i]) for i in range(1000)]
    _, values, status = pace(arrivals)
    assert np.flatnonzero(status).tolist() == [900, 901]
    assert values[status == 0].tolist() == [i for i in range(1000) if i not in (900, 901)]
