"""Records that are cut from a trace hold each sample at its place in time."""

import numpy as np
import pytest

from drivers import Batch, Signal, Status
from station.tape.samples import Samples
from station.tape.trace import ABSENT, Trace
from station.times import SECOND

nan = np.nan
HEAVE, THREE = Signal(1.0, scale=1), Signal(1.0, scale=10, channels=("heave", "north", "west"))


def samples(start_s, values, signal=HEAVE, status=None):
    return Samples.of(Batch.of(signal, values, status, time_us=round(start_s * SECOND)))


def assert_same(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_every_record_has_the_samples_of_its_period_with_their_number_and_their_spread():
    sent = {0: 1, 1: 2, 2: nan, 3: 4, 5: 6, 9: 7, 10: 9, 30: 5, 31: 8}
    statuses = dict.fromkeys(sent, Status.GOOD) | {1: Status.CORRECTED, 2: Status.GARBLED}
    sets = [samples(t, [np.nan_to_num(sent[t])], status=[statuses[t]]) for t in reversed(sent)]
    trace, starts = Trace(sets, HEAVE, 4), range(-7, 38)
    records = np.array([[sent.get(start + i, nan) for i in range(4)] for start in starts])
    present = [record[~np.isnan(record)] for record in records]
    for off_us in (-400_000, 0, 400_000):
        starts_us = [start * SECOND + off_us for start in starts]
        assert_same(trace.cut(starts_us, 4).heave_m, records)
        assert trace.usable(starts_us, 4).tolist() == [len(each) for each in present]
        assert_same(trace.sigma_m(starts_us, 4), [each.std() if len(each) else 0 for each in present])
    assert trace.status(SECOND, 4).tolist() == [Status.CORRECTED, Status.GARBLED, Status.GOOD, ABSENT]
    assert ABSENT not in list(Status)


@pytest.mark.parametrize(("second_s", "record"), [(1.4, [1, 2, nan]), (1.5, [1, nan, 2])])
def test_a_sample_that_is_half_a_period_late_leaves_a_gap(second_s, record):
    assert_same(Trace([samples(0, [1]), samples(second_s, [2])], HEAVE, 3).cut([0], 3).heave_m, [record])


def test_sets_of_one_rate_are_joined_whatever_their_scale_and_channels():
    sets = [samples(0, [1]), samples(1, [[20, 30, 40]], THREE), samples(2, [9], Signal(2.0, scale=1))]
    records = Trace(sets, THREE, 3).cut([9 * SECOND, 0, SECOND], 3).only(1)
    assert_same(
        [records.heave_m, records.north_m, records.west_m], [[[1, 2, nan]], [[nan, 3, nan]], [[nan, 4, nan]]]
    )
    for chosen, record in [(sets, [1, 2, nan]), (sets[1:], [nan, 2, nan]), (sets[2:], [nan] * 3)]:
        records = Trace(chosen, HEAVE, 3).cut([0], 3).only(0)
        assert_same(records.heave_m, [record])
        assert records.north_m is None and records.west_m is None
    assert_same(Trace(sets[:1], THREE, 1).cut([0], 1).north_m, [[nan]])
