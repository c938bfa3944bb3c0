"""`station replay` of continuous counts beside `numpy.loadtxt`, and `station reprocess` of the result."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import STATION, Result, Usage, run

START = "2010-01-01"
LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], int)"  # four times faster than as floats


def counts_file(folder: Path, days: int, faults: int = 0) -> Path:
    """The simulator's own sea, with a storm of 8 m every week."""
    path, span = folder / f"counts-{days}-{faults}.txt", ["--start", START, "--duration", f"{days}d"]
    run(STATION, "simulate", "--format", "counts", "--faults", faults, *span, "--output", path, "--force")
    return path


def replay(folder: Path, *files: Path) -> Usage:
    shutil.rmtree(folder / "data", ignore_errors=True)
    (folder / "station.toml").write_text('[station]\nname = "bench"\n')
    return run(STATION, "replay", *files, "--start", START, cwd=folder)


def measure(folder: Path) -> Iterator[Result]:
    for name, days, repeats in (("two months", 60, 5), ("a year", 365, 3)):
        path = counts_file(folder, days)
        ours = min(replay(folder, path) for _ in range(repeats))
        peer = min(run(sys.executable, "-c", LOADTXT, path) for _ in range(repeats))
        times = ours.wall_s / peer.wall_s
        yield Result(
            f"Replay of {name}",
            f"{ours.wall_s:.2f} s ({times:.1f} times), {ours.peak_mib:.0f} MiB",
            f"numpy.loadtxt {peer.wall_s:.2f} s, {peer.peak_mib:.0f} MiB",
            "5 times, 300 MiB",
            times <= 5 and ours.peak_mib < 300,
        )
        path = counts_file(folder, days, faults=6)  # which numpy.loadtxt cannot read
        ours = min(replay(folder, path) for _ in range(repeats))
        times = ours.wall_s / peer.wall_s
        yield Result("The same, with six radio faults a day", f"{ours.wall_s:.2f} s ({times:.1f} times)")


def measure_growth(folder: Path) -> Iterator[Result]:
    """The ten years are one year's counts ten times over."""
    year, decade = counts_file(folder, 365), folder / "decade.txt"
    with decade.open("wb") as file:
        for _ in range(10):
            with year.open("rb") as source:
                shutil.copyfileobj(source, file)
    found: dict[str, list[Usage]] = {"Replay": [], "Reprocessing": []}
    for path in (year, decade):
        found["Replay"].append(replay(folder, path))
        found["Reprocessing"].append(run(STATION, "reprocess", cwd=folder))
    for work, (one, ten) in found.items():
        yield Result(
            f"{work} of ten years",
            f"{ten.wall_s:.0f} s, {ten.peak_mib:.0f} MiB",
            f"one year {one.wall_s:.1f} s, {one.peak_mib:.0f} MiB",
            "10 times the time, the same memory, within 15 %",
            ten.wall_s <= 11.5 * one.wall_s and ten.peak_mib <= 1.15 * one.peak_mib,
        )
    alone, shared = run(STATION, "reprocess", "--jobs", 1, cwd=folder), found["Reprocessing"][1]
    yield Result(
        f"Reprocessing of ten years on {os.cpu_count()} cores",
        f"{alone.wall_s / shared.wall_s:.1f} times faster",
        f"one core {alone.wall_s:.0f} s",
    )
