"""The running station at 2 Hz on a pseudo-terminal, beside WeeWX with its simulator."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks.measure import STATION, Result, peer_program, process_now
from station.times import HOUR, SECOND
from tests.rigs.command import eventually
from tests.rigs.hut import FakeHost, Hut, sea_counts, stored, write_settings
from tests.rigs.receiver import Receiver

SETTLING_S = 30
MEASURED_S = 600  # one whole round of the storm watch, and two of WeeWX's reports
YEAR_S = 365.25 * 86_400


def measure(folder: Path) -> Iterator[Result]:
    settings = write_settings(folder, source={"port": str(folder / "tty")})
    counts = sea_counts((24, 2.0))
    # Most of a day is on the tape already, so the daemon has records to store and a full file to read.
    hut = Hut(settings, FakeHost(time.time_ns() // 1000 - 20 * HOUR - 60 * SECOND), job_every_us=48 * HOUR)
    hut.send(counts[: 20 * 7200], burst=9)
    hut.acquisition.close()
    weewx = _weewx_command(folder / "weewx")
    with ExitStack() as stack:
        receiver = stack.enter_context(closing(Receiver(2.0, lambda i: int(counts[i]))))
        receiver.plug(folder / "tty")
        processes = []
        for command in ([STATION, "run"], weewx):
            # WeeWX passes SIGTERM on to its whole process group, so it gets one of its own.
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "process_group": 0}
            processes.append(stack.enter_context(subprocess.Popen(command, cwd=folder, **quiet)))
            stack.callback(processes[-1].terminate)
        eventually(lambda: stored(settings, qualities=["good"]), "a record")
        time.sleep(SETTLING_S)
        before, tape_bytes = [process_now(process.pid) for process in processes], _size(settings.tape_dir)
        time.sleep(MEASURED_S)
        assert all(process.poll() is None for process in processes)
        after, tape_bytes = [process_now(p.pid) for p in processes], _size(settings.tape_dir) - tape_bytes
    (_, mib), (_, peer_mib) = after
    cpu, peer_cpu = (100 * (b[0] - a[0]) / MEASURED_S for a, b in zip(before, after, strict=True))
    year_mb = tape_bytes / MEASURED_S * YEAR_S / 1e6
    yield Result("The daemon's memory", f"{mib:.0f} MiB", f"WeeWX {peer_mib:.0f} MiB", "90 MiB", mib <= 90)
    yield Result(
        "The daemon's share of a core", f"{cpu:.2f} %", f"WeeWX {peer_cpu:.2f} %", "0.3 %", cpu <= 0.3
    )
    yield Result("The counter's tape", f"{year_mb:.0f} MB a year", "", "250 MB", year_mb <= 250)


def _weewx_command(folder: Path) -> list[Path]:
    create = [peer_program("weectl"), "station", "create", folder, "--no-prompt", "--register=n"]
    subprocess.run(create, check=True, capture_output=True)
    with (folder / "weewx.conf").open("a") as file:
        file.write("\n[Logging]\n[[root]]\nhandlers = console,\n")
    return [peer_program("weewxd"), folder / "weewx.conf"]


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())
