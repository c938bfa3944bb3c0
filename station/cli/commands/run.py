"""`station run`."""

import typer

from station.cli.options import Config


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(config: Config = None) -> None:
    """Run the station until it is stopped."""
    from station.acquisition.source import make_driver
    from station.cli.running import running, start_logging
    from station.settings import load_settings

    settings = load_settings(config)
    start_logging()
    with running(settings, make_driver(settings)) as daemon:
        daemon.wait()
