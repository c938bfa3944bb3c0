"""Files of samples, recognised by their content, as one stream of dated batches."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from drivers import Batch, Signal
from station.errors import StationError
from station.formats.driver_log import recognise_log
from station.formats.hints import Hints
from station.formats.notes import Notes
from station.formats.readers.waves21 import starts_as_raw, time_in_name, untouched_raw
from station.formats.samples.joining import check_alike, without_short_gaps
from station.formats.source import Source, WrongKind, find_sources
from station.times import MINUTE, format_time

if TYPE_CHECKING:
    from station.formats.readers.sample_table import SampleTable

__all__ = ["Hints", "read_samples"]

_SUMMARIES = (".his", ".hiw", ".spt", ".sdt", ".wvs")  # what W@ves21 derives from the samples
_READING_SHARE = 0.6  # of the work on a table; the rest is done once all of it has been read


@dataclass(frozen=True)
class _Part:
    """Batches whose times count from `start_us`, or from the end of the part before if that is None."""

    source: Source
    batches: Iterator[Batch]
    start_us: int | None = None


class _Progress:
    def __init__(self, sources: list[Source], report: Callable[[int, int], None] | None) -> None:
        self._report = report or (lambda done, total: None)
        self._credit: dict[object, float] = {}
        self._done, self._total = 0.0, sum(source.size for source in sources)

    def note(self, work: object, weight: float, amount: float) -> None:
        self._done += max(weight * amount - self._credit.get(work, 0), 0)
        self._credit[work] = max(weight * amount, self._credit.get(work, 0))
        self._report(min(round(self._done), self._total), self._total)

    def finish(self) -> None:
        self._report(self._total, self._total)


def read_samples(
    paths: Sequence[Path], hints: Hints, progress: Callable[[int, int], None] | None = None
) -> Iterator[Batch]:
    """Dated, even batches of one signal, in order of time. `progress` hears bytes done and their total."""
    # Notes wait until all is read, so that a refusal stands alone.
    notes, notify = Notes(), hints.notify
    hints = replace(hints, notify=notes.add)
    sources = _wanted(find_sources(paths), hints)
    work = _Progress(sources, progress)
    stamped, named, undated = _recognise(sources, hints, notes, work)
    if undated and hints.start_us is None and hints.need_times:
        raise StationError(
            f"{undated[0].source} has no dates: give the time of its first sample with --start"
        )
    if hints.zone and hints.start_us is not None and undated and not stamped:
        raise StationError(
            f"--timezone is for times in a file, and {undated[0].source} has none: leave it out, and write "
            "--start like 2021-01-01T09:00+10:00"
        )
    if hints.start_us is not None and not undated and (stamped or named):
        hints.notify(f"--start was not used, since {(stamped or named)[0].source} has its own times")
    named.sort(key=lambda part: (part.start_us, -part.source.size))
    streams = [_dated(parts, hints) for parts in (stamped, named, undated) if parts]
    found = False
    for batch in without_short_gaps(_merged(streams, hints)):
        found = found or bool(batch.usable.any())
        yield batch
    if not found:
        raise StationError(f"no usable samples in {', '.join(map(str, paths[:5]))}: {notes.why_nothing()}")
    work.finish()
    for line in notes.lines():
        notify(line)


def _wanted(sources: list[Source], hints: Hints) -> list[Source]:
    """In a W@ves21 folder, all else is derived from the .raw files or holds their samples again."""
    if not any(source.in_folder and source.suffix == ".raw" for source in sources):
        return sources
    others = [s for s in sources if s.in_folder and s.suffix not in (".raw", *_SUMMARIES)]
    if others:
        hints.notify(
            f"read only the .raw files, and not {others[0]}"
            + f" or {len(others) - 1} more" * (len(others) > 1)
        )
    return [source for source in sources if source.suffix == ".raw" or not source.in_folder]


def _recognise(
    sources: list[Source], hints: Hints, notes: Notes, work: _Progress
) -> tuple[list[_Part], list[_Part], list[_Part]]:
    """The files with times in them as one part, those with a time in their name, and the rest."""
    tables: list[SampleTable] = []
    named: list[_Part] = []
    undated: list[_Part] = []
    for source in sources:
        own = replace(hints, notify=notes.about(source))
        raw = starts_as_raw(source) and not (hints.columns or hints.unit or hints.missing)
        try:
            batches = _raw(source, own, work) if raw else recognise_log(source, own)
            table = None if batches else _table(source, own)
        except WrongKind as error:
            # A shell's `folder/*` brings the summaries along.
            if not source.in_folder and not (source.suffix in _SUMMARIES and len(sources) > 1):
                raise
            own.notify(f"skipped: {error}")
            continue
        source.advance = partial(work.note, source, 1.0 if batches else _READING_SHARE)
        if table and table.timing.columns and not table.timing.elapsed:
            tables.append(table)
            continue
        start_us = time_in_name(source)
        if hints.start_us is not None and not (raw or (table and table.is_raw)):
            start_us = None
        part = _Part(source, batches or _later(source, own, work), start_us)
        (undated if start_us is None else named).append(part)
    stamped = [_Part(tables[0].table.source, _batches(tables, hints, work), 0)] if tables else []
    return stamped, named, undated


def _table(source: Source, hints: Hints) -> "SampleTable":
    from station.formats.readers.sample_table import SampleTable
    from station.formats.table.reader import Table

    if source.suffix == ".spt":
        raise WrongKind(f"{source} is a spectrum, not samples: give the .raw files")
    return SampleTable(Table.open(source, hints, hints.notify), hints)


def _raw(source: Source, hints: Hints, work: _Progress) -> Iterator[Batch]:
    batch = untouched_raw(source)
    yield from [batch] if batch else _later(source, hints, work)


def _later(source: Source, hints: Hints, work: _Progress) -> Iterator[Batch]:
    """A table is opened anew when its turn comes, since a folder can hold years of half-hour files."""
    origin_us = None
    for batch in _batches([_table(source, hints)], hints, work):
        origin_us = batch.time_of(0) if origin_us is None else origin_us
        yield replace(batch, time_us=batch.time_of(0) - origin_us)


def _batches(tables: "list[SampleTable]", hints: Hints, work: _Progress) -> Iterator[Batch]:
    from station.formats.samples.stamped import table_batches

    size = sum(table.table.source.size for table in tables)
    return table_batches(
        tables, hints, partial(work.note, tables[0].table.source.path, size * (1 - _READING_SHARE))
    )


def _dated(parts: list[_Part], hints: Hints) -> Iterator[tuple[Source, Batch]]:
    end_us = None
    for part in parts:
        start_us = next(time for time in (part.start_us, end_us, hints.start_us, 0) if time is not None)
        # A name gives only the minute, so a file begun by a restart can seem to overlap the one before.
        if end_us is not None and start_us % (30 * MINUTE) and 0 < end_us - start_us < MINUTE:
            start_us = end_us
        places = 0
        for batch in filter(len, part.batches):
            within_us = round(places * batch.signal.period_us) if batch.time_us is None else batch.time_us
            batch = replace(batch, time_us=start_us + within_us)
            places, end_us = places + len(batch), batch.time_of(len(batch))
            yield part.source, batch


def _merged(streams: list[Iterator[tuple[Source, Batch]]], hints: Hints) -> Iterator[Batch]:
    """In order of time, checked to be alike, and less what an earlier file has covered."""
    first: tuple[Source, Signal] | None = None
    last: Source | None = None
    end_us, covered, example = 0, 0, ""
    for source, batch in heapq.merge(*streams, key=lambda item: item[1].time_of(0)):
        signal = batch.signal
        first = first or (source, signal)
        check_alike(*first, source, signal)
        if hints.rate_hz and hints.rate_hz != signal.rate_hz:
            raise StationError(
                f"{source} is sampled at {signal.rate_hz:g} Hz, but --rate says {hints.rate_hz:g}: "
                "leave --rate out"
            )
        overlap = round((end_us - batch.time_of(0)) / signal.period_us) if last not in (None, source) else 0
        if overlap > 0:
            covered += min(overlap, len(batch))
            example = example or f"{source} at {format_time(batch.time_of(0))}"
            batch = batch.part(overlap, len(batch))
        if len(batch):
            last, end_us = source, batch.time_of(len(batch))
            yield batch
    if covered:
        hints.notify(f"left out {covered} samples whose times another file covers, first in {example}")
