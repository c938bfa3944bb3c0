"""`station serve`."""

import gc
import signal
from typing import Annotated

import typer

from station.cli.options import Config

Host = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Where to listen. Default: console.host, or 127.0.0.1.")
]
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65_535, metavar="N", help="Default: console.port, or 8080. 0 takes a free one."),
]


def register(app: typer.Typer) -> None:
    app.command()(serve)


def serve(config: Config = None, host: Host = None, port: Port = None) -> None:
    """Serve the web console, the API and the metrics. It only reads."""
    from station.cli.running import start_logging
    from station.console.server import Console
    from station.settings import load_settings

    settings = load_settings(config)
    start_logging()
    with Console(settings, host, port) as console:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: console.stop())
        gc.freeze()  # or a collection now and then walks all that was imported, in the middle of a page
        print(f"The console of {settings.name} is at {console.url}", flush=True)
        console.wait()
