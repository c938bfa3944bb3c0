"""200 stations writing to one PostgreSQL that has its default limit of 100 connections.

Each is a whole daemon with its own tape, scheduler and connections. Twenty share a process, to save memory.
"""

import logging
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measure import Result
from station.acquisition.source import make_driver
from station.daemon.service import Daemon
from station.settings import load_settings
from station.times import HOUR, format_time
from tests.rigs.hut import write_settings
from tests.rigs.postgres import Postgres, find_programs

STATIONS, IN_A_PROCESS = 200, 20
SLOTS = 8  # each station plays 25 hours at once, as after an outage, and goes on in real time
PATIENCE_S = 900
STEADY_S = 130  # two heartbeats
_COMPLETE = (
    f"SELECT station FROM records WHERE kind = 'scheduled' GROUP BY station HAVING count(*) >= {SLOTS}"
)
_CONNECTED = "SELECT 1 FROM pg_stat_activity WHERE backend_type = 'client backend'"
_BEATING = "SELECT 1 FROM stations WHERE heartbeat > now() - interval '90 seconds'"


def measure(folder: Path) -> Iterator[Result]:
    with ExitStack() as stack:
        server = Postgres(find_programs())
        stack.callback(server.remove)
        server.start()
        url = server.new_database()
        connection = stack.enter_context(server.connect(url.rpartition("/")[2]))
        connection.autocommit = True  # within one transaction, the server's clock and statistics stand still

        def count(query: str) -> int:
            return len(connection.execute(query).fetchall())

        began = time.monotonic()
        _start(stack, folder, url)
        complete = at_once = 0
        while complete < STATIONS and time.monotonic() - began < PATIENCE_S:
            time.sleep(0.5)
            at_once = max(at_once, count(_CONNECTED))
            complete = count("SELECT 1 FROM pg_tables WHERE tablename = 'records'") and count(_COMPLETE)
        taken_s, steady = time.monotonic() - began, []
        for _ in range(2 * STEADY_S):
            time.sleep(0.5)
            steady.append(count(_CONNECTED))
        beating = count(_BEATING)
    retries = (folder / "log").read_text().count("records are waiting")
    yield Result(
        f"{STATIONS} stations started together on one PostgreSQL",
        f"{complete} had stored a day in {taken_s:.0f} s, after {retries} retries, on up to {at_once} "
        f"connections; then {beating} ran on, on {sum(steady) / len(steady):.0f} on average",
        target="all of them",
        met=complete == beating == STATIONS,
    )


def _start(stack: ExitStack, folder: Path, url: str) -> None:
    source = {
        "driver": "simulator",
        "start": format_time(time.time_ns() // 1000 - 25 * HOUR),
        "catch_up": True,
    }
    paths = [
        write_settings(
            folder / str(n), station={"name": str(n), "database": url}, source=source | {"seed": n}
        ).path
        for n in range(STATIONS)
    ]
    log = stack.enter_context((folder / "log").open("a"))
    for first in range(0, STATIONS, IN_A_PROCESS):
        command = [sys.executable, "-m", __name__, *paths[first : first + IN_A_PROCESS]]
        stack.callback(stack.enter_context(subprocess.Popen(command, stderr=log)).terminate)


def _run(path: str) -> None:
    settings = load_settings(Path(path))
    with Daemon(settings, make_driver(settings)) as daemon:
        daemon.wait()


if __name__ == "__main__":
    logging.basicConfig()
    threads = [threading.Thread(target=_run, args=[path]) for path in sys.argv[1:]]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
