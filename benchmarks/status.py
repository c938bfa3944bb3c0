"""`station status` on one year and on thirty, with the daemon running and with it down."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.archive import build_archive, write_tape
from benchmarks.measure import STATION, Result, run
from station.monitoring.health import read_health
from tests.rigs.command import eventually

REPEATS = 15


def measure(folder: Path) -> Iterator[Result]:
    down, running = {}, {}
    for years in (1, 30):
        home = folder / str(years)
        settings = build_archive(home, years)
        write_tape(settings, 365 * years)
        with settings.path.open("a") as file:
            file.write('\n[source]\nport = "absent"\n')
        down[years] = _status_s(home)
        with subprocess.Popen([STATION, "run"], cwd=home, stderr=subprocess.DEVNULL) as daemon:
            try:
                eventually(lambda s=settings: (h := read_health(s.data_dir)) and h.threshold_m, seconds=900)
                running[years] = _status_s(home)
            finally:
                daemon.terminate()
    peer_s = min(run(sys.executable, "-c", "import sqlalchemy") for _ in range(REPEATS)).wall_s
    for state, taken_s in (("running", running), ("down", down)):
        yield Result(
            f"Status on 30 years, daemon {state}",
            f"{taken_s[30]:.2f} s ({taken_s[30] / peer_s:.1f} times)",
            f"import sqlalchemy {peer_s:.2f} s; one year {taken_s[1]:.2f} s",
            "3 times, and within 10 % of one year",
            taken_s[30] <= min(3 * peer_s, 1.1 * taken_s[1]),
        )


def _status_s(home: Path) -> float:
    return min(run(STATION, "status", cwd=home, codes=(0, 1, 2)) for _ in range(REPEATS)).wall_s
