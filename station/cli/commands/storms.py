"""`station storms`."""

import typer

from station.cli.options import AsJson, Config, From, To, span
from station.cli.output import console, print_json


def register(app: typer.Typer) -> None:
    app.command()(storms)


def storms(config: Config = None, start: From = None, stop: To = None, as_json: AsJson = False) -> None:
    """List storms, oldest first."""
    from station.cli.storm_view import storms_table
    from station.settings import load_settings
    from station.store.database import Database
    from station.store.storms import list_storms

    settings = load_settings(config)
    with Database(settings.database_url) as database, database.read() as connection:
        events = list_storms(connection, settings.name, *span(start, stop))
    if as_json:
        print_json(events)
    else:
        console().print(storms_table(events) if events else "No storms.")
