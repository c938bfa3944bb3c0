"""The commands that run the daemon or the web console: `station run`, `serve` and `demo`.

Their logging and their handling of signals are here too.
"""

import gc
import logging
import os
import shlex
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from station.cli.options.common import ConfigOption, JsonOption
from station.cli.views.output import console, print_json
from station.errors import StationError
from station.records import Kind, Quality

if TYPE_CHECKING:
    from drivers import Driver
    from station.daemon.service import Daemon
    from station.settings import Settings

# The priorities of syslog, which systemd's journal uses.
_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_DEBUG_PRIORITY = 7

HostOption = Annotated[
    str | None, Option(metavar="ADDRESS", help="Where to listen. Default: console.host, or 127.0.0.1.")
]
PortOption = Annotated[
    int | None,
    Option(min=0, max=65_535, metavar="N", help="Default: console.port, or 8080. 0 takes a free one."),
]


def run(config: ConfigOption = None) -> None:
    """Run the station until it is stopped."""
    from station.settings import load_settings

    settings = load_settings(config)
    start_logging(service=True)
    with running_daemon(settings) as daemon:
        daemon.wait()


def serve(config: ConfigOption = None, host: HostOption = None, port: PortOption = None) -> None:
    """Serve the web console, the API and the metrics."""
    from station.console.server import Console
    from station.settings import load_settings

    settings = load_settings(config)
    start_logging(service=True)
    with Console(settings, host, port) as web:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: web.stop())
        web.warm_up()
        gc.freeze()  # so that the collector does not scan all the imported objects during a request
        print(f"The console of {settings.name} is at {web.url}", flush=True)
        web.wait()


def demo(
    folder: Annotated[
        Path | None, Option("--dir", metavar="FOLDER", help="Where to keep it. Default: a temporary folder.")
    ] = None,
    live: Annotated[
        bool, Option("--serve", help="Keep the station running, and serve its web console.")
    ] = False,
    host: HostOption = None,
    port: PortOption = None,
    config: ConfigOption = None,  # unused, but every command accepts -c
    as_json: JsonOption = False,
) -> None:
    """Send a simulated storm through the real station."""
    if live and as_json:
        raise StationError("--serve keeps running and --json prints one value: choose one")
    if not live and (host or port is not None):
        raise StationError("--host and --port are for the console: add --serve")
    if live:
        _serve_demo(folder, host, port)
    else:
        _print_demo(folder, as_json)


def _serve_demo(folder: Path | None, host: str | None, port: int | None) -> None:
    """Run a simulated station and its web console until they are stopped."""
    import webbrowser

    from station.console.operators import SECRET_VARIABLE
    from station.console.server import Console
    from station.simulation.demo import demo_settings
    from station.simulation.showcase import start_showcase

    settings = demo_settings(folder, live=True)
    buoy = start_showcase(settings)
    start_logging(logging.ERROR, service=True)
    with Console(settings, host, port) as web, running_daemon(settings, buoy) as daemon:
        print(f"A simulated station is running. Its console is at {web.url}")
        secret = f"${SECRET_VARIABLE}" if SECRET_VARIABLE in os.environ else settings.console.operator_secret
        print(f"To review records or write in the logbook, log in there with the secret {secret}")
        print("Ctrl-C stops it. For the commands:")
        print(f"  {_export_command(settings)}", flush=True)
        # With no display, a text browser would take over the terminal.
        if sys.stdout.isatty() and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            webbrowser.open(web.url)
        daemon.wait()


def _print_demo(folder: Path | None, as_json: bool) -> None:
    """Run a simulated station through its storm at full speed, and print what it recorded."""
    from rich.text import Text

    from station.cli.views.charts import history_chart
    from station.cli.views.monitoring import status_page
    from station.cli.views.records import storms_table
    from station.monitoring.status import station_status
    from station.simulation.demo import DAYS, demo_settings
    from station.store.database import Database
    from station.store.queries import Selection, iter_records
    from station.store.storms import list_storms

    settings = demo_settings(folder)
    start_logging(logging.ERROR)
    with running_daemon(settings) as daemon, Database(settings.database_url) as database:
        daemon.wait()
        status = station_status(settings, database)
        with database.read() as connection:
            records = list(iter_records(connection, Selection(settings.name)))
            storms = list_storms(connection, settings.name)
    if daemon.job.trouble or not storms:
        raise StationError(f"the demo did not finish: {daemon.job.trouble or 'it was stopped'}")
    if as_json:
        print_json({"config": str(settings.path), "records": records, "storms": storms, "status": status})
        return
    scheduled = [record for record in records if record["kind"] == Kind.SCHEDULED]
    chart_title = f"Hm0 of the {len(scheduled)} scheduled records; the dots are the storm threshold"
    out = console()
    out.print(
        f"{DAYS} simulated days, radio faults included, went through the driver, tape, recorder and database."
    )
    out.print(Text(f"\n{chart_title}", "bold"))
    out.print(history_chart(scheduled, storms[0]["threshold_m"]))
    out.print(Text("\nThe storm, recorded without a break", "bold"), storms_table(storms))
    out.print(Text("\nStatus, just before the daemon stopped", "bold"), status_page(status))
    good = [record for record in records if record["quality"] == Quality.GOOD]
    peak = max(good, key=lambda record: record["hm0_m"])
    print(f"\nLook further:\n  {_export_command(settings)}")
    print(f"  station records\n  station show {peak['start'][:19]}Z --plot peak.png")
    print("  station demo --serve")


def _export_command(settings: "Settings") -> str:
    """Return the shell command that makes the other commands use these settings."""
    return f"export STATION_CONFIG={shlex.quote(str(settings.path))}"


@contextmanager
def running_daemon(settings: "Settings", driver: "Driver | None" = None) -> Iterator["Daemon"]:
    """Start the daemon and yield it. SIGTERM, Ctrl-C and SIGHUP stop it cleanly.

    The driver is by default the one in the settings. If an exception ended the acquisition, that exception
    is raised after the daemon has stopped.
    """
    from station.acquisition.source import make_driver
    from station.daemon.service import Daemon

    daemon = Daemon(settings, driver or make_driver(settings))
    stopping = [signal.SIGTERM, signal.SIGINT]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # under nohup, it must stay ignored
        stopping.append(signal.SIGHUP)
    for number in stopping:
        signal.signal(number, lambda *_: daemon.stop())
    with daemon:
        yield daemon
    if daemon.failure is not None:
        raise daemon.failure


def start_logging(level: int = logging.INFO, *, service: bool = False) -> None:
    """Log to standard error: the station's messages from `level` up, and other libraries' from WARNING up.

    From here on, no message, warning or traceback on standard error can block the thread that writes it.
    With `service` the same holds for standard output, which then carries no result that must arrive whole.
    """
    from station.daemon.streams import in_background

    formatter = logging.Formatter("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime

    def notice(lines: int) -> str:
        text = f"{lines} lines were dropped here, because the output was blocked or could not be written"
        return formatter.format(logging.LogRecord("station", logging.WARNING, "", 0, text, None, None))

    if service:
        sys.stdout = in_background(sys.stdout, notice)
    sys.stderr = in_background(sys.stderr, notice)
    if _journal_reads_stderr():
        formatter = _JournalFormatter()
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("station").setLevel(level)


def _journal_reads_stderr() -> bool:
    try:
        stderr = os.fstat(2)
    except OSError:  # it was closed
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"


class _JournalFormatter(logging.Formatter):
    """Begins each message with its priority, as the journal expects. The journal adds the time itself."""

    def format(self, record: logging.LogRecord) -> str:
        return f"<{_PRIORITIES.get(record.levelno, _DEBUG_PRIORITY)}>{super().format(record)}"
