"""Adds the samples of logged files to the tape. They only fill its gaps, and are added all or none."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers import Batch
from station.errors import StationError
from station.locks import is_locked, locked
from station.tape.file_format import Origin
from station.tape.folder import Tape
from station.tape.samples import Samples, adds_to
from station.tape.writer import TapeWriter, next_number, sync_folder
from station.times import SECOND

FLUSH_SAMPLES = 500_000  # bounds the memory
_STAGING = ".staging-"  # the prefix of a folder in which new files are written before they join the tape


@dataclass
class ReplaySummary:
    """How many samples were offered to the tape, and how many of them were added."""

    offered: int = 0
    missing: int = 0  # of those offered, the ones that are not usable
    added: int = 0  # of those offered, the ones that were new to the tape
    start_us: int | None = None  # the period of those offered
    end_us: int | None = None

    def count(self, batch: Batch) -> None:
        """Count a batch as offered. The caller counts what is added."""
        self.offered += len(batch)
        self.missing += len(batch) - int(np.count_nonzero(batch.usable))
        start_us, end_us = batch.time_of(0), batch.time_of(len(batch))
        self.start_us = start_us if self.start_us is None else min(self.start_us, start_us)
        self.end_us = end_us if self.end_us is None else max(self.end_us, end_us)


def new_parts(tape: Tape, batch: Batch) -> Iterator[Batch]:
    """Yield the parts of a dated batch that the tape does not have yet."""
    known = tape.read(batch.time_of(0) - 2 * SECOND, batch.time_of(len(batch)) + 2 * SECOND).samples
    if not known:
        yield batch
        return
    samples = Samples.of(batch)
    adds = np.logical_and.reduce([adds_to(samples, old) for old in known])
    edges = np.flatnonzero(np.diff(adds, prepend=False, append=False)).tolist()  # of the runs of new samples
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        yield batch.part(first, stop)


def add_to_tape(tape: Tape, station: str, batches: Iterable[Batch]) -> ReplaySummary:
    """Add the samples that the tape does not have yet.

    They are written to a temporary folder, and moved in only when all have been read. So if reading
    `batches` raises an error, the tape stays as it was.

    Args:
        tape: The tape, which is refreshed afterwards.
        station: The station's name, for the headers of the new files.
        batches: Dated samples.

    Returns:
        The counts of the samples, and their period.

    Raises:
        StationError: The samples could not be written, or the tape could not be read.
    """
    tape.folder.mkdir(parents=True, exist_ok=True)
    for abandoned in tape.folder.glob(_STAGING + "*"):
        if not is_locked(abandoned):
            shutil.rmtree(abandoned, ignore_errors=True)
    summary = ReplaySummary()
    with tempfile.TemporaryDirectory(prefix=_STAGING, dir=tape.folder) as name, locked(Path(name)):
        staging = Path(name) / "files"
        with closing(TapeWriter(staging, station, Origin.REPLAY, private_folder=True)) as writer:
            for batch in filter(len, batches):
                summary.count(batch)
                for part in new_parts(tape, batch):
                    writer.append(part)
                    summary.added += len(part)
                if writer.held_samples >= FLUSH_SAMPLES:
                    writer.flush()
                    if writer.trouble:
                        break
            else:
                writer.flush()
            if error := writer.trouble:
                raise StationError(f"cannot write to {tape.folder}: {error.strerror}; nothing was added")
        _move_in(Tape(staging), tape.folder)
    tape.refresh()
    return summary


def _move_in(staged: Tape, folder: Path) -> None:
    """Move the staged files into the tape's folder, and give them the next numbers there."""
    with locked(folder):
        for number, file in enumerate(staged.files, next_number(folder)):
            file.path.rename(folder / str(file.name._replace(number=number)))
        sync_folder(folder)
