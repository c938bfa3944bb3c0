"""Quality control and analysis of clean records and of ones with spikes, called as the processor calls it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, ask_peer, best_s
from station.array_types import Floats
from station.processing.extraction import BATCH_SAMPLES
from station.waves import analyse
from tests.rigs.hut import COUNTER, to_counts, unit_sea, write_settings

RECORDS, SAMPLES = 2000, 2048
SPIKY_RECORDS, SPIKES = 256, 4


def measure(folder: Path) -> Iterator[Result]:
    seas = [(1 + seed % 5) * unit_sea(SAMPLES, 8 + seed % 5, seed) for seed in range(RECORDS)]
    records = COUNTER.metres(to_counts(seas))
    recipe, size = write_settings(folder).recipe(COUNTER), BATCH_SAMPLES // SAMPLES

    def each_s(batch: Floats) -> float:
        def analyse_all() -> None:
            for first in range(0, len(batch), size):
                analyse(batch[first : first + size], COUNTER.rate_hz, recipe)

        return best_s(analyse_all) / len(batch)

    spiky, rng = records[:SPIKY_RECORDS].copy(), np.random.default_rng(0)
    for record in spiky:
        sizes_m = rng.choice([-1, 1], SPIKES) * rng.uniform(2, 20, SPIKES) * record.std()
        record[rng.choice(SAMPLES, SPIKES, replace=False)] += sizes_m
    spiky_ms = 1e3 * each_s(spiky)
    ours = 1e6 * each_s(records)
    np.save(folder / "records.npy", records)
    peers = ask_peer("records", folder / "records.npy")
    work, welch, mhkit = "Quality control and analysis, a record", peers["welch"], peers["mhkit"]
    beside = f"Welch and wavespectra {welch:.0f} us; a bare FFT {peers['fft']:.0f} us"
    yield Result(work, f"{ours:.0f} us", beside, "no slower than Welch", ours <= welch)
    yield Result(
        work, f"{mhkit / ours:.1f} times faster", f"MHKiT {mhkit:.0f} us", "25 times", mhkit >= 25 * ours
    )
    yield Result(f"The same with {SPIKES} spikes", f"{spiky_ms:.2f} ms", "", "2 ms", spiky_ms <= 2)
