"""Adding logged samples to the tape: only where they fill a gap, and all or none."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers import Batch
from station.errors import StationError
from station.locks import is_locked, locked
from station.tape.file_format import Origin, next_number
from station.tape.folder import Tape
from station.tape.samples import Samples, adds_to
from station.tape.writer import TapeWriter, sync_folder
from station.times import SECOND

FLUSH_SAMPLES = 500_000
_STAGING = ".staging-"


@dataclass
class Intake:
    """What became of the samples offered to the tape."""

    offered: int = 0
    missing: int = 0  # places with no usable sample
    added: int = 0
    start_us: int | None = None
    end_us: int | None = None

    def count(self, batch: Batch) -> None:
        self.offered += len(batch)
        self.missing += len(batch) - int(np.count_nonzero(batch.usable))
        start_us, end_us = batch.time_of(0), batch.time_of(len(batch))
        self.start_us = start_us if self.start_us is None else min(self.start_us, start_us)
        self.end_us = end_us if self.end_us is None else max(self.end_us, end_us)


def new_parts(tape: Tape, batch: Batch) -> Iterator[Batch]:
    """The parts of a dated batch that the tape lacks."""
    known = tape.read(batch.time_of(0) - 2 * SECOND, batch.time_of(len(batch)) + 2 * SECOND).samples
    if not known:
        yield batch
        return
    samples = Samples.of(batch)
    adds = np.logical_and.reduce([adds_to(samples, old) for old in known])
    edges = np.flatnonzero(np.diff(adds, prepend=False, append=False)).tolist()
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        yield batch.part(first, stop)


def take_in(tape: Tape, station: str, batches: Iterable[Batch]) -> Intake:
    """Add what is new in `batches`. If reading them raises, the tape stays as it was."""
    tape.folder.mkdir(parents=True, exist_ok=True)
    for abandoned in tape.folder.glob(_STAGING + "*"):
        if not is_locked(abandoned):
            shutil.rmtree(abandoned, ignore_errors=True)
    intake = Intake()
    with tempfile.TemporaryDirectory(prefix=_STAGING, dir=tape.folder) as name, locked(Path(name)):
        staging = Path(name) / "files"
        writer = TapeWriter(staging, station, Origin.REPLAY, alone=True)
        unflushed = 0
        try:
            for batch in filter(len, batches):
                intake.count(batch)
                for part in new_parts(tape, batch):
                    writer.append(part)
                    intake.added += len(part)
                    unflushed += len(part)
                if unflushed >= FLUSH_SAMPLES:
                    unflushed = 0
                    writer.flush()
                    if writer.trouble:
                        break
            else:
                writer.flush()
            if writer.trouble:
                raise StationError(
                    f"cannot write to {tape.folder}: {writer.trouble.strerror}; nothing was added"
                )
        finally:
            writer.close()
        _move_in(Tape(staging), tape.folder)
    tape.refresh()
    return intake


def _move_in(staged: Tape, folder: Path) -> None:
    with locked(folder):
        for number, file in enumerate(staged.files, next_number(folder)):
            file.path.rename(folder / str(file.name._replace(number=number)))
        sync_folder(folder)
