"""A cassette's worth of 8 kHz audio, from the WAV file to tape and database."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import STATION, Result, run
from benchmarks.replay import replay

HOURS = 4


def measure(folder: Path) -> Iterator[Result]:
    path = folder / "cassette.wav"
    run(STATION, "simulate", "--duration", f"{HOURS}h", "--sample-rate", 8000, "--noise", 1, "--output", path)
    usage = min(replay(folder, path) for _ in range(3))
    times = HOURS * 3600 / usage.wall_s
    ours = f"{times:.0f} times real time, {usage.peak_mib:.0f} MiB"
    yield Result(f"Replay of {HOURS} h of 8 kHz audio", ours, "", "300 times", times >= 300)
