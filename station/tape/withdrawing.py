"""Taking a mistaken replay off the tape. Its files are moved aside, and never deleted."""

from station.locks import locked
from station.tape.corrections import write_redating
from station.tape.file_format import Origin, Redating
from station.tape.folder import Tape
from station.tape.writer import sync_folder
from station.times import Span

ASIDE = "withdrawn"


def replayed(tape: Tape, start_us: int, stop_us: int) -> dict[int, Span]:
    """The number and span of each replayed file that has samples between two times."""
    spans = tape.spans(start_us, stop_us, lambda header: header.origin is not Origin.LIVE)
    return {file.number: span for file, span in spans.items()}


def set_aside(tape: Tape, numbers: set[int]) -> None:
    files = [file for file in tape.files if file.number in numbers]
    write_redating(tape.folder, files[-1].name.day_us, Redating(moves=[]))  # so that no number is used twice
    (tape.folder / ASIDE).mkdir(exist_ok=True)
    with locked(tape.folder):
        for file in files:
            file.path.replace(tape.folder / ASIDE / file.path.name)
        sync_folder(tape.folder)
    tape.refresh()
