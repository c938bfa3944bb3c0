"""Reading every block of the tape, to find what is damaged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from station.tape.folder import Tape, TapeFile
from station.tape.header import Trust


@dataclass
class TapeCheck:
    files: int = 0
    samples: int = 0
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # what a power cut leaves, and needs no mending


def check_tape(
    tape: Tape, files: Sequence[TapeFile], progress: Callable[[int, int], None] = lambda done, total: None
) -> TapeCheck:
    found = TapeCheck(len(files))
    for done, file in enumerate(files):
        progress(done, len(files))
        contents = tape.contents(file)
        if contents is None:
            torn = not file.path.exists() or file.path.stat().st_size < 2048
            (found.remarks if torn else found.problems).append(
                f"{file.name} has no whole header, and is passed over"
            )
            continue
        found.samples += contents.count
        for damage in contents.damage:
            (found.remarks if damage.before_us is None else found.problems).append(str(damage))
        if contents.count and tape.trust(file) is Trust.UNSET:
            found.remarks.append(
                f"{file.name} has {contents.count} samples taken with the clock unset: "
                "`station export --format samples --as-written` gives them"
            )
    return found
