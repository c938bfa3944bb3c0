"""What quality control decides about one record."""

from dataclasses import dataclass, field

import numpy as np

from station.array_types import Floats, Mask
from station.waves.flags import Flag, Flags
from station.waves.result import Reason

CLASSES = ("good", "suspect", "bad", "missing")
GOOD, SUSPECT, BAD, MISSING = range(4)


@dataclass(eq=False)
class Verdict:
    """A record that is not simply good. In `mended_m`, NaN marks what the analysis must leave out."""

    mended_m: Floats
    flags: Flags
    repaired: Mask
    rank: int = GOOD
    reasons: list[Reason] = field(default_factory=list)

    @classmethod
    def on(cls, elevation_m: Floats) -> "Verdict":
        """A verdict that has yet to find anything but the missing samples."""
        present = np.isfinite(elevation_m)
        flags = np.where(present, Flag.PASS, Flag.MISSING).astype(np.uint8)
        return cls(np.where(present, elevation_m, np.nan), flags, np.zeros(len(present), bool))

    def note(self, rank: int, code: str, text: str) -> None:
        """Add a reason, and lower the class to `rank` if it is better."""
        self.rank = max(self.rank, rank)
        self.reasons.append(Reason(code, text))

    def leave_out(self, lost: Mask, mended_m: Floats) -> None:
        """Take the mended record, less its lost samples. Those that had passed become suspect."""
        self.mended_m = np.where(lost, np.nan, mended_m)
        self.repaired = self.repaired & ~lost
        self.flags[lost & (self.flags == Flag.PASS)] = Flag.SUSPECT
