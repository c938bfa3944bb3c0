"""`station run`, `serve` and `demo`."""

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

import typer

from station.cli.options.common import AsJson, Config
from station.cli.views.output import console, print_json
from station.errors import StationError

if TYPE_CHECKING:
    from drivers import Driver
    from station.daemon.service import Daemon
    from station.settings import Settings


def run(config: Config = None) -> None:
    """Run the station until it is stopped."""
    from station.acquisition.source import make_driver
    from station.settings import load_settings

    settings = load_settings(config)
    start_logging()
    with running(settings, make_driver(settings)) as daemon:
        daemon.wait()


Host = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Where to listen. Default: console.host, or 127.0.0.1.")
]
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65_535, metavar="N", help="Default: console.port, or 8080. 0 takes a free one."),
]


def serve(config: Config = None, host: Host = None, port: Port = None) -> None:
    """Serve the web console, the API and the metrics. It only reads."""
    from station.console.server import Console
    from station.settings import load_settings

    settings = load_settings(config)
    start_logging()
    with Console(settings, host, port) as web:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: web.stop())
        gc.freeze()  # or a collection now and then walks all that was imported, in the middle of a page
        print(f"The console of {settings.name} is at {web.url}", flush=True)
        web.wait()


def demo(
    folder: Annotated[
        Path | None,
        typer.Option("--dir", metavar="FOLDER", help="Where to keep it. Default: a temporary folder."),
    ] = None,
    serve: Annotated[
        bool, typer.Option("--serve", help="Keep the station running, and serve its web console.")
    ] = False,
    host: Host = None,
    port: Port = None,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Send a simulated storm through the real station."""
    if serve and as_json:
        raise StationError("--serve keeps running and --json prints one value: choose one")
    if not serve and (host or port is not None):
        raise StationError("--host and --port are for the console: add --serve")
    if serve:
        _serve(folder, host, port)
    else:
        _play(folder, as_json)


def _serve(folder: Path | None, host: str | None, port: int | None) -> None:
    import webbrowser

    from station.acquisition.source import make_driver
    from station.console.server import Console
    from station.simulation.demo import demo_settings

    settings = demo_settings(folder, live=True)
    start_logging(logging.ERROR)
    with Console(settings, host, port) as web, running(settings, make_driver(settings)) as daemon:
        print(
            f"A simulated station is running. Its console is at {web.url}\nCtrl-C stops it. For the commands:"
        )
        print(f"  export STATION_CONFIG={shlex.quote(str(settings.path))}", flush=True)
        # With no display, a text browser would take over the terminal.
        if sys.stdout.isatty() and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            webbrowser.open(web.url)
        daemon.wait()


def _play(folder: Path | None, as_json: bool) -> None:
    from rich.text import Text

    from station.acquisition.source import make_driver
    from station.cli.views.charts import history_chart
    from station.cli.views.monitoring import status_page
    from station.cli.views.records import storms_table
    from station.monitoring.status import station_status
    from station.simulation.demo import DAYS, demo_settings
    from station.store import queries
    from station.store.database import Database
    from station.store.storms import list_storms

    settings = demo_settings(folder)
    start_logging(logging.ERROR)
    with running(settings, make_driver(settings)) as daemon, Database(settings.database_url) as database:
        daemon.wait()
        status = station_status(settings, database)
        with database.read() as connection:
            records = list(queries.iter_records(connection, queries.Selection(settings.name)))
            storms = list_storms(connection, settings.name)
    if daemon.job.trouble or not storms:
        raise StationError(f"the demo did not finish: {daemon.job.trouble or 'it was stopped'}")
    if as_json:
        print_json({"config": str(settings.path), "records": records, "storms": storms, "status": status})
        return
    out, scheduled = console(), [record for record in records if record["kind"] == "scheduled"]
    out.print(
        f"{DAYS} simulated days, radio faults included, went through the driver, tape, recorder and database."
    )
    out.print(
        Text(f"\nHm0 of the {len(scheduled)} scheduled records; the dots are the storm threshold", "bold")
    )
    out.print(history_chart(scheduled, storms[0]["threshold_m"]))
    out.print(Text("\nThe storm, recorded without a break", "bold"), storms_table(storms))
    out.print(Text("\nStatus, just before the daemon stopped", "bold"), status_page(status))
    peak = max((r for r in records if r["quality"] == "good"), key=lambda record: record["hm0_m"])
    print(f"\nLook further:\n  export STATION_CONFIG={shlex.quote(str(settings.path))}")
    print(f"  station records\n  station show {peak['start'][:19]}Z --plot peak.png")
    print("  station demo --serve")


_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


class _JournalFormat(logging.Formatter):
    """The journal has its own times, and reads a priority from the start of a line."""

    def format(self, record: logging.LogRecord) -> str:
        return f"<{_PRIORITIES.get(record.levelno, 7)}>{super().format(record)}"


def start_logging(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    stream = os.fstat(2)
    if os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}":
        handler.setFormatter(_JournalFormat())
    else:
        formatter = logging.Formatter("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
        formatter.converter = time.gmtime
        handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("station").setLevel(level)


@contextmanager
def running(settings: "Settings", driver: "Driver") -> Iterator["Daemon"]:
    """A started daemon that SIGTERM and Ctrl-C stop cleanly. What broke its reader is raised at the end."""
    from station.daemon.service import Daemon

    daemon = Daemon(settings, driver)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if (
            number is not signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN
        ):  # as nohup leaves it
            signal.signal(number, lambda *_: daemon.stop())
    with daemon:
        yield daemon
    if daemon.failure is not None:
        raise daemon.failure
