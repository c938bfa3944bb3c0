"""A simulated year of an unattended hut, with random faults: `python -m benchmarks.soak [--days N]`.

The real driver, acquisition, tape, processor and SQLite run on a simulated clock. The sea has a storm each
month and a crystal that is 200 ppm slow. Lines come in bursts, and one at a time around each fault.
"""

import argparse
import errno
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
from unittest import mock

import numpy as np

from drivers.simulator import SimulatorOptions
from station.processing.processor import Processor
from station.simulation.sea import Sea
from station.store import arrays, queries
from station.store.database import Database
from station.tape.folder import Tape
from station.times import DAY, HOUR, SECOND, parse_time
from tests.rigs.hut import HALF, T0, Hut, lines, stored, stored_storms, to_counts, write_settings

PERIOD_US = HALF * (1 + 200e-6)
FAULTS = (
    "kill",
    "power cut",
    "unplugged",
    "lost lines",
    "noise",
    "disk full",
    "database locked",
    "clock jump",
)
FAULTS_A_DAY = 2
DAY_SAMPLES = DAY // HALF


class Year:
    """Sends the sea, and keeps on disk what became of each sample."""

    def __init__(self, folder: Path, days: int, seed: int) -> None:
        self.settings = write_settings(folder)
        self.hut, self.rng = Hut(self.settings, job_every_us=HOUR), np.random.default_rng(seed)
        self.hut.host.synced = True
        self.total, self.at = days * DAY_SAMPLES, 0
        self.counts_path = folder / "counts"
        options = SimulatorOptions(faults_per_day=0, storm_every="30d", seed=seed)
        with self.counts_path.open("wb") as file:
            for batch in Sea(options).counts(T0, (days + 2) * DAY):
                file.write(batch.raw.astype("<i2").tobytes())
        self.never_came: list[tuple[int, int]] = []
        self.kills: list[int] = []
        self.faults: Counter[str] = Counter()

    def counts(self, first: int, count: int) -> np.ndarray:
        return np.fromfile(self.counts_path, "<i2", count, offset=2 * first)

    def time_us(self, index: int) -> int:
        return T0 + round(index * PERIOD_US)

    def send(self, samples: int, burst: int = 60) -> None:
        self.hut.send(self.counts(self.at, samples), self.time_us(self.at), burst, PERIOD_US)
        self.at += samples

    def skip(self, samples: int) -> None:
        self.never_came.append((self.at, self.at + samples))
        self.at += samples

    def fault(self, name: str) -> None:
        hut, host, long = self.hut, self.hut.host, int(self.rng.integers(600, 6 * 7200))
        self.faults[name] += 1
        self.send(int(self.rng.integers(60, 80)), 1)
        if name in ("kill", "power cut"):
            hut.kill()
            self.kills.append(self.at)
            self.skip(long if name == "power cut" else int(self.rng.integers(4, 20)))
            host.true_us = self.time_us(self.at)
            if name == "power cut":  # the clock is back in 1970, or where it stopped, until NTP answers
                host.reboot()
                host.synced, host.error_us = False, int(self.rng.choice([-T0, -long * HALF]))
            hut.start()
            self.send(40, 1)
            self.send(long // 8)
        elif name == "unplugged":
            self.skip(long)
            hut.wait_until(self.time_us(self.at), trouble="unplugged")
        elif name == "lost lines":
            self.skip(int(self.rng.integers(1, 6)))
        elif name == "noise":
            for index in range(self.at, self.at + 100):
                hut.receive(b"\xf1#\n" * 3 if index % 2 else b"\x00?" + lines([1984]), self.time_us(index))
            self.skip(100)
        elif name == "disk full":
            with mock.patch("os.write", side_effect=OSError(errno.ENOSPC, "No space left on device")):
                self.send(long)
        elif name == "database locked":
            with closing(
                sqlite3.connect(self.settings.data_dir / "station.db", isolation_level=None)
            ) as other:
                other.execute("BEGIN EXCLUSIVE")
                self.send(long)
        else:
            host.synced, host.error_us = (
                False,
                int(self.rng.choice([-1, 1]) * self.rng.integers(10 * SECOND, 9 * HOUR)),
            )
            self.send(long)
        host.synced, host.error_us = True, 0
        self.send(40, 1)
        hut.job.run()  # it runs hourly here, to save time, but every 5 s in a real station

    def run(self) -> list[tuple[float, int]]:
        """Returns the resident MiB and the number of Python's allocations at the end of each day."""
        memory: list[tuple[float, int]] = []
        while self.at < self.total:
            self.send(1200 + int(self.rng.uniform(0, 2 * DAY_SAMPLES / FAULTS_A_DAY)) // 60 * 60)
            if self.at < self.total:
                self.fault(str(self.rng.choice(FAULTS)))
            gc.collect()
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            now = pages * resource.getpagesize() / 2**20, sys.getallocatedblocks()
            memory += [now] * (self.at // DAY_SAMPLES - len(memory))
        self.hut.stop()
        return memory


def check_samples(year: Year) -> Counter[str]:
    """Every sample that came must be on the tape, with its value, nearest to its own time."""
    tape, found = Tape(year.settings.tape_dir), Counter[str]()
    for first in range(0, year.at, DAY_SAMPLES):
        count = min(DAY_SAMPLES, year.at - first)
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
            right = came[index] & (year.counts(first, count)[index] == usable.raw[:, 0])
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
    slots = range(T0, year.time_us(year.at) - 1024 * SECOND, 3 * HOUR)
    lacking = set(slots) - {parse_time(start) for start, kind in ours if kind == "scheduled"}
    with Database(settings.database_url) as database, database.read() as connection:
        for record in queries.iter_records(
            connection, queries.Selection("test", qualities=["good", "suspect"])
        ):
            heave = arrays.trace_of(
                connection, "test", parse_time(record["start"]), record["kind"]
            ).elevation_m
            first, present = round((parse_time(record["data_start"]) - T0) / PERIOD_US), ~np.isnan(heave)
            truths = (year.counts(at, len(heave))[present] for at in (first, max(first - 1, 0), first + 1))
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
        year = Year(Path(folder), days, seed)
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seed", type=int, default=1)
    logging.disable(logging.CRITICAL)
    for what, value in soak(**vars(parser.parse_args())).items():
        print(f"{what}: {value}")
