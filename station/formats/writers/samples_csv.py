"""Samples as CSV. Rows are built as arrays of characters, since a year has 63 million of them."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from drivers import Signal, Status
from station.array_types import Ints, Mask
from station.formats.writers.destination import write_stream
from station.formats.writers.inputs import SampleFeed, TimedSamples, WriterOptions
from station.times import MINUTE

ROWS_AT_A_TIME = 20_000
_SECONDS_DIGITS = (-2, -3, -4, -5, -6, -7, -9, -10)  # their places in a time that ends 00.000000Z, last first
Characters = NDArray[np.uint8]  # one row for each sample, padded with zero bytes


def to_file(feed: SampleFeed, options: WriterOptions) -> None:
    """Write the samples to one file."""
    write_stream(options.output, samples_csv(feed.samples(), directional=feed.is_directional()))


def samples_csv(runs: Iterable[TimedSamples], *, directional: bool) -> Iterator[bytes]:
    """Yield CSV with a heading and one row for each sample. A value that was not received is blank."""
    yield b"time,raw,elevation_m,north_m,west_m\n" if directional else b"time,raw,elevation_m\n"
    for samples in runs:
        for first in range(0, len(samples.time_us), ROWS_AT_A_TIME):
            yield _rows(samples, slice(first, first + ROWS_AT_A_TIME), 3 if directional else 1)


def _rows(samples: TimedSamples, part: slice, channels: int) -> bytes:
    raw, status = samples.raw[part], samples.status[part]
    usable = status <= Status.CORRECTED.value
    has_raw = usable | (status == Status.PARTIAL.value) | (status == Status.GPS_GAP.value)
    lengths = [_cells(values, _metres_formatter(samples.signal), usable) for values in raw.T[:channels]]
    absent = [np.zeros((len(raw), 0), np.uint8)] * (channels - len(lengths))  # channels that the buoy lacks
    columns = [_times(samples.time_us[part]), _cells(raw[:, 0], str, has_raw), *lengths, *absent]
    comma = np.full((len(raw), 1), ord(","), np.uint8)
    rows = np.hstack([piece for column in columns for piece in (column, comma)])
    rows[:, -1] = ord("\n")
    return rows.tobytes().replace(b"\0", b"")


def _metres_formatter(signal: Signal) -> Callable[[int], str]:
    """Return a function that writes a raw value in metres: exactly if it can, else to a micrometre."""
    exact = signal.zero % 1 == 0 and signal.scale in (10, 100, 1000, 10_000, 100_000)
    digits = round(math.log10(signal.scale)) if exact else 6
    return lambda raw: f"{(raw - signal.zero) / signal.scale:z.{digits}f}"


def _cells(values: NDArray[np.int32], to_text: Callable[[int], str], shown: Mask) -> Characters:
    """Format each distinct value once. A cell is empty where `shown` is false."""
    distinct, which = np.unique(values, return_inverse=True)
    texts = np.array([*map(to_text, distinct.tolist()), ""], "S")
    return _characters(texts)[np.where(shown, which, -1)]


def _times(time_us: Ints) -> Characters:
    """Format times at one width, because pandas and spreadsheets take the format from the first row."""
    minutes, within_us = np.divmod(time_us, MINUTE)
    distinct, which = np.unique(minutes, return_inverse=True)
    stamps = np.array([f"{minute}:00.000000Z" for minute in distinct.astype("datetime64[m]")], "S")
    text = _characters(stamps)[which]
    rest = within_us.astype(np.int32)
    for place in _SECONDS_DIGITS:
        rest, digit = np.divmod(rest, 10)
        text[:, place] = digit + ord("0")
    return text


def _characters(texts: NDArray[np.bytes_]) -> Characters:
    return texts.view(np.uint8).reshape(len(texts), -1)
