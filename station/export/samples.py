"""The tape's samples for export, a day at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from station.formats.writers.samples_csv import samples_csv
from station.tape.contents import Damage
from station.tape.folder import Tape, TapeFile
from station.tape.header import Trust
from station.tape.samples import Samples
from station.times import SECOND

_EVER_US = 2**62
_MARGIN_US = 5 * SECOND  # so that overlapping files are reconciled across midnight too


@dataclass
class TapeExport:
    """The samples from `start_us` and before `stop_us`. `count` grows as they are read."""

    tape: Tape
    start_us: int | None = None
    stop_us: int | None = None
    notify: Callable[[str], None] = lambda line: None  # hears what is left out or in doubt
    progress: Callable[[int, int], None] = lambda done, total: None
    count: int = 0

    def csv(self, *, as_written: bool = False) -> Iterator[bytes]:
        headers = map(self.tape.header, self._files(as_written))
        directional = any(header and len(header.signal.channels) > 1 for header in headers)
        return samples_csv(self.as_written() if as_written else self.in_order(), directional=directional)

    def in_order(self) -> Iterator[Samples]:
        """As the recorder sees them: redated, and one sample for each moment."""
        done_us, last_us = self._span
        files, said = sorted(self._files(False), key=lambda file: file.day), set[Damage]()
        self._doubt_dates(files)
        for done, file in enumerate(files):
            self.progress(done, len(files))
            first_us, stop_us = max(done_us, file.day[0]), min(file.day[1], last_us)
            if first_us >= stop_us:
                continue
            excerpt = self.tape.read(first_us - _MARGIN_US, stop_us + _MARGIN_US)
            self._tell_of([damage for damage in excerpt.damage if damage not in said])
            said.update(excerpt.damage)
            for samples in _interleaved([each.between(first_us, stop_us) for each in excerpt.samples]):
                self.count += len(samples)
                yield samples
            done_us = stop_us

    def as_written(self) -> Iterator[Samples]:
        """File by file, with the times that the clock then gave, and nothing left out."""
        files, (start_us, stop_us) = self._files(True), self._span
        for done, file in enumerate(files):
            self.progress(done, len(files))
            if contents := self.tape.contents(file):
                self._tell_of(contents.damage)
                samples = contents.samples()
                samples = samples[(samples.time_us >= start_us) & (samples.time_us < stop_us)]
                self.count += len(samples)
                yield samples

    @property
    def _span(self) -> tuple[int, int]:
        return (
            -_EVER_US if self.start_us is None else self.start_us,
            _EVER_US if self.stop_us is None else self.stop_us,
        )

    def _files(self, as_written: bool) -> list[TapeFile]:
        start_us, stop_us = self._span
        files = (file.as_written() if as_written else file for file in self.tape.files)
        return [file for file in files if file.day[0] < stop_us and file.day[1] > start_us]

    def _doubt_dates(self, files: list[TapeFile]) -> None:
        trusts = set(map(self.tape.trust, files))
        if Trust.UNSET in trusts:
            self.notify("samples taken while the clock was unset are left out; --as-written gives them")
        if Trust.DOUBTFUL in trusts:
            self.notify("some samples were dated while the clock was wrong, so their times are a guess")

    def _tell_of(self, damage: list[Damage]) -> None:
        """A torn tail is no news: the daemon may be writing it."""
        start_us, stop_us = self._span
        for item in damage:
            if item.before_us and item.before_us > start_us and (item.after_us or start_us) < stop_us:
                self.notify(str(item))


def _interleaved(sets: list[Samples]) -> Iterator[Samples]:
    """Runs of one signal each, in order of time."""
    sets = [samples for samples in sets if len(samples)]
    if len(sets) < 2:
        yield from sets
        return
    owners = np.repeat(np.arange(len(sets)), [len(samples) for samples in sets])
    owners = owners[np.argsort(np.concatenate([samples.time_us for samples in sets]), kind="stable")]
    taken = [0] * len(sets)
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(owners)) + 1).tolist(), len(owners)]):
        owner = owners[first]
        yield sets[owner][taken[owner] : taken[owner] + stop - first]
        taken[owner] += stop - first
