"""The long runs of random faults: `python -m benchmarks.soak [--days N] [--trials N]`.

The real driver, acquisition, tape, processor and SQLite run on a simulated clock. The first part is a year of
an unattended hut, with one fault at a time. Its sea has a storm each month, and its crystal is 200 ppm slow.
The second part is many short trials of the state machine in tests/rigs/machine, in which faults meet.
"""

import argparse
import gc
import logging
import os
import resource
import sqlite3
import sys
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

from drivers.simulator import SimulatorOptions
from station.processing.processor import Processor
from station.simulation.sea import Sea
from station.store import arrays, queries
from station.store.database import Database
from station.tape.folder import Tape
from station.times import DAY, HOUR, SECOND, parse_time
from tests.rigs import reuse
from tests.rigs.faults import FaultyHut
from tests.rigs.hut import HALF, T0, FakeHost, stored, stored_storms, to_counts, write_settings
from tests.rigs.machine.steps import draw, report
from tests.rigs.machine.trial import play

PERIOD_US = HALF * (1 + 200e-6)
FAULTS = (
    "kill",
    "power cut",
    "unplugged",
    "lost lines",
    "noise",
    "stall",
    "disk full",
    "database locked",
    "clock jump",
)
FAULTS_A_DAY = 2
DAY_SAMPLES = DAY // HALF


class Year(FaultyHut):
    """Sends the sea, and keeps in little memory what became of each sample."""

    def __init__(self, folder: Path, days: int, seed: int) -> None:
        super().__init__(write_settings(folder), FakeHost(synced=True), self._counts, PERIOD_US, HOUR)
        self.rng, self.total = np.random.default_rng(seed), days * DAY_SAMPLES
        self.counts_path = folder / "counts"
        options = SimulatorOptions(faults_per_day=0, storm_every="30d", seed=seed)
        with self.counts_path.open("wb") as file:
            for batch in Sea(options).counts(T0, (days + 2) * DAY):
                file.write(batch.raw.astype("<i2").tobytes())
        self.never_came: list[tuple[int, int]] = []
        self.kills: list[int] = []
        self.faults: Counter[str] = Counter()
        self._next_line = 0

    def counts_from(self, first: int, count: int) -> np.ndarray:
        return np.fromfile(self.counts_path, "<i2", count, offset=2 * first)

    def _counts(self, lines: np.ndarray) -> np.ndarray:
        return self.counts_from(lines[0], lines[-1] + 1 - lines[0])[lines - lines[0]]

    def time_us(self, index: int) -> int:
        return int(self.sent_us(index))

    def arrived(self, lines: np.ndarray) -> None:
        if lines[0] > self._next_line:
            self.never_came.append((self._next_line, int(lines[0])))
        self._next_line = int(lines[-1]) + 1

    def ended(self, cleanly: bool) -> None:
        if not cleanly:
            self.kills.append(self.sent)

    def fault(self, name: str) -> None:
        long_s = int(self.rng.integers(300, 6 * 3600))
        self.faults[name] += 1
        if name == "kill":
            self.kill()
            self.wait(self.rng.integers(2, 10))
        elif name == "power cut":  # the clock is back in 1970, or where it stopped, until NTP answers
            self.power_cut()
            self.wait(long_s)
            self.set_clock(self.rng.choice([-T0 / SECOND, -long_s]), synced=False)
            self.start()
            self.wait(long_s // 8)
        elif name in ("unplugged", "noise"):
            self.cut_link(name)
            self.wait(long_s if name == "unplugged" else 50)
            self.mend_link()
        elif name == "lost lines":
            self.lose(self.rng.integers(1, 6))
        elif name == "stall":
            self.stall()
            self.wait(long_s // 36)
            self.drain(int(self.rng.choice([5, 80])))
            self.wait(long_s // 36 + 20)
            self.drain()
        elif name == "disk full":
            self.fill_disk()
            self.wait(long_s)
            self.free_disk()
        elif name == "database locked":
            path = self.settings.data_dir / "station.db"
            with closing(sqlite3.connect(path, isolation_level=None)) as other:
                other.execute("BEGIN EXCLUSIVE")
                self.wait(long_s)
        else:
            self.set_clock(self.rng.choice([-1, 1]) * self.rng.integers(10, 9 * 3600), synced=False)
            self.wait(long_s)
        self.set_clock(0, synced=True)
        self.start()

    def run(self) -> list[tuple[float, int]]:
        """Returns the resident MiB and the number of Python's allocations at the end of each day."""
        memory: list[tuple[float, int]] = []
        self.start()
        while self.sent < self.total:
            self.wait(600 + int(self.rng.uniform(0, 2 * DAY / SECOND / FAULTS_A_DAY)))
            if self.sent < self.total:
                self.fault(str(self.rng.choice(FAULTS)))
            gc.collect()
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            now = pages * resource.getpagesize() / 2**20, sys.getallocatedblocks()
            memory += [now] * (self.sent // DAY_SAMPLES - len(memory))
        self.wait(600)
        self.hut.stop()
        return memory


def check_samples(year: Year) -> Counter[str]:
    """Every sample that came must be on the tape, with its value, nearest to its own time."""
    tape, found = Tape(year.settings.tape_dir), Counter[str]()
    for first in range(0, year.sent, DAY_SAMPLES):
        count = min(DAY_SAMPLES, year.sent - first)
        came, unsynced, there = np.ones(count, bool), np.zeros(count, bool), np.zeros(count, bool)
        for start, stop in year.never_came:
            came[max(start - first, 0) : max(stop - first, 0)] = False
        for kill in year.kills:
            unsynced[max(kill - 10 - first, 0) : max(kill - first, 0)] = True
        for samples in tape.read(
            year.time_us(first) - HALF // 2, year.time_us(first + count) - HALF // 2
        ).samples:
            usable = samples[samples.usable]
            index = np.clip(np.rint((usable.time_us - T0) / PERIOD_US).astype(int) - first, 0, count - 1)
            right = came[index] & (year.counts_from(first, count)[index] == usable.raw[:, 0])
            there[index[right]] = True
            found["misplaced"] += int((~right).sum())
        found.update(came=int(came.sum()), lost=int((came & ~there & ~unsynced).sum()))
        found["at kills"] += int((came & ~there & unsynced).sum())
    return found


def check_rows(year: Year) -> Counter[str]:
    """Rows must be those of an undisturbed processor on the same tape, and hold the true sea."""
    settings = year.settings
    fresh = write_settings(settings.path.parent, station={"database": "sqlite:///fresh.db"})
    with Database(fresh.database_url) as database:
        Processor(fresh, Tape(fresh.tape_dir), database).run()
    ours, theirs = ({(r["start"], r["kind"]): r for r in stored(each)} for each in (settings, fresh))
    wrong = {key for key in ours | theirs if ours.get(key) != theirs.get(key)}
    slots = range(T0, year.time_us(year.sent) - 1024 * SECOND, 3 * HOUR)
    lacking = set(slots) - {parse_time(start) for start, kind in ours if kind == "scheduled"}
    with Database(settings.database_url) as database, database.read() as connection:
        for record in queries.iter_records(
            connection, queries.Selection("test", qualities=["good", "suspect"])
        ):
            heave = arrays.trace_of(
                connection, "test", parse_time(record["start"]), record["kind"]
            ).elevation_m
            first, present = round((parse_time(record["data_start"]) - T0) / PERIOD_US), ~np.isnan(heave)
            truths = (
                year.counts_from(at, len(heave))[present] for at in (first, max(first - 1, 0), first + 1)
            )
            if not any((to_counts(heave[present]) == truth).all() for truth in truths):
                wrong.add((record["start"], record["kind"]))
    for key in sorted(wrong)[:10]:
        print(
            "wrong:", key, *((each.get(key) or {}).get("reasons") for each in (ours, theirs)), file=sys.stderr
        )
    storms = stored_storms(settings)
    return Counter(
        rows=len(ours), wrong=len(wrong) + len(lacking) + (storms != stored_storms(fresh)), storms=len(storms)
    )


def soak(days: int, seed: int) -> dict[str, object]:
    # A year is millions of syncs, which a disk in memory makes bearable.
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        with Year(Path(folder), days, seed) as year:
            memory = year.run()
        samples, rows = check_samples(year), check_rows(year)
    fifths = np.array([np.median(part, axis=0) for part in np.array_split(memory, min(len(memory), 5))])
    return {
        "days": days,
        "faults": dict(year.faults),
        "samples that came": samples["came"],
        "samples lost": samples["lost"],
        "samples misplaced": samples["misplaced"],
        "samples lost in the last 5 s before a kill": f"{samples['at kills']} in {len(year.kills)} kills",
        "rows": rows["rows"],
        "storms": rows["storms"],
        "rows wrong": rows["wrong"],
        "median MiB in each fifth of the run": fifths[:, 0].round().tolist(),
        "thousands of Python allocations": (fifths[:, 1] / 1000).round().tolist(),
    }


def faults_together(trials: int, first_seed: int) -> dict[str, object]:
    """Play the state machine's trials, and print the shrunk steps of the first to break each invariant."""
    reuse.share_compiled_sql()
    broken, failed, steps_played = Counter[str](), 0, 0
    for seed in range(first_seed, first_seed + trials):
        failures = play(steps := draw(seed))
        for invariant in failures.keys() - broken.keys():
            print(report(steps, invariant), file=sys.stderr)
        broken.update(failures.keys())
        failed, steps_played = failed + bool(failures), steps_played + len(steps)
    return {"trials": trials, "steps": steps_played, "trials failed": failed, "broken": dict(broken)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help="0 leaves out the year")
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1, help="of the year, and of the first trial")
    asked = parser.parse_args()
    logging.disable(logging.CRITICAL)
    found = soak(asked.days, asked.seed) if asked.days else {}
    for what, value in (found | faults_together(asked.trials, asked.seed)).items():
        print(f"{what}: {value}")
