"""The step after reading, given what a reader that does not use the table reader yields."""

import numpy as np
import pytest

from drivers import Batch, PortDriver, Signal, Status
from station.errors import StationError
from station.formats import DriverLogReader, RawColumn, RawSamples, SampleReader
from station.formats.hints import SampleHints
from station.formats.samples.reading import read_samples
from station.times import HOUR, parse_time

START_US = parse_time("2024-01-01T06:00Z")
HEAVE_MM = np.rint(1000 * np.sin(np.arange(400) / 5)).astype(int)
TIMES = np.datetime64("2024-01-01T06", "ms") + 250 * np.arange(400)
HEAVE = RawColumn(HEAVE_MM, "mm")


@pytest.fixture
def read(plug_in, tmp_path):
    def read(*parts, dated=False, start=None, **hints):
        class Reader(SampleReader):
            def recognises(self):
                self.dated = dated
                return True

            def read(self):
                return parts

            def start_us(self):
                return start

        plug_in(Reader)
        (tmp_path / "file").write_text("anything")
        (batch,) = read_samples([tmp_path / "file"], SampleHints(**hints))
        return batch

    return read


def test_dated_parts_are_sorted_without_their_repeats_and_keep_their_gaps(read):
    parts = [
        RawSamples(TIMES[rows], {"heave": RawColumn(HEAVE_MM[rows], "mm")}, zone=None)
        for rows in (slice(210, 400), slice(0, 200), slice(50, 60))
    ]
    batch = read(*parts, dated=True, zone="+02:00")
    assert (batch.signal, batch.time_us) == (Signal(4, scale=1000), START_US - 2 * HOUR)
    assert np.flatnonzero(~batch.usable).tolist() == list(range(200, 210))
    assert batch.raw[batch.usable, 0].tolist() == np.delete(HEAVE_MM, slice(200, 210)).tolist()


def test_units_fill_values_flags_and_east(read):
    heave, flags = HEAVE_MM.copy(), np.ones(400)
    heave[[3, 4, 5]], flags[[6, 7, 8]] = [-8888, 7777, 99999], [3, 4, 9]
    columns = {
        "heave": RawColumn(heave, fill_values=[-8888]),
        "north": RawColumn(HEAVE_MM / 10, "cm"),
        "east": RawColumn(HEAVE_MM),
        "flag": RawColumn(flags, flag_scheme="qartod"),
    }
    batch = read(RawSamples(None, columns), start_us=START_US, rate_hz=2, unit="mm", missing=(7777,))
    assert batch.status[3:9].tolist() == [*[Status.LOST] * 3, Status.GOOD, Status.GARBLED, Status.LOST]
    assert batch.raw[9:].tolist() == (HEAVE_MM[9:, None] * [1, 1, -1]).tolist()


def test_undated_parts_follow_one_another_from_the_start_that_the_format_gives(read):
    part = RawSamples(None, {"heave": HEAVE}, rate_hz=2.5)
    batch = read(part, part, start=START_US, start_us=0)
    assert (batch.time_us, batch.signal.rate_hz) == (START_US, 2.5)
    assert batch.raw[:, 0].tolist() == 2 * HEAVE_MM.tolist()


def test_batches_keep_their_integers_and_their_dates_only_if_the_reader_is_dated(read):
    signal = Signal(4, zero=2000, scale=500)
    parts = [Batch.of(signal, HEAVE_MM, time_us=START_US), Batch.of(signal)]
    for batch, start_us in [(read(*parts, dated=True), START_US), (read(*parts, start_us=HOUR), HOUR)]:
        assert (batch.signal, batch.time_us, batch.raw[:, 0].tolist()) == (
            signal,
            start_us,
            HEAVE_MM.tolist(),
        )


@pytest.mark.parametrize(
    ("part", "options", "said"),
    [
        (RawSamples(None, {"heave": HEAVE}), {}, "give the samples a second with --rate"),
        (RawSamples(None, {"heave": HEAVE}, rate_hz=4), {"rate_hz": 2}, "at 4 Hz, but --rate says 2"),
        (RawSamples(None, {"heave": HEAVE}), {"dated": True}, "plug-in 'test' failed .* no times"),
        (RawSamples(TIMES, {"heave": RawColumn(HEAVE_MM)}), {}, "names no unit; give --unit"),
        (RawSamples(TIMES, {"heave": RawColumn(HEAVE_MM, "m")}), {}, "would be waves of"),
        (RawSamples(TIMES, {"z1": HEAVE}), {}, "--column heave=NAME; its columns are 'z1'"),
        (RawSamples(TIMES, {"heave": HEAVE, "flag": RawColumn([7] * 400)}), {}, "--column flag=none"),
    ],
)
def test_what_does_not_fit_is_refused(read, part, options, said):
    with pytest.raises(StationError, match=said):
        read(part, start_us=0, **options)


def test_a_binary_log_reaches_its_driver_unchanged(plug_in, tmp_path):
    class ByteDriver(PortDriver):
        signal = Signal(4)

        def decode(self, data):
            return Batch.of(self.signal, list(data))

    class Reader(DriverLogReader):
        driver_type = ByteDriver

        def recognises(self):
            return self.source.suffix == ".bytes"

    plug_in(Reader)
    (tmp_path / "log.bytes").write_bytes(data := b"abc\r\n\xef\xbb\xbf\x00\x1a")
    (batch,) = read_samples([tmp_path / "log.bytes"], SampleHints(start_us=0))
    assert bytes(batch.raw[:, 0].tolist()) == data
