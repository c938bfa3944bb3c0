"""Encoding counts, as the counter sends them or as a log with times."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from drivers import Batch, Status
from drivers.counter import CounterOptions
from station.tape.samples import Samples

GARBLED_LINE = "1?#4"
GARBLED_WORD = 0xFFFF
DEFAULT_MODULUS = 256  # of sequence numbers


def encode_batch(
    batch: Batch, options: CounterOptions, first_number: int = 0, *, keep_places: bool = False
) -> bytes:
    r"""Return the bytes that the counter sends for one batch.

    Args:
        batch: The counts. An unusable one is sent garbled, and a lost one is not sent.
        options: The counter's settings, which give the framing.
        first_number: The sequence number of the first sample.
        keep_places: Send lost samples as garbled too, unless sequence numbers show their places.

    Example:
        >>> options = CounterOptions(framing="sequence")
        >>> encode_batch(Batch.of(options.signal, [1984, 1865]), options, 17)
        b'17,1984\r\n18,1865\r\n'
    """
    counts = batch.raw[:, 0]
    sent = (batch.status != Status.LOST) | (keep_places and options.framing != "sequence")
    if options.framing in ("binary-be", "binary-le"):
        words = np.where(batch.usable, counts, GARBLED_WORD)[sent]
        return bytes(words.astype(">u2" if options.framing == "binary-be" else "<u2").tobytes())
    lines = list(map(str, counts.tolist()))
    for i in np.flatnonzero(~batch.usable).tolist():
        lines[i] = GARBLED_LINE
    if options.framing == "sequence":
        modulus = options.sequence_modulus or DEFAULT_MODULUS
        lines = [f"{number % modulus},{line}" for number, line in enumerate(lines, first_number)]
    return "\r\n".join([*compress(lines, sent.tolist()), ""]).encode()


def encode_counts(batches: Iterable[Batch], options: CounterOptions, *, keep_places: bool) -> Iterator[bytes]:
    """Yield the counter's bytes for dated batches. Sequence numbers follow the times, and so show gaps."""
    first_us = None
    for batch in batches:
        if first_us is None:
            first_us = batch.time_of(0)
        number = round((batch.time_of(0) - first_us) / batch.signal.period_us)
        yield encode_batch(batch, options, number, keep_places=keep_places)


def encode_stamped(batches: Iterable[Batch]) -> Iterator[bytes]:
    """Yield lines of `time,count` for dated batches. A lost sample has no line."""
    for batch in batches:
        samples = Samples.of(batch)[batch.status != Status.LOST]
        whole_ms = batch.signal.period_us % 1000 == 0 and batch.time_of(0) % 1000 == 0
        times = np.datetime_as_string(samples.time_us.astype("datetime64[us]"), "ms" if whole_ms else "us")
        rows = zip(times.tolist(), samples.raw[:, 0].tolist(), samples.usable.tolist(), strict=True)
        lines = (f"{time}Z,{count if usable else GARBLED_LINE}\n" for time, count, usable in rows)
        yield "".join(lines).encode()
