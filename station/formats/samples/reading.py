"""Reading files of samples, in any known format, as one stream of dated batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import cast

from drivers import Batch
from station.errors import StationError
from station.formats.companions import Companion, without_other_card_files
from station.formats.hints import SampleHints
from station.formats.interface import SampleReader
from station.formats.packed.sheets import refuse_unlike_sheets
from station.formats.registry import ReaderRegistry
from station.formats.samples.conversion import SampleRows, convert_samples
from station.formats.samples.joining import FileBatches, fill_short_gaps, merge_files, place_in_time
from station.formats.sites import OtherSite
from station.formats.source import FileNotes, Source, WrongKind
from station.formats.waves21_conventions import SUMMARY_SUFFIXES, prefer_raw_files, time_in_name

PARSING_SHARE = 0.6  # of the work on rows that must be sorted; the rest is done once all have been read


def read_samples(
    paths: Sequence[Path], hints: SampleHints, progress: Callable[[int, int], None] | None = None
) -> Iterator[Batch]:
    r"""Read files of samples in any known format, and join them.

    Args:
        paths: Files or folders. `-` is standard input.
        hints: What the user says about the files. `hints.notify` gets the remarks after the last batch, so
            that none is shown beside a refusal.
        progress: Takes the number of bytes done and their total.

    Returns:
        Dated batches, in order of time. Nothing is read until the first is asked for.

    Raises:
        StationError: If a file cannot be read, could be read in two ways, or is unlike the others.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "log.txt").write_text("1984\n1865\n2103\n")
        ...     (batch,) = read_samples([Path(folder)], SampleHints(start_us=0))
        >>> batch.signal.metres(batch.raw).round(2).ravel().tolist()  # at -119.04 counts to the metre
        [-0.0, 1.0, -1.0]
    """
    registry, notes = ReaderRegistry(SampleReader), FileNotes()  # type: ignore[type-abstract]
    notify, hints = hints.notify, replace(hints, notify=notes.add)
    sources = prefer_raw_files(registry.sources(paths, hints), hints.notify)
    sources = without_other_card_files(sources, hints.notify)
    meter = _ProgressMeter(sum(source.size for source in sources), progress)
    found = False
    with registry.explaining_refusals():
        groups = _SampleFiles(registry, hints, notes, meter).group_by_dating(sources)
        streams = [place_in_time(files, hints.start_us) for files in groups]
        for batch in fill_short_gaps(merge_files(streams, hints)):
            found = found or bool(batch.usable.any())
            yield batch
        if not found:
            raise notes.nothing_found("usable samples", paths)
    meter.finish()
    for line in (*registry.faults.values(), *notes.lines()):
        notify(line)


class _ProgressMeter:
    """Adds up the progress of several tasks, in bytes of the files. It never goes back."""

    def __init__(self, total: int, report: Callable[[int, int], None] | None) -> None:
        self._report = report or (lambda done, total: None)
        self._done_by_task: dict[object, float] = {}
        self._done, self._total = 0.0, total

    def update(self, task: object, weight: float, amount: float) -> None:
        before = self._done_by_task.get(task, 0)
        self._done_by_task[task] = max(weight * amount, before)
        self._done += self._done_by_task[task] - before
        self._report(min(round(self._done), self._total), self._total)

    def finish(self) -> None:
        self._report(self._total, self._total)


@dataclass(frozen=True)
class _SampleFiles:
    """Finds the reader of each file, and passes what it reads through the shared steps."""

    registry: ReaderRegistry[SampleReader]
    hints: SampleHints
    notes: FileNotes
    meter: _ProgressMeter

    def group_by_dating(self, sources: list[Source]) -> list[list[FileBatches]]:
        """Return three groups: the dated files as one item, those with a known start, and the rest."""
        dated_rows: dict[Source, Iterator[SampleRows]] = {}
        started: list[FileBatches] = []
        undated: list[FileBatches] = []
        for source in sources:
            if (reader := self._find_reader(source, alone=len(sources) == 1)) is None:
                continue
            source.on_progress = partial(self.meter.update, source, PARSING_SHARE)
            if reader.dated:
                dated_rows[source] = self._dated_rows(reader)
            else:
                file = FileBatches(source, self._undated_batches(reader), self._start_us(reader))
                (undated if file.start_us is None else started).append(file)
        refuse_unlike_sheets([*dated_rows, *(file.source for file in (*started, *undated))])
        dated = []
        if dated_rows:
            dated.append(FileBatches(next(iter(dated_rows)), self._even_batches(dated_rows, self.hints), 0))
        self._check_start(dated, started, undated)
        started.sort(key=lambda file: (file.start_us, -file.source.size))
        return [dated, started, undated]

    def _find_reader(self, source: Source, *, alone: bool) -> SampleReader | None:
        """Return the reader of a file, or None if the file is of another kind and may be skipped."""
        source.on_remark = partial(self.notes.add, source=source)
        try:
            with source.caching():
                return self.registry.find(source, self.hints)
        except WrongKind as error:
            # A shell's `folder/*` also names the summaries in a W@ves21 folder.
            is_companion = isinstance(error, Companion | OtherSite) or source.suffix in SUMMARY_SUFFIXES
            if not source.in_folder and (alone or not is_companion):
                raise
            self.notes.add(f"skipped: {error}", source)
            return None

    def _start_us(self, reader: SampleReader) -> int | None:
        """Return the start that the format gives, or else that in the file's name unless there is --start."""
        with self.registry.reading(reader):
            if (start_us := reader.start_us()) is not None:
                return int(start_us)
        start_us = time_in_name(reader.source)
        return start_us if self.hints.start_us is None else None

    def _check_start(
        self, dated: list[FileBatches], started: list[FileBatches], undated: list[FileBatches]
    ) -> None:
        """Refuse or remark if --start is missing, unused, or given with a --timezone that cannot apply."""
        hints = self.hints
        if hints.start_us is None:
            if undated and hints.need_times:
                raise StationError(
                    f"{undated[0].source} has no dates: give the time of its first sample with --start"
                )
        elif undated:
            if hints.zone and not dated:
                raise StationError(
                    f"--timezone is for times in a file, and {undated[0].source} has none: leave it out, and "
                    "write --start like 2021-01-01T09:00+10:00"
                )
        elif dated or started:
            hints.notify(f"--start was not used, since {(dated or started)[0].source} has its own times")

    def _dated_rows(self, reader: SampleReader) -> Iterator[SampleRows]:
        with self.registry.reading(reader):
            yield from convert_samples(reader.source, reader.read(), self.hints, dated=True)

    def _undated_batches(self, reader: SampleReader) -> Iterator[Batch]:
        """Yield the batches of one file. Their times, if they have any, count from its first sample."""
        source = reader.source
        with self.registry.reading(reader):
            parts = iter(reader.read())
            if (first := next(parts, None)) is None:
                return
            parts = chain([first], parts)
            if isinstance(first, Batch):  # a driver's batches are even already
                source.on_progress = partial(self.meter.update, source, 1.0)
                batches = cast(Iterator[Batch], parts)
            else:
                rows = convert_samples(source, parts, self.hints, dated=False)
                batches = self._even_batches({source: rows}, replace(self.hints, notify=source.on_remark))
            origin_us = None
            for batch in batches:
                if batch.time_us is not None:
                    origin_us = batch.time_us if origin_us is None else origin_us
                    batch = replace(batch, time_us=batch.time_us - origin_us)
                yield batch
            source.on_progress(source.size)

    def _even_batches(self, files: dict[Source, Iterator[SampleRows]], hints: SampleHints) -> Iterator[Batch]:
        from station.formats.samples.stamped import even_batches  # a driver's log does not need it

        weight = (1 - PARSING_SHARE) * sum(source.size for source in files)
        return even_batches(files, hints, partial(self.meter.update, object(), weight))
