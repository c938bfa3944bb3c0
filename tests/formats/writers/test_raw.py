from dataclasses import replace

import numpy as np
import pytest

from drivers import Batch, Signal, Status
from station.errors import StationError
from station.formats.writers.raw import raw_files, raw_stream
from station.tape.samples import Samples
from station.times import DAY, HOUR, MINUTE, SECOND
from tests.rigs.hut import T0, batch, to_counts

DIGITAL = Signal(1.28, channels=("heave", "north", "west"))


def digital(count, time_us=T0, status=None):
    values = np.arange(count)[:, None] % 1000 * [1, -1, 2]
    return Samples.of(Batch.of(DIGITAL, values, status, time_us=time_us))


def rows_of(content):
    return np.loadtxt(content.decode().splitlines(), delimiter=",", dtype=int, ndmin=2)


def files_of(*stretches):
    return {name: rows_of(content) for name, content in raw_files("a/b}c", stretches)}


def sine(frequency_hz, seconds):
    return 2 * np.sin(2 * np.pi * frequency_hz * seconds)


def test_half_hours_are_named_and_padded_as_waves21_does():
    status = np.zeros(4608, np.uint8)
    status[1:3] = Status.CORRECTED, Status.LOST
    files = dict(raw_files("a/b}c", [digital(4608, status=status)]))
    assert list(files) == ["a_b_c}2026-03-01T00h00Z.raw", "a_b_c}2026-03-01T00h30Z.raw"]
    first, second = (content.split(b"\r\n") for content in files.values())
    assert first[1:4] == [b" 1,    1,   -1,    2", b" 2,    0,    0,    0", b" 0,    3,   -3,    6"]
    assert (len(first), len(second), second[0]) == (2305, 2305, b" 0,  304, -304,  608")


@pytest.mark.parametrize("drift", [-4e-4, 4e-4])
def test_a_drifting_crystal_costs_no_sample_and_adds_none(drift):
    samples = digital(14_000)
    samples = replace(samples, time_us=T0 + 700_000 + ((samples.time_us - T0) * (1 + drift)).astype(np.int64))
    rows = np.vstack(list(files_of(samples[:3000], samples[3000:]).values()))
    assert not rows[:, 0].any() and (rows[:, 1:] == samples.raw).all()


def test_a_late_start_and_a_gap_keep_every_sample_in_its_place():
    stretches = digital(10, T0 + 7 * MINUTE + 25 * SECOND), digital(10, T0 + 7 * MINUTE + 50 * SECOND)
    ((name, rows),) = files_of(*stretches).items()
    assert name.endswith("T00h07Z.raw")
    assert np.flatnonzero(rows[:, 0] == 0).tolist() == [*range(32, 42), *range(64, 74)]


@pytest.mark.parametrize(("frequency_hz", "gain"), [(0.05, 1), (0.3, 1), (0.55, 1), (0.7, 0), (0.95, 0)])
def test_counts_at_2_hz_are_resampled_without_loss_or_aliasing(frequency_hz, gain):
    samples = Samples.of(batch(to_counts(sine(frequency_hz, 0.1 + np.arange(7200) / 2)), T0 + 100_000))
    rows = rows_of(b"".join(raw_stream([samples[:3601], samples[3601:]])))
    expected_cm = 100 * gain * sine(frequency_hz, np.arange(1, 4608) / 1.28)
    assert not rows[:, [0, 2, 3]].any()
    assert np.abs(rows[:, 1] - expected_cm)[25:-25].max() < 1.5  # both ends round to about a centimetre


def test_a_lost_count_marks_only_the_row_beside_it():
    status = np.zeros(1000, np.uint8)
    status[500] = Status.LOST
    (rows,) = files_of(Samples.of(batch(to_counts(sine(0.1, np.arange(1000) / 2)), status=status))).values()
    assert np.flatnonzero(rows[:, 0]).tolist() == [320]
    assert np.abs(rows[:, 1] - 100 * sine(0.1, np.arange(len(rows)) / 1.28))[321:-25].max() < 3


def test_a_change_of_buoy_within_a_half_hour_gives_one_file():
    (rows,) = files_of(Samples.of(batch([1865] * 600)), digital(5, T0 + 10 * MINUTE)).values()
    assert rows[:384, 1].tolist() == [100] * 384 and rows[384:768, 0].all()
    assert rows[768:, 1].tolist() == [0, 1, 2, 3, 4]


def test_one_file_bridges_a_short_gap_and_refuses_a_long_one():
    assert len(rows_of(b"".join(raw_stream([digital(5), digital(5, T0 + HOUR)])))) == 4613
    with pytest.raises(StationError, match="folder"):
        list(raw_stream([digital(5), digital(5, T0 + 2 * DAY)]))
