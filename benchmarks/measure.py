"""Timing processes and calls, and the peers' own environment."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

STATION = Path(sys.executable).with_name("station")
PEER_SCRIPTS = Path(__file__).parent / "peers"
PEERS = Path(__file__).parents[1] / ".venv-peers"

# A child's peak memory starts from its parent's, so a small process stands between us and what is measured.
_WATCHER = """
import os, sys, time
began = time.perf_counter()
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ,
    file_actions=[(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)])
_, status, used = os.wait4(child, 0)
wall_s = time.perf_counter() - began
print(os.waitstatus_to_exitcode(status), wall_s, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


class Result(NamedTuple):
    """A line of the table. `met` is None where there is no target."""

    work: str
    ours: str
    beside: str = ""
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True, order=True)
class Usage:
    wall_s: float
    cpu_s: float
    peak_mib: float


def run(*command: object, cwd: Path | None = None, codes: tuple[int, ...] = (0,)) -> Usage:
    """What a whole process takes."""
    watcher = [sys.executable, "-S", "-c", _WATCHER, *map(str, command)]
    code, wall_s, cpu_s, peak_kib = subprocess.check_output(watcher, cwd=cwd, text=True).split()
    if int(code) not in codes:
        raise SystemExit(f"{' '.join(map(str, command))} ended with status {code}")
    return Usage(float(wall_s), float(cpu_s), int(peak_kib) / 1024)


def best_s(call: Callable[[], object], repeats: int = 7) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


def peer_program(name: str) -> Path:
    """A program of the peers' environment, which is built on first use."""
    wanted, built = PEER_SCRIPTS / "requirements.txt", PEERS / "requirements.txt"
    if not built.exists() or built.read_text() != wanted.read_text():
        subprocess.run([sys.executable, "-m", "venv", PEERS], check=True)
        subprocess.run([PEERS / "bin" / "pip", "install", "--quiet", "-r", wanted], check=True)
        built.write_text(wanted.read_text())
    return PEERS / "bin" / name


def ask_peer(script: str, *arguments: object) -> Any:
    """The JSON that a script of `peers/` prints."""
    command = [
        peer_program("python"),
        "-W",
        "ignore",
        "-m",
        f"benchmarks.peers.{script}",
        *map(str, arguments),
    ]
    return json.loads(subprocess.check_output(command, cwd=PEERS.parent))


def process_now(pid: int) -> tuple[float, float]:
    """The CPU seconds that a running process has used, and its resident MiB."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20
