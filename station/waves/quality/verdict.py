"""What quality control decides about one record: its class, the reasons, and its repaired samples."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from station.array_types import Floats, Mask
from station.records import Quality
from station.waves.qartod import Flag, Flags
from station.waves.spectra import Unseen

# A rank is a place in `CLASSES`, so a higher rank is worse. Unlike names, ranks can be compared in arrays.
CLASSES = tuple(quality.value for quality in Quality)
GOOD, SUSPECT = CLASSES.index(Quality.GOOD), CLASSES.index(Quality.SUSPECT)
BAD, MISSING = CLASSES.index(Quality.BAD), CLASSES.index(Quality.MISSING)


class Reason(NamedTuple):
    """One thing that quality control found in a record. A record can have reasons and still be good.

    Attributes:
        code: A fixed word for programs, such as "spike" or "dropout". docs/quality.md lists them all.
        text: A description for people, which says how many samples are affected and where.

    Example:
        >>> import numpy as np
        >>> from station.waves import analyse
        >>> elevation_m = np.sin(2 * np.pi * np.arange(2048) / 20)
        >>> elevation_m[500] = np.nan
        >>> analyse(elevation_m, rate_hz=2).reasons[0]
        (Reason(code='dropout', text='samples did not arrive: 1 sample, 250 s into the record'),)
    """

    code: str
    text: str


class LostWave(NamedTuple):
    """A wave that the analysis does not count, and that may be real."""

    height_m: float  # of the part that was seen
    at_s: float  # into the record


@dataclass(eq=False)
class Verdict:
    """The result for a record that is not plainly clean. The rules fill it in as they go."""

    repaired_m: Floats  # a copy of the record, with NaN for what the analysis must leave out
    flags: Flags
    repaired: Mask  # the samples that were filled in
    unseen: Unseen | None = None  # what those samples miss, unless it is negligible
    failed_wave: LostWave | None = None  # the highest whose crest looks true, but failed
    rank: int = GOOD
    reasons: list[Reason] = field(default_factory=list)

    @classmethod
    def initial(cls, elevation_m: Floats) -> Self:
        """Return a good verdict in which only the missing samples are flagged."""
        present = np.isfinite(elevation_m)
        flags = np.where(present, Flag.PASS, Flag.MISSING).astype(np.uint8)
        return cls(np.where(present, elevation_m, np.nan), flags, np.zeros(len(present), bool))

    def add_reason(self, rank: int, code: str, text: str) -> None:
        """Add a reason, and lower the class to `rank` unless it is already as bad or worse."""
        self.rank = max(self.rank, rank)
        self.reasons.append(Reason(code, text))
