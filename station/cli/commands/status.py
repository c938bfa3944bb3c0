"""`station status`."""

import time
from typing import Annotated

import typer

from station.cli.options import AsJson, Config
from station.cli.output import console, print_json
from station.errors import StationError

WAIT_S = 3.0  # for the database; a monitoring system gives up after ten
WATCH_EVERY_S = 2.0


def register(app: typer.Typer) -> None:
    app.command()(status)


def status(
    config: Config = None,
    as_json: AsJson = False,
    watch: Annotated[bool, typer.Option("--watch", help="Keep the page up to date until Ctrl-C.")] = False,
) -> None:
    """Health and the latest sea state.

    The exit status is 0 if all is well, 1 for a warning, 2 if critical and 3 if unknown.
    """
    from station.monitoring.status import EXIT_CODES, station_status
    from station.settings import load_settings
    from station.store.database import Database

    if watch and as_json:
        raise StationError("--watch draws a page and --json prints one value: choose one")
    settings = load_settings(config)
    with Database(settings.database_url, wait_s=WAIT_S) as database:
        report = station_status(settings, database)
        if as_json:
            print_json(report)
            raise typer.Exit(EXIT_CODES[report["state"]])
        from station.cli.status_view import status_page

        if not watch:
            console().print(status_page(report))
            raise typer.Exit(EXIT_CODES[report["state"]])
        from rich.live import Live

        with Live(status_page(report), console=console(), auto_refresh=False) as live:
            while True:
                live.refresh()
                time.sleep(WATCH_EVERY_S)
                live.update(status_page(station_status(settings, database)))
