"""`station demo`."""

import logging
import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from station.cli.commands.serve import Host, Port
from station.cli.options import AsJson, Config
from station.cli.output import console, print_json
from station.errors import StationError


def register(app: typer.Typer) -> None:
    app.command()(demo)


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
    from station.cli.running import running, start_logging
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
    from station.cli.running import running, start_logging
    from station.cli.status_view import status_page
    from station.cli.storm_view import history_chart, storms_table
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
