"""`station withdraw`."""

import typer

from station.cli.options import Config, From, To, span
from station.errors import StationError
from station.times import format_time


def register(app: typer.Typer) -> None:
    app.command()(withdraw)


def withdraw(config: Config = None, start: From = None, stop: To = None) -> None:
    """Undo a replay that had the wrong date or the wrong file.

    Each replayed tape file with samples in the period, which holds up to a UTC day, is moved to
    tape/withdrawn, and its records go to the history. Samples recorded live are never touched.
    """
    from station.monitoring.name_conflict import refuse_name_conflict
    from station.processing.processor import Processor
    from station.settings import load_settings
    from station.store.database import Database
    from station.tape.folder import Tape
    from station.tape.withdrawing import ASIDE

    settings = load_settings(config)
    start_us, stop_us = span(start, stop)
    if start_us is None or stop_us is None:
        raise StationError("give the period that was replayed, with both --from and --to")
    with Database(settings.database_url) as database:
        refuse_name_conflict(settings, database)
        spans = Processor(settings, Tape(settings.tape_dir), database).withdraw(start_us, stop_us)
    if not spans:
        raise StationError("the tape has no replayed samples in that period: check --from and --to")
    first, last = format_time(min(spans)[0]), format_time(max(end for _, end in spans))
    print(f"Withdrew the samples replayed from {first} to {last}. They are in {settings.tape_dir / ASIDE}.")
