"""Putting right the calibration under which counts were recorded. The files are not touched."""

from station.tape.corrections import write_redating
from station.tape.file_format import Calibration, Redating
from station.tape.folder import Tape, TapeFile
from station.times import Span

FILES_AT_ONCE = 500  # what one block holds


def otherwise_calibrated(
    tape: Tape, by: tuple[float, float], start_us: int, stop_us: int
) -> dict[TapeFile, Span]:
    """The files with counts in a period whose zero and scale are not these."""
    return tape.spans(
        start_us, stop_us, lambda h: h.signal.analogue and (h.signal.zero, h.signal.scale) != by
    )


def recalibrate(tape: Tape, files: list[TapeFile], by: tuple[float, float]) -> None:
    for first in range(0, len(files), FILES_AT_ONCE):
        some = files[first : first + FILES_AT_ONCE]
        calibrations = [Calibration(file.number, *by) for file in some]
        write_redating(tape.folder, some[-1].name.day_us, Redating(moves=[], calibrations=calibrations))
    tape.refresh()
