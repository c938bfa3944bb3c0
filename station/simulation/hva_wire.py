"""Displacements as a DWR4's receiver sends them, for the simulator."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from drivers.hva import KNEE_MM, NO_VALUE, SAMPLES_A_LINE
from drivers.interface import Batch, Status


def encode(batches: Iterable[Batch], *, keep_places: bool) -> Iterator[bytes]:
    """Lines for batches in mm. The packet channel is left empty."""
    numbers = itertools.cycle(range(256))
    waiting: list[tuple[str, int]] = []
    for batch in batches:
        codes = np.clip(np.rint(KNEE_MM * np.arcsinh(batch.raw / KNEE_MM)), NO_VALUE + 1, -NO_VALUE - 1)
        digits = ("{:03X}{:03X}{:03X}".format(*sample) for sample in (codes.astype(int) & 0xFFF).tolist())
        waiting += zip(digits, batch.status.tolist(), strict=True)
        lines = []
        for (first, one), (second, other) in zip(waiting[::2], waiting[1::2], strict=False):
            number, worst = next(numbers), max(one, other)
            if worst != Status.LOST or keep_places:
                lines.append(f"{number:02X},{'-=!'[min(worst, 2)]}{first}{second},-000000\r")
        del waiting[: len(waiting) - len(waiting) % SAMPLES_A_LINE]
        yield "".join(lines).encode()
