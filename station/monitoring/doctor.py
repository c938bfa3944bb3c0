"""Checks of an installation, each with its remedy."""

import grp
import os
import shutil
import stat
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from drivers import DriverError, Link, PortOptions
from drivers.simulator import SimulatorOptions
from station.acquisition.clock import StationClock, previous_run
from station.acquisition.host import RealHost
from station.acquisition.source import make_driver
from station.errors import StationError
from station.locks import is_locked
from station.monitoring.health import Health, read_health
from station.monitoring.name_conflict import refuse_rival
from station.settings import Settings
from station.store import schema
from station.store.database import Database, DatabaseError
from station.store.names import misnamed
from station.tape.checking import check_tape
from station.tape.folder import Tape
from station.tape.header import Trust
from station.times import format_time

RECENT_FILES = 7
POOR_LINK = 0.9
SET_CLOCK = (
    "set the clock (`timedatectl set-ntp true`, or `timedatectl set-time`); the samples are then redated"
)


@dataclass(frozen=True)
class Finding:
    check: str
    state: str  # ok, warning or critical
    message: str
    remedy: str | None = None


def examine(settings: Settings, listen_s: float) -> Iterator[Finding]:
    yield Finding("settings", "ok", f"{settings.path} is valid")
    health = read_health(settings.data_dir) if is_locked(settings.data_dir) else None
    if isinstance(settings.source, SimulatorOptions):
        yield Finding("port", "ok", "the simulator needs none")
    else:
        port = _port(settings.source.port) if isinstance(settings.source, PortOptions) else None
        yield from [port] if port else []
        if health:
            yield _signal_of_daemon(health)
        elif port is None or port.state == "ok":
            yield _listen(settings, listen_s)
    try:
        tape = Tape(settings.tape_dir)
        yield _clock(tape, health)
        yield _tape(tape)
    except (StationError, OSError) as error:
        yield Finding("tape", "critical", str(error))
    yield _disk(settings)
    yield _database(settings)


def _port(port: str) -> Finding:
    if "://" in port:
        return Finding("port", "ok", f"{port} is a pyserial URL")
    path = Path(port)
    if not path.exists():
        from serial.tools.list_ports import comports

        others = ", ".join(found.device for found in comports()) or "none"
        return Finding(
            "port",
            "critical",
            f"{port} does not exist",
            f"plug the receiver in, or set source.port (ports here: {others})",
        )
    details = path.stat()
    if not stat.S_ISCHR(details.st_mode):
        return Finding(
            "port",
            "critical",
            f"{port} is not a serial device",
            "set source.port; `station replay` reads files",
        )
    if not os.access(path, os.R_OK | os.W_OK):
        group = next((entry.gr_name for entry in grp.getgrall() if entry.gr_gid == details.st_gid), "dialout")
        return Finding(
            "port",
            "critical",
            f"this user may not open {port}",
            f"`sudo adduser $USER {group}`, and log in again",
        )
    return Finding("port", "ok", f"{port} can be opened")


def _signal_of_daemon(health: Health) -> Finding:
    if health.link not in (Link.UP, None):
        return Finding("signal", "critical", f"the running station reports {health.link_trouble}")
    return _reception(1.0 if health.link_quality is None else health.link_quality, "the running station")


def _listen(settings: Settings, seconds: float) -> Finding:
    driver = make_driver(settings)
    counts: Counter[str] = Counter()
    trouble, until = None, time.monotonic() + seconds
    try:
        for batch in driver.batches():
            counts.update(heard=batch.heard, places=len(batch), usable=int(batch.usable.sum()))
            trouble = batch.trouble
            if trouble or time.monotonic() > until:
                break
    except DriverError as error:
        trouble = str(error)
    finally:
        driver.close()
    if counts["usable"]:
        # The port may have been opened in the middle of a line.
        return _reception(
            min(counts["usable"] / max(counts["places"] - 1, 1), 1), f"listening for {seconds:g} s"
        )
    if trouble:
        return Finding("signal", "critical", trouble)
    if counts["heard"]:
        return Finding(
            "signal",
            "critical",
            "bytes come, but no sample",
            "check source.driver, source.baud and the receiver's tuning",
        )
    return Finding(
        "signal",
        "critical",
        f"nothing came in {seconds:g} s",
        "check the receiver's power, its cable and the aerial",
    )


def _reception(quality: float, how: str) -> Finding:
    message = f"{how}: {100 * quality:.0f} % of samples are usable"
    if quality < POOR_LINK:
        return Finding(
            "signal", "warning", message, "check the aerial, the receiver's tuning and nearby transmitters"
        )
    return Finding("signal", "ok", message)


def _clock(tape: Tape, health: Health | None) -> Finding:
    host = RealHost()
    trust = health.clock if health and health.clock else StationClock(host, previous_run(tape)).dating.trust
    reads = f"the clock reads {format_time(host.wall_us())[:19]}Z"
    if trust == Trust.UNSET or (health and health.host_clock_wrong):
        return Finding("clock", "critical", f"{reads}, which cannot be right", SET_CLOCK)
    if trust == Trust.DOUBTFUL:
        return Finding("clock", "critical", f"{reads}, and was behind the tape at start", SET_CLOCK)
    if not host.synchronised():  # an offline hut is no fault
        return Finding("clock", "ok", f"{reads}; it is not synchronised, so check that this is right")
    return Finding("clock", "ok", f"{reads} and is synchronised")


def _tape(tape: Tape) -> Finding:
    found = check_tape(tape, tape.files[-RECENT_FILES:])
    if found.problems:
        return Finding(
            "tape",
            "warning",
            found.problems[0],
            "the card may be failing: `station db check` reads all the tape",
        )
    return Finding(
        "tape",
        "ok",
        f"the last {found.files} of {len(tape.files)} files are whole" if tape.files else "no tape yet",
    )


def _disk(settings: Settings) -> Finding:
    folder = next(path for path in (settings.tape_dir, *settings.tape_dir.parents) if path.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        return Finding(
            "disk",
            "critical",
            f"this user cannot write in {folder}",
            "run as the station's user, or mend station.data_dir",
        )
    free_mb = shutil.disk_usage(folder).free / 1e6
    message = f"{free_mb:,.0f} MB free in {folder}"
    if free_mb < settings.tape.low_disk_mb:
        return Finding(
            "disk", "warning" if free_mb > 1 else "critical", message, "make room, or set tape.retention"
        )
    return Finding("disk", "ok", message)


def _database(settings: Settings) -> Finding:
    try:
        with Database(settings.database_url, wait_s=5) as database:
            version, stranger = database.version(), None
            if version == schema.CURRENT:
                with database.read() as connection:
                    stranger = misnamed(connection, settings.name)
                refuse_rival(settings, database)
    except DatabaseError as error:
        remedy = "check the server, the network, the password and that the database exists"
        if database.path:
            remedy = (
                "check the file's owner; if it is corrupt, move it away with its -wal and -shm files, "
                "then run `station db copy --from BACKUP`, or with no backup `station reprocess`"
            )
        return Finding("database", "critical", str(error).rpartition(";")[0], remedy)
    except StationError as error:
        return Finding("database", "critical", str(error))
    if database.path and version and not os.access(database.path, os.W_OK):
        return Finding(
            "database", "critical", f"this user cannot write {database.label}", "mend the file's owner"
        )
    if stranger:
        remedy = "if the station was renamed, put station.name back; for a new station, all is well"
        return Finding("database", "warning", stranger, remedy)
    if version == schema.CURRENT:
        return Finding("database", "ok", f"{database.label} has schema version {version}")
    return Finding(
        "database", "ok", f"{database.label} will be {'upgraded' if version else 'set up'} at the next start"
    )
