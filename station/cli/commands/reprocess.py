"""`station reprocess`."""

import os
import sys
from dataclasses import asdict
from typing import Annotated

import typer

from station.cli.options import AsJson, Config, From, To, span
from station.cli.output import print_json, progress
from station.errors import StationError
from station.times import HOUR, format_time


def register(app: typer.Typer) -> None:
    app.command()(reprocess)


def reprocess(
    config: Config = None,
    start: From = None,
    stop: To = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, metavar="N", help="Processes. Default: one for each core.")
    ] = None,
    recalibrate: Annotated[
        bool, typer.Option("--recalibrate", help="Read the period's counts by today's zero and counts_per_m.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Derive records again from the tape under today's settings.

    A record that changes keeps its earlier versions. A lost database is rebuilt.
    """
    from station.monitoring.name_conflict import refuse_name_conflict
    from station.processing.processor import Processor
    from station.settings import load_settings
    from station.settings.model import calibration_of
    from station.store.database import Database
    from station.tape import calibrating
    from station.tape.folder import Tape

    settings = load_settings(config)
    start_us, stop_us = span(start, stop)
    tape = Tape(settings.tape_dir)
    first_us, last = tape.start_us(), tape.last()
    if first_us is None or last is None:
        raise StationError(f"there is no tape in {settings.tape_dir}: check station.data_dir")
    first_us, last_us = start_us or first_us, stop_us or last[0]
    calibration = calibration_of(settings)
    if recalibrate and calibration is None:
        raise StationError(f"--recalibrate is for counts, and the driver {settings.driver} sends metres")
    others = calibrating.otherwise_calibrated(tape, calibration, first_us, last_us) if calibration else {}
    since_us = min((first for first, _ in others.values()), default=first_us)
    until_us = max((end for _, end in others.values()), default=last_us)
    with Database(settings.database_url) as database, progress("Reprocessing") as show:
        refuse_name_conflict(settings, database)
        if recalibrate and calibration and others:
            calibrating.recalibrate(tape, list(others), calibration)
            start_us = start_us and min(start_us, since_us - HOUR)
            stop_us = stop_us and max(stop_us, until_us + HOUR)
        recorder = Processor(
            settings,
            tape,
            database,
            jobs=jobs or os.cpu_count() or 1,
            observer=lambda outcome: show(outcome.chunk.stop_us - first_us, last_us - first_us),
        )
        recorder.reprocess(start_us, stop_us)
    if as_json:
        print_json(asdict(recorder.tally))
    else:
        print(f"Records: {recorder.tally}.")
    if others:
        counts = f"The counts from {format_time(since_us)} to {format_time(until_us)}"
        print(
            f"{counts} are now read by today's calibration."
            if recalibrate
            else f"{counts} keep the calibration that they were recorded under. If today's zero and "
            "counts_per_m are right for them too, add --recalibrate.",
            file=sys.stderr,
        )
