"""Joining the batches of several files into one stream."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from drivers import Batch, Report, Signal, Status
from station.errors import StationError
from station.times import DAY, MINUTE, format_time

LONGEST_FILLED_US = MINUTE
BATCH_SAMPLES = 100_000  # smaller batches are put together, since each costs the tape a look-up
_ROUNDING_US = 2


def check_alike(name: object, signal: Signal, other_name: object, other: Signal) -> None:
    if signal == other:
        return
    if signal.rate_hz != other.rate_hz:
        this, that = (f"is sampled at {s.rate_hz:g} Hz" for s in (signal, other))
    elif signal.channels != other.channels:
        this, that = (
            f"has {', '.join(s.channels) + ' only' * (len(s.channels) == 1)}" for s in (signal, other)
        )
    else:
        this, that = (_scale_in_words(s) for s in (signal, other))
    raise StationError(f"{name} {this}, but {other_name} {that}: give the two kinds of file separately")


def _scale_in_words(signal: Signal) -> str:
    if signal.analogue:
        return f"has counts ({signal.scale:g} to the metre from {signal.zero:g})"
    return "has elevations" + f" in steps of {1000 / signal.scale:g} mm" * bool(signal.rate_hz)


def without_strays(batches: Iterable[Batch], notify: Callable[[str], None]) -> Iterator[Batch]:
    """Less each sample that has no other within a day. Its stamp is damaged, and may be decades out."""
    end_us, strays, example_us = None, 0, 0
    for batch, following in pairwise(chain(batches, [None])):
        assert batch is not None
        start_us = batch.time_of(0)
        others_us = [
            time for time in (end_us, following.time_of(0) if following else None) if time is not None
        ]
        if len(batch) == 1 and others_us and min(abs(time - start_us) for time in others_us) > DAY:
            strays, example_us = strays + 1, example_us or start_us
        else:
            end_us = batch.time_of(len(batch))
            yield batch
    if strays:
        notify(
            f"left out {strays} rows dated over a day from any other, the first at {format_time(example_us)}"
        )


def without_short_gaps(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same samples in large batches, with lost places for a gap of up to a minute."""
    parts: list[Batch] = []
    origin_us = places = held = 0
    for batch in filter(len, batches):
        period_us = batch.signal.period_us
        gap_us = batch.time_of(0) - origin_us - places * period_us
        lost = (
            int(gap_us / period_us + 0.2) if places and 0 < gap_us <= LONGEST_FILLED_US + _ROUNDING_US else 0
        )
        if lost:
            raw = np.zeros((lost, batch.raw.shape[1]), np.int32)
            time_us = origin_us + round(places * period_us)
            parts.append(Batch(batch.signal, raw, np.full(lost, Status.LOST, np.uint8), time_us))
        if not places or abs(gap_us - lost * period_us) > _ROUNDING_US:
            yield from _as_one(parts)
            parts, origin_us, places, held, lost = [], batch.time_of(0), 0, 0, 0
        parts.append(batch)
        places, held = places + lost + len(batch), held + lost + len(batch)
        if held >= BATCH_SAMPLES:
            yield from _as_one(parts)
            parts, held = [], 0
    yield from _as_one(parts)


def _as_one(parts: list[Batch]) -> Iterator[Batch]:
    if len(parts) == 1:
        yield parts[0]
    elif parts:
        firsts = np.cumsum([0, *map(len, parts)]).tolist()
        reports = [
            Report(r.index + first, r.values)
            for part, first in zip(parts, firsts, strict=False)
            for r in part.reports
        ]
        raw, status = (
            np.concatenate([part.raw for part in parts]),
            np.concatenate([part.status for part in parts]),
        )
        yield replace(parts[0], raw=raw, status=status, reports=tuple(reports))
