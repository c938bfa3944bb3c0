from datetime import UTC, datetime, timedelta

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drivers import Batch, Signal, Status
from station.formats.writers.samples_csv import samples_csv
from station.tape.samples import Samples
from tests.rigs.hut import COUNTER, T0, batch

DIGITAL = Signal(1.28, channels=("heave", "north", "west"))


def lines(*batches, directional=False):
    return b"".join(samples_csv(map(Samples.of, batches), directional=directional)).decode().splitlines()


def test_each_status_of_a_sample():
    assert lines(batch([1865, 1984, 7, 19, 0, 1990], status=list(Status))) == [
        "time,raw,elevation_m",
        "2026-03-01T00:00:00.000000Z,1865,0.999664",
        "2026-03-01T00:00:00.500000Z,1984,0.000000",
        "2026-03-01T00:00:01.000000Z,,",
        "2026-03-01T00:00:01.500000Z,19,",
        "2026-03-01T00:00:02.000000Z,,",
        "2026-03-01T00:00:02.500000Z,1990,",
    ]


def test_north_and_west_are_blank_for_a_buoy_without_them():
    digital = Batch.of(DIGITAL, [[-67, 5, -108], [1, 2, 3]], [0, Status.GARBLED], time_us=T0)
    assert lines(digital, batch([1984], T0 + 2_000_000), directional=True) == [
        "time,raw,elevation_m,north_m,west_m",
        "2026-03-01T00:00:00.000000Z,-67,-0.67,0.05,-1.08",
        "2026-03-01T00:00:00.781250Z,,,,",
        "2026-03-01T00:00:02.000000Z,1984,0.000000,,",
    ]


@given(st.integers(-(5 * 10**15), 10**16), st.lists(st.integers(-(2**31), 2**31 - 1), min_size=1, max_size=9))
def test_any_time_and_raw_value_come_back_exactly(time_us, values):
    rows = [line.split(",") for line in lines(Batch.of(COUNTER, values, time_us=time_us))[1:]]
    first = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=time_us)
    assert [(datetime.fromisoformat(row[0]), int(row[1])) for row in rows] == [
        (first + timedelta(seconds=i / 2), value) for i, value in enumerate(values)
    ]


def test_a_long_stretch_comes_in_small_pieces():
    chunks = list(samples_csv([Samples.of(batch(np.arange(90_001) % 4000))], directional=False))
    assert sum(chunk.count(b"\n") for chunk in chunks) == 90_002
    assert max(map(len, chunks)) < 1_000_000
