"""Corrects what is already on the tape: a wrong clock, a wrong calibration, or a mistaken replay.

No tape file is ever changed or deleted here. Each correction writes a small `.redate` file, which `Tape`
applies as it reads.
"""

import os
from itertools import groupby

from station.locks import locked
from station.tape.file_format import Calibration, Dating, Origin, Redating, TimeShift, Trust, encode_header
from station.tape.folder import Tape, TapeFile
from station.tape.writer import create_file, sync_folder
from station.times import DAY, SECOND, Span, floor_to

# A clock that is set this soon was wrong from the start. One that is set later has drifted, and its older
# samples were dated well enough.
YOUNG_US = DAY
CALIBRATIONS_AT_ONCE = 500  # so that they fit in one block
WITHDRAWN = "withdrawn"  # the name of a folder within the tape's

_KNOWN_WRONG = (Trust.DOUBTFUL, Trust.UNSET)


def redate(tape: Tape, now: Dating, now_us: int) -> list[TimeShift]:
    """Correct the times of the live files of this boot that were dated by a wrong clock.

    The time since boot is exact across a step of the clock, so the error is the difference of the two
    offsets. A clock counts as wrong if it was doubtful or unset, or if it ran for under a day and was never
    synchronised. The search goes back from the newest file, and stops at the first clock that was not wrong.

    Args:
        tape: The tape, which is refreshed.
        now: How the station's clock dates samples at present. Nothing is done if that is wrong too.
        now_us: The present time by that clock.

    Returns:
        The shifts that were recorded. There are none if they would put samples before ones that are kept.
    """
    if now.trust in _KNOWN_WRONG:
        return []
    tape.refresh()
    shifts: list[TimeShift] = []
    newest_first = tape.newest(Origin.LIVE)
    earlier = ((file, h.dating) for file, h in newest_first if h.dating and h.dating.stretch != now.stretch)
    for _, stretch in groupby(earlier, key=lambda file_and_dating: file_and_dating[1].stretch):
        files, datings = zip(*stretch, strict=True)
        shift_us, was_us = now.offset_us - datings[0].offset_us, files[0].shift_us or 0
        wrong = tape.trust(files[0]) in _KNOWN_WRONG
        start_us = _written_start_us(tape, files[-1]) + shift_us
        young = now_us - start_us < YOUNG_US and all(d.trust is not Trust.SYNCHRONISED for d in datings)
        if datings[0].boot != now.boot or not (wrong or young):
            kept = next(filter(None, map(tape.span, files)), None)
            if kept and _would_overlap(tape, shifts, kept.stop_us):
                return []
            break
        if wrong or abs(shift_us - was_us) > SECOND:
            shifts += [TimeShift(file.number, file.shift_us or 0, shift_us) for file in files]
    if shifts:
        _write_redating(tape, floor_to(now_us, DAY), Redating(moves=shifts))
        tape.refresh()
    return shifts


def _written_start_us(tape: Tape, file: TapeFile) -> int:
    """Return the uncorrected time of a file's first sample, or else of its first note, or else of its day."""
    contents = tape.contents(file)
    if contents and contents.first_us is not None:
        return contents.first_us
    return contents.notes[0].time_us if contents and contents.notes else file.name.day_us


def _would_overlap(tape: Tape, shifts: list[TimeShift], kept_end_us: int) -> bool:
    """Whether a shift would take readable samples from after the end of the kept ones to before it."""
    change_us = {shift.number: shift.shift_us - shift.was_us for shift in shifts}
    for file in tape.files:
        span = tape.span(file) if file.number in change_us else None
        if span and span.start_us + change_us[file.number] < kept_end_us - SECOND <= span.start_us:
            return True
    return False


def files_to_recalibrate(
    tape: Tape, zero_and_scale: tuple[float, float], start_us: int, stop_us: int
) -> dict[TapeFile, Span]:
    """Return each file, with its whole span, that has counts in a period and another zero or scale."""
    return tape.spans(
        start_us, stop_us, lambda h: h.signal.analogue and (h.signal.zero, h.signal.scale) != zero_and_scale
    )


def recalibrate(tape: Tape, files: list[TapeFile], zero_and_scale: tuple[float, float]) -> None:
    """Record that the counts of these files are to be read with a new zero and scale."""
    for first in range(0, len(files), CALIBRATIONS_AT_ONCE):
        some = files[first : first + CALIBRATIONS_AT_ONCE]
        calibrations = [Calibration(file.number, *zero_and_scale) for file in some]
        _write_redating(tape, some[-1].name.day_us, Redating(moves=[], calibrations=calibrations))
    tape.refresh()


def replayed_files(tape: Tape, start_us: int, stop_us: int) -> dict[int, Span]:
    """Return the number and the whole span of each file that is not live and has samples in a period."""
    spans = tape.spans(start_us, stop_us, lambda header: header.origin is not Origin.LIVE)
    return {file.number: span for file, span in spans.items()}


def withdraw_files(tape: Tape, numbers: set[int]) -> None:
    """Take the files with these numbers off the tape, by moving them to the folder `WITHDRAWN`."""
    files = [file for file in tape.files if file.number in numbers]
    _write_redating(tape, files[-1].name.day_us, Redating(moves=[]))  # so that no number is used twice
    (tape.folder / WITHDRAWN).mkdir(exist_ok=True)
    with locked(tape.folder):
        for file in files:
            file.path.replace(tape.folder / WITHDRAWN / file.path.name)
        sync_folder(tape.folder)
    tape.refresh()


def _write_redating(tape: Tape, day_us: int, redating: Redating) -> None:
    two_copies = 2 * encode_header(redating)
    descriptor, _ = create_file(tape.folder, day_us, "redate", two_copies)
    os.close(descriptor)
