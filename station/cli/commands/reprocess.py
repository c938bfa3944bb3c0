"""`station reprocess`."""

import os
from dataclasses import asdict
from typing import Annotated

import typer

from station.cli.options import AsJson, Config, From, To, span
from station.cli.output import print_json, progress
from station.errors import StationError


def register(app: typer.Typer) -> None:
    app.command()(reprocess)


def reprocess(
    config: Config = None,
    start: From = None,
    stop: To = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, metavar="N", help="Processes. Default: one for each core.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Derive records again from the tape under today's settings.

    A record that changes keeps its earlier versions. A lost database is rebuilt.
    """
    from station.service.recorder import Recorder
    from station.settings import load_settings
    from station.store.database import Database
    from station.tape.folder import Tape

    settings = load_settings(config)
    start_us, stop_us = span(start, stop)
    tape = Tape(settings.tape_dir)
    first_us, last = tape.start_us(), tape.last()
    if first_us is None or last is None:
        raise StationError(f"there is no tape in {settings.tape_dir}: check station.data_dir")
    first_us, last_us = start_us or first_us, stop_us or last[0]
    with Database(settings.database_url) as database, progress("Reprocessing") as show:
        recorder = Recorder(
            settings,
            tape,
            database,
            jobs=jobs or os.cpu_count() or 1,
            observer=lambda outcome: show(outcome.leg.stop_us - first_us, last_us - first_us),
        )
        recorder.reprocess(start_us, stop_us)
    if as_json:
        print_json(asdict(recorder.tally))
    else:
        print(f"Records: {recorder.tally}.")
