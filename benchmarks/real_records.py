"""Real records with real faults, and what each of them holds.

The labels were judged from plots and positions, and are model-labelled. docs/quality.md credits the sources.
"""

from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from station.array_types import Floats

SEA, NO_SEA, OUTAGE = "a sea", "no sea", "GPS outage"


class RecordFile(NamedTuple):
    """A file of records that follow one another. Those that are not listed are seas."""

    name: str
    rate_hz: float
    samples: int  # in a record
    no_sea: Container[int] = ()
    outage: Container[int] = ()  # either class may be right, but a height that is published must be the sea's

    def read(self, folder: Path) -> Floats:
        """Return the whole records (records x samples), in metres."""
        path = folder / "heave" / f"{self.name}.csv.gz"
        heave_m = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=1)
        return heave_m[: len(heave_m) // self.samples * self.samples].reshape(-1, self.samples)

    def label(self, index: int) -> str:
        return NO_SEA if index in self.no_sea else OUTAGE if index in self.outage else SEA


RADIO = RecordFile("waverider-radio-errors", 1.28, 2304)
TRIAXYS = RecordFile("ooi-triaxys-2015-03", 1.28, 1382)
CLALLAM = RecordFile("spotter-clallam-2021", 2.5, 2560, outage=range(68, 80))
CHOP = RecordFile("spotter-sequim-2025-07-16", 2.5, 2560)
FILES = (
    *(RADIO, TRIAXYS, CLALLAM, CHOP),
    RecordFile("spotter-sequim-2025-01", 2.5, 2560, no_sea={0, 1, 2, 3, 4, 12}),
    RecordFile("spotter-sequim-2025-07-12", 2.5, 2560, no_sea=range(4)),
    RecordFile("spotter-sfbay-2024", 2.5, 2560, no_sea=range(9)),
)
WILD_M = 8.0  # the radio's errors reach beyond this, and its sea does not


def sound_records(folder: Path) -> Iterator[Floats]:
    """The records at 1.28 Hz that have no fault of their own, for laying simulated faults over."""
    for file in (RADIO, TRIAXYS):
        yield from (record for record in file.read(folder) if np.abs(record).max() < WILD_M)
