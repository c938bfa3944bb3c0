"""Corrects what is already on the tape: a wrong clock, a wrong calibration, or a mistaken replay.

No tape file is ever changed or deleted here. Each correction writes a small `.redate` file, which `Tape`
applies as it reads.
"""

from functools import partial

from station.locks import locked
from station.ownership import make_folder
from station.syncing import sync_folder
from station.tape.clock_errors import KNOWN_WRONG, find_shifts
from station.tape.file_format import Calibration, Dating, Origin, Redating, TimeShift
from station.tape.folder import Tape, TapeFile
from station.tape.writer import create_file, write_redating
from station.times import DAY, Span, floor_to

WITHDRAWN = "withdrawn"  # the name of a folder within the tape's


def redate(tape: Tape, now: Dating, now_us: int, *, confirmed: bool = False) -> list[TimeShift]:
    """Correct the times of the live files that were dated by a wrong clock; `clock_errors` finds them.

    After a power cut either all of them are corrected or none is, and the next call then does it.

    Args:
        tape: The tape, which is refreshed.
        now: How the station's clock dates samples at present. Nothing is done if that is wrong too.
        now_us: The present time by that clock.
        confirmed: The operator says that the clock is right.

    Returns:
        The shifts that were recorded, those of the newest files first.
    """
    if now.trust in KNOWN_WRONG:
        return []
    tape.refresh()
    if shifts := find_shifts(tape, now, now_us, confirmed=confirmed):
        _write_redating(tape, floor_to(now_us, DAY), Redating(moves=shifts))
        tape.refresh()
    return shifts


def files_to_recalibrate(
    tape: Tape, zero_and_scale: tuple[float, float], start_us: int, stop_us: int
) -> dict[TapeFile, Span]:
    """Return each file, with its whole span, that has counts in a period and another zero or scale."""
    return tape.spans(
        start_us, stop_us, lambda h: h.signal.analogue and (h.signal.zero, h.signal.scale) != zero_and_scale
    )


def recalibrate(tape: Tape, files: list[TapeFile], zero_and_scale: tuple[float, float]) -> None:
    """Record that the counts of these files are to be read with a new zero and scale."""
    if files:
        calibrations = [Calibration(file.number, *zero_and_scale) for file in files]
        _write_redating(tape, files[-1].name.day_us, Redating(moves=[], calibrations=calibrations))
    tape.refresh()


def replayed_files(tape: Tape, start_us: int, stop_us: int) -> dict[int, Span]:
    """Return the number and the whole span of each file that is not live and has samples in a period."""
    spans = tape.spans(start_us, stop_us, lambda header: header.origin is not Origin.LIVE)
    return {file.number: span for file, span in spans.items()}


def withdraw_files(tape: Tape, numbers: set[int]) -> None:
    """Take the files with these numbers off the tape, by moving them to the folder `WITHDRAWN`."""
    files = [file for file in tape.files if file.number in numbers]
    make_folder(tape.folder / WITHDRAWN)  # the next line syncs its name too
    _write_redating(tape, files[-1].name.day_us, Redating(moves=[]))  # so that no number is used twice
    with locked(tape.folder):
        for file in files:
            file.path.replace(tape.folder / WITHDRAWN / file.path.name)
        sync_folder(tape.folder / WITHDRAWN)
        sync_folder(tape.folder)
    tape.refresh()


def _write_redating(tape: Tape, day_us: int, redating: Redating) -> None:
    write_redating(partial(create_file, tape.folder), day_us, redating)
