"""Putting right the calibration under which counts were recorded. The files are not touched."""

from station.tape.folder import Span, Tape, TapeFile
from station.tape.header import Calibration, Redating
from station.tape.redating import write_redating

FILES_AT_ONCE = 500  # what one block holds


def otherwise_calibrated(
    tape: Tape, by: tuple[float, float], start_us: int, stop_us: int
) -> dict[TapeFile, Span]:
    """The files with counts in a period whose zero and scale are not these."""
    found = {}
    for file in tape.files:
        header = tape.header(file) if file.day[0] < stop_us and file.day[1] > start_us else None
        differs = header and header.signal.analogue and (header.signal.zero, header.signal.scale) != by
        if differs and (span := tape.span(file)) and span[0] < stop_us and span[1] > start_us:
            found[file] = span
    return found


def recalibrate(tape: Tape, files: list[TapeFile], by: tuple[float, float]) -> None:
    for first in range(0, len(files), FILES_AT_ONCE):
        some = files[first : first + FILES_AT_ONCE]
        calibrations = [Calibration(file.number, *by) for file in some]
        write_redating(tape.folder, some[-1].name.day_us, Redating(moves=[], calibrations=calibrations))
    tape.refresh()
