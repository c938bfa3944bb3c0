"""Quality control and analysis of clean records, called as the processor calls it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, ask_peer, best_s
from station.processing.extraction import BATCH_SAMPLES
from station.waves import analyse
from tests.rigs.hut import COUNTER, to_counts, unit_sea, write_settings

RECORDS, SAMPLES = 2000, 2048


def measure(folder: Path) -> Iterator[Result]:
    seas = [(1 + seed % 5) * unit_sea(SAMPLES, 8 + seed % 5, seed) for seed in range(RECORDS)]
    records = COUNTER.metres(to_counts(seas))
    recipe, size = write_settings(folder).recipe(COUNTER), BATCH_SAMPLES // SAMPLES

    def analyse_all() -> None:
        for first in range(0, RECORDS, size):
            analyse(records[first : first + size], COUNTER.rate_hz, recipe)

    ours = 1e6 * best_s(analyse_all) / RECORDS
    np.save(folder / "records.npy", records)
    peers = ask_peer("records", folder / "records.npy")
    work, welch, mhkit = "Quality control and analysis, a record", peers["welch"], peers["mhkit"]
    beside = f"Welch and wavespectra {welch:.0f} us; a bare FFT {peers['fft']:.0f} us"
    yield Result(work, f"{ours:.0f} us", beside, "no slower than Welch", ours <= welch)
    yield Result(
        work, f"{mhkit / ours:.1f} times faster", f"MHKiT {mhkit:.0f} us", "25 times", mhkit >= 25 * ours
    )
