"""The tape as a whole: a folder of files, seen as one line of time."""

import heapq
import os
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple

import msgspec

from drivers import Signal
from station.locks import locked
from station.tape import blocks
from station.tape.contents import Contents, Damage, Note, read_bytes, read_header
from station.tape.file_format import (
    Calibration,
    Dating,
    FileName,
    Header,
    Origin,
    Redating,
    Trust,
    check_format,
)
from station.tape.samples import Samples, merge
from station.times import DAY, SECOND, Span

CACHED_FILES = 3
RECENT_FILES = 16


class TapeFile(NamedTuple):
    folder: Path
    name: FileName
    shift_us: int | None  # set once the file has been redated
    day: Span  # the times that the file can hold

    @property
    def path(self) -> Path:
        return self.folder / str(self.name)

    @property
    def number(self) -> int:
        return self.name.number

    def as_written(self) -> "TapeFile":
        return self._replace(shift_us=None, day=Span(self.name.day_us, self.name.day_us + DAY))


@dataclass(frozen=True)
class Excerpt:
    """All that the tape holds for a span of time."""

    samples: list[Samples]  # one set for each signal
    notes: list[Note]
    damage: list[Damage]
    doubtful: list[Span]  # dated by a clock known to be wrong
    seams: list[int]  # where samples on the two sides of a clock step meet


class TapeEnd(NamedTuple):
    """Where the samples on a tape end, and their signal there."""

    time_us: int
    signal: Signal


class _Live(NamedTuple):
    """What an excerpt holds of a file that the station's clock dated."""

    span: Span
    dating: Dating
    shift_us: int


class Tape:
    """Reads a tape folder, which others may be writing. `refresh` takes in new files. One to a thread."""

    def __init__(self, folder: Path, *, since: str = "") -> None:
        """`since`, a date, leaves out the files that are named for earlier days."""
        self.folder, self._since = folder, since
        self.files: list[TapeFile] = []  # in the order of writing
        self.redatings: dict[FileName, Redating] = {}
        self._listing: set[str] = set()
        self._names: dict[str, FileName | None] = {}
        self._headers: dict[FileName, Header] = {}
        self._calibrations: dict[int, Calibration] = {}
        self._origins: dict[int, Origin] = {}
        self._contents: OrderedDict[FileName, Contents] = OrderedDict()
        self.refresh()

    def refresh(self) -> None:
        try:
            with locked(self.folder, shared=True):
                listing = set(os.listdir(self.folder))  # noqa: PTH208 (a Path for each of 30 years' files is slow)
        except FileNotFoundError:
            listing = set()
        if self._since:
            listing = {name for name in listing if name >= self._since or name.endswith(".redate")}
        if listing == self._listing:
            return
        self._names = {text: self._names.get(text) or FileName.parse(text) for text in listing}
        names = sorted(filter(None, self._names.values()), key=lambda name: name.number)
        self.redatings = {name: self._redating(str(name)) for name in names if name.suffix == "redate"}
        shifts = {move.number: move.shift_us for r in self.redatings.values() for move in r.moves}
        calibrations = {each.number: each for r in self.redatings.values() for each in r.calibrations}
        if calibrations != self._calibrations:
            self._calibrations, self._headers, self._contents = calibrations, {}, OrderedDict()
        days = ((name, name.day_us + shifts.get(name.number, 0)) for name in names if name.suffix == "tape")
        self.files = [
            TapeFile(self.folder, name, shifts.get(name.number), Span(at, at + DAY)) for name, at in days
        ]
        if self.files:
            self.header(self.files[-1])  # refuses a tape that a newer release has written to
        self._listing = listing

    def header(self, file: TapeFile) -> Header | None:
        """None for a file that has no whole header, and so nothing that can be read."""
        if file.name not in self._headers and (header := read_header(file.path)):
            if len(self._headers) > 1000:
                self._headers.clear()
            if own := self._calibrations.get(file.number):
                signal = replace(header.signal, zero=own.zero, scale=own.scale)
                header = msgspec.structs.replace(header, signal=signal)
            self._headers[file.name] = header
        return self._headers.get(file.name)

    def number_of(self, name: str) -> int:
        """The number of a file in the folder; 0 if there is none of that name."""
        found = self._names.get(name)
        return found.number if found else 0

    def trust(self, file: TapeFile) -> Trust:
        header = self.header(file)
        return header.dating.trust if header and header.dating and file.shift_us is None else Trust.UNVERIFIED

    def contents(self, file: TapeFile) -> Contents | None:
        """The file as it was written, before any redating."""
        header = self.header(file)
        if header is None:
            return None
        contents = self._contents.pop(file.name, None) or Contents(file.path, header)
        contents.update()
        self._contents[file.name] = contents
        while len(self._contents) > CACHED_FILES:
            self._contents.popitem(last=False)
        return contents

    def span(self, file: TapeFile, *, notes: bool = False) -> Span | None:
        """From a file's first sample to the end of its last, or over its notes too. None if out of view."""
        contents = self._in_view(file)
        if contents is None:
            return None
        times = [time for time in (contents.first_us, contents.end_us) if time is not None]
        times += [note.time_us for note in contents.notes] if notes else []
        return Span(min(times) + (file.shift_us or 0), max(times) + (file.shift_us or 0)) if times else None

    def spans(self, start_us: int, stop_us: int, wanted: Callable[[Header], bool]) -> dict[TapeFile, Span]:
        """The whole span of each wanted file that has samples between two times."""
        near = (file for file in self.files if file.day[0] < stop_us and file.day[1] > start_us)
        chosen = (file for file in near if (header := self.header(file)) and wanted(header))
        spans = {file: span for file in chosen if (span := self.span(file))}
        return {file: span for file, span in spans.items() if span[0] < stop_us and span[1] > start_us}

    def start_us(self, *, notes: bool = False) -> int | None:
        """The time of the first sample, or of the first note if that is earlier and `notes` is set."""
        start_us = None
        for file in sorted(self.files, key=lambda file: file.day):
            if start_us is not None and file.day[0] > start_us:
                break
            if span := self.span(file, notes=notes):
                start_us = span[0] if start_us is None else min(start_us, span[0])
        return start_us

    def last(self, before_us: int | None = None) -> TapeEnd | None:
        """The end and signal of the samples that end last, among files that begin before a time."""
        found = None
        files = (file for file in self.files if before_us is None or file.day[0] < before_us)
        for file in sorted(files, key=lambda file: file.day, reverse=True):
            if found and file.day[1] + SECOND < found[0]:
                break
            span, header = self.span(file), self.header(file)
            in_time = span and (before_us is None or span[0] < before_us)
            if span and header and in_time and (found is None or span[1] > found[0]):
                found = TapeEnd(span[1], header.signal)
        return found

    def signals(self, start_us: int, stop_us: int) -> set[Signal]:
        """The signals of the files that may hold samples of a span."""
        files = (file for file in self.files if file.day[0] < stop_us and file.day[1] > start_us)
        return {header.signal for header in map(self.header, files) if header}

    def holes(self, longer_than_us: int) -> list[Span]:
        """The long spans between one day that has a file and the next."""
        days = sorted({file.day for file in self.files})
        return [Span(a[1], b[0]) for a, b in pairwise(days) if b[0] - a[1] > longer_than_us]

    def newest(self, *origins: Origin) -> Iterator[tuple[TapeFile, Header]]:
        """The files of these origins, from the last written back."""
        for file in reversed(self.files):
            if file.number not in self._origins and (header := self.header(file)):
                self._origins[file.number] = header.origin
            if self._origins.get(file.number) in origins and (header := self.header(file)):
                yield file, header

    def read(self, start_us: int, stop_us: int) -> Excerpt:
        """Where files overlap, live samples come before replayed ones, and then the first written."""
        pieces: list[tuple[bool, Samples]] = []
        notes: list[Note] = []
        damage: list[Damage] = []
        doubtful: list[Span] = []
        live: list[_Live] = []
        for file in self.files:
            if file.day[0] >= stop_us or file.day[1] <= start_us or not (contents := self._in_view(file)):
                continue
            shift_us, header = file.shift_us or 0, contents.header
            samples = contents.samples().between(start_us - shift_us, stop_us - shift_us).shifted(shift_us)
            pieces.append((header.origin is not Origin.LIVE, samples))
            notes += [Note(note.time_us + shift_us, note.values) for note in contents.notes]
            damage += [_shifted(item, shift_us) for item in contents.damage]
            if header.dating and len(samples):
                span = Span(int(samples.time_us[0]), int(samples.time_us[-1]))
                live.append(_Live(span, header.dating, shift_us))
                doubtful += [span] * (self.trust(file) is Trust.DOUBTFUL)
        return Excerpt(
            merge([samples for _, samples in sorted(pieces, key=lambda piece: piece[0])]),
            sorted((note for note in notes if start_us <= note.time_us < stop_us), key=lambda n: n.time_us),
            damage,
            doubtful,
            _seams(live),
        )

    def _in_view(self, file: TapeFile) -> Contents | None:
        return None if self.trust(file) is Trust.UNSET else self.contents(file)

    def _redating(self, name: str) -> Redating:
        for block in blocks.scan(read_bytes(self.folder / name)):
            return msgspec.json.decode(check_format(block.payload, self.folder / name), type=Redating)
        return Redating(moves=[])


def tape_end(folder: Path) -> Tape:
    """A view that holds the last samples, without going through the names of decades."""
    names = [name for name in os.listdir(folder) if name[0].isdigit()] if folder.is_dir() else []  # noqa: PTH208
    recent = heapq.nlargest(RECENT_FILES, names)
    if recent and all(name.endswith(".tape") for name in recent) and (first := FileName.parse(recent[-1])):
        tape = Tape(folder, since=recent[-1][:10])
        if (last := tape.last()) and last[0] >= first.day_us + DAY:
            return tape
    return Tape(folder)


def _shifted(damage: Damage, shift_us: int) -> Damage:
    after_us, before_us = (None if t is None else t + shift_us for t in (damage.after_us, damage.before_us))
    return replace(damage, after_us=after_us, before_us=before_us)


def _seams(live: list[_Live]) -> list[int]:
    """The ends of the files after which the clock was set, and of those that a later file overlaps."""
    stepped = [older for older, newer in pairwise(live) if _stepped(older, newer)]
    overlapped = [older for older, newer in combinations(live, 2) if _overlap(older, newer)]
    return sorted({file.span[1] for file in stepped + overlapped})


def _stepped(older: _Live, newer: _Live) -> bool:
    """Whether the clock was set between two files of one boot, and nothing has made up for it."""
    step_us = older.dating.offset_us + older.shift_us - newer.dating.offset_us - newer.shift_us
    return older.dating.boot == newer.dating.boot and abs(step_us) > SECOND and _apart(older, newer)


def _overlap(a: _Live, b: _Live) -> bool:
    return min(a.span[1], b.span[1]) - max(a.span[0], b.span[0]) > SECOND and _apart(a, b)


def _apart(a: _Live, b: _Live) -> bool:
    return a.dating.stretch != b.dating.stretch
