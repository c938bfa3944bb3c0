"""Collects what the tests find in one record, and words it as reasons once all of them have run."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from station.array_types import Mask
from station.waves.arrays import runs
from station.waves.quality.verdict import Verdict


@dataclass(eq=False)
class _Finding:
    fault: str
    rank: int
    samples: Mask | None


class Findings:
    """The faults of one record, by their codes and in the order that they were found."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._by_code: dict[str, _Finding] = {}

    def add(self, code: str, fault: str, rank: int, samples: Mask | None = None) -> None:
        """Note a fault of some samples, or of the whole record. A code that is known only gains samples."""
        finding = self._by_code.setdefault(code, _Finding(fault, rank, samples))
        if samples is not None and finding.samples is not None:
            finding.samples = finding.samples | samples

    def samples(self, code: str) -> Mask | None:
        """Return the samples that have this fault, or None if it was not found."""
        return self._by_code[code].samples if code in self._by_code else None

    def withdraw(self, codes: Iterable[str], samples: Mask) -> None:
        """Clear some samples of these faults, because a later test explains them better."""
        for code in codes:
            if (before := self.samples(code)) is not None:
                self._by_code[code].samples = before & ~samples

    def report(self, verdict: Verdict) -> None:
        """Add a reason to the verdict for each fault that is left."""
        for code, finding in self._by_code.items():
            if finding.samples is None:
                verdict.add_reason(finding.rank, code, finding.fault)
            elif finding.samples.any():
                verdict.add_reason(finding.rank, code, f"{finding.fault}: {self._extent(finding.samples)}")

    def _extent(self, mask: Mask) -> str:
        """Say in words how many samples are marked, and where."""
        (starts, _), count = runs(mask), int(np.count_nonzero(mask))
        amount = f"{count} samples" if count > 1 else f"{count} sample"
        at = f"{starts[0] / self._rate_hz:.0f} s into the record"
        return f"{amount}, {at}" if len(starts) == 1 else f"{amount} in {len(starts)} places, the first {at}"
