"""Reading every block of the tape, to find what is damaged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from station.tape.contents import Damage
from station.tape.file_format import Trust
from station.tape.folder import Tape, TapeFile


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
            if damage.before_us is None:
                found.remarks.append(str(damage))
            elif _refilled(tape, file, damage):
                found.remarks.append(f"{damage}, but other files have those samples")
            else:
                found.problems.append(str(damage))
        if contents.count and tape.trust(file) is Trust.UNSET:
            found.remarks.append(
                f"{file.name} has {contents.count} samples taken with the clock unset: "
                "`station export --format samples --as-written` gives them"
            )
    return found


def _refilled(tape: Tape, file: TapeFile, damage: Damage) -> bool:
    """Whether the tape has a sample for every place that the damage may have held."""
    if damage.after_us is None or damage.before_us is None:
        return False
    start_us, stop_us = (time_us + (file.shift_us or 0) for time_us in (damage.after_us, damage.before_us))
    sets = tape.read(start_us, stop_us).samples
    return any(len(samples) >= round((stop_us - start_us) / samples.signal.period_us) > 0 for samples in sets)
