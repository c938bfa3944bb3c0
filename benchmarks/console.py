"""Every page and query of `station serve` on decades of records: `python -m benchmarks.console`.

The console is a process of its own, asked over HTTP. Its daemon is down, which is the slow case, since the
last sample then has to be found on the tape. A download is timed to its first bytes.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from benchmarks.archive import build_archive, write_tape
from station.console.backend import STATUS_KEPT_S
from station.times import format_time, parse_duration

TARGET_S = 0.3
RUNS = 3


@dataclass(frozen=True)
class Timing:
    path: str
    first_s: float
    median_s: float
    server_cpu_s: float  # tells a slow page from a busy machine


def measure(config: Path, years: float) -> Iterator[Timing]:
    """The timings of a station that `build_archive` and `write_tape` made."""
    with _served(config) as (client, pid):
        for path in _paths(years):
            taken_s, before_s = [], _cpu_s(pid)
            for _ in range(RUNS):
                time.sleep(STATUS_KEPT_S)  # so that no answer is helped by the one before
                began_s = time.perf_counter()
                with client.stream("GET", path) as response:
                    response.raise_for_status()
                    next(response.iter_bytes()) if path.startswith("download") else response.read()
                    taken_s.append(time.perf_counter() - began_s)
            yield Timing(path, taken_s[0], statistics.median(taken_s), (_cpu_s(pid) - before_s) / RUNS)


def _paths(years: float) -> list[str]:
    now_us = time.time_ns() // 1000

    def back(span: str) -> str:
        return format_time(now_us - parse_duration(span))[:13]

    spans = ["24h", "30d", "190d", "1y", *(f"{part * years:g}y" for part in (0.16, 0.49, 1))]
    middle = back(f"{years / 2:g}y")
    return [
        *("", "healthz", "metrics", "openapi.json", "api/status", "api/stations", "api/storms"),
        *("api/records", f"api/records?after={middle}", "api/records?last=1000", "api/records?quality=bad"),
        *("api/records?kind=imported", "record", "records", "records?quality=missing", "storms", "alarms"),
        *("stations", "data", "history?last=all"),
        *(f"history?last={span}&tz=America/St_Johns&units=ft" for span in ("1y", spans[4], "all")),
        *(
            "review",
            "review?quality=bad&page=20",
            "review?after=1900",
            "review?from=1900&to=2400",
            "logbook",
            "wall",
            "operator",
        ),
        *("buoy", "buoy?last=1y", "buoy?last=all", f"records?before={middle}", "records?kind=storm"),
        *(f"api/{name}" for name in ("spectra", "buoy-reports", "alarms", "deployments")),
        *(f"api/{name}?from={middle}" for name in ("spectra", "buoy-reports", "alarms", "storms")),
        *(f"history?last={span}" for span in spans[:-1]),
        *(f"spectrogram.png?from={back(span)}&to={back('0')}" for span in spans),
        f"spectrogram.png?from={back(spans[-1])}&to={back('0')}&tz=America/St_Johns",
        f"download/samples.csv?from={back('1d')}&to={back('0')}",
        *("download/records.csv", "download/records.json", "climate"),
    ]


@contextmanager
def _served(config: Path) -> Iterator[tuple[httpx.Client, int]]:
    command = [sys.executable, "-m", "station", "serve", "--port", "0", "--config", config]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            with httpx.Client(base_url=url, timeout=60, trust_env=False, follow_redirects=True) as client:
                yield client, server.pid
        finally:
            server.terminate()


def _cpu_s(pid: int) -> float:
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=float, default=30)
    parser.add_argument("--interval", default="3h")
    parser.add_argument("--database", metavar="URL", help="An empty PostgreSQL database. Default: SQLite.")
    parser.add_argument("--dir", type=Path, help="Keep the station here, and use it again if it exists.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.dir or Path(scratch)
        if not (folder / "station.toml").exists():
            settings = build_archive(
                folder, given.years, interval=given.interval, database_url=given.database, directional=True
            )
            write_tape(settings, round(365 * given.years))
        print(f"{given.years:g} years, a record every {given.interval}; seconds\n first  median     CPU")
        slowest_s = 0.0
        for timing in measure(folder / "station.toml", given.years):
            slowest_s = max(slowest_s, timing.first_s, timing.median_s)
            print(
                f"{timing.first_s:6.3f}  {timing.median_s:6.3f}  {timing.server_cpu_s:6.3f}  /{timing.path}"
            )
    print(f"The slowest took {slowest_s:.3f} s, against a target of {TARGET_S} s.")
    sys.exit(slowest_s > TARGET_S)


if __name__ == "__main__":
    main()
