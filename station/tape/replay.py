"""Adds the samples of logged files to the tape. They only fill its gaps."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers import Batch
from station.errors import StationError
from station.locks import is_locked, locked
from station.ownership import make_folder
from station.syncing import sync_folder
from station.tape.file_format import Origin
from station.tape.folder import Tape
from station.tape.samples import Samples, adds_to
from station.tape.writer import TapeWriter, next_number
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

    They are written to a temporary folder, and moved in only when all have been read. So after any error the
    tape is as it was. A power cut during the move may leave only some of the files, and adding the same
    samples again adds the rest.

    Args:
        tape: The tape, which is refreshed afterwards.
        station: The station's name, for the headers of the new files.
        batches: Dated samples.

    Returns:
        The counts of the samples, and their period.

    Raises:
        StationError: The samples could not be written, or the tape could not be read.
    """
    summary = ReplaySummary()
    with _staging_folder(tape.folder) as staging:
        with closing(TapeWriter(staging, station, Origin.REPLAY, private_folder=True)) as writer:
            for batch in filter(len, batches):
                summary.count(batch)
                for part in new_parts(tape, batch):
                    writer.append(part)
                    summary.added += len(part)
                if writer.held_samples >= FLUSH_SAMPLES:
                    _flush(writer, tape.folder)
            _flush(writer, tape.folder)
        _move_in(Tape(staging), tape.folder)
    tape.refresh()
    return summary


@contextmanager
def _staging_folder(folder: Path) -> Iterator[Path]:
    """Give the path for a private folder within the tape's, and delete those that killed replays left."""
    try:
        make_folder(folder)
        temporary = tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder, ignore_cleanup_errors=True)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    with temporary as name, locked(Path(name)):
        for other in folder.glob(_STAGING + "*"):
            with suppress(OSError):  # such as another user's folder, which holds nothing that the tape needs
                if not is_locked(other):
                    shutil.rmtree(other)
        yield Path(name) / "files"


def _flush(writer: TapeWriter, folder: Path) -> None:
    writer.flush()
    if writer.trouble:
        raise _cannot_write(folder, writer.trouble)


def _move_in(staged: Tape, folder: Path) -> None:
    """Move all the staged files into the tape's folder, or none, and give them the next numbers there."""
    moved: list[Path] = []
    with locked(folder):
        try:
            for number, file in enumerate(staged.files, next_number(folder)):
                moved.append(file.path.rename(folder / str(file.name._replace(number=number))))
            sync_folder(folder)
        except OSError as error:
            for path in moved:  # the folder is still locked, so no reader has listed them
                path.unlink()
            raise _cannot_write(folder, error) from None


def _cannot_write(folder: Path, error: OSError) -> StationError:
    return StationError(
        f"cannot write to {folder}: {error.strerror}; nothing was added, so check the disk and replay again"
    )
