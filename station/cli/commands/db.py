"""`station db ...`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options.common import AsJson, Config
from station.cli.views.output import print_json, progress_bar
from station.errors import StationError


def backup(
    path: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Default: a dated name in this folder.")
    ] = None,
    config: Config = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The same as FILE.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Save the whole database as an SQLite file. Safe while the station runs."""
    from datetime import UTC, datetime

    from station.formats.writers.destination import refuse_station_file
    from station.settings import load_settings
    from station.store import admin
    from station.store.database import Database

    settings = load_settings(config)
    path = path or output or Path()
    if path.is_dir():
        path /= f"station-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.db"
    refuse_station_file(settings, path)
    if path.exists() and not force:
        raise StationError(f"{path} exists: name another file, or add --force")
    if not path.parent.is_dir():
        raise StationError(f"there is no folder {path.parent}: make it first")
    with Database(settings.database_url) as database:
        admin.backup(database, path)
    print(f"Saved {database.label} as {path}. The tape is apart: copy {settings.tape_dir} too.")


def check(
    config: Config = None,
    tape: Annotated[bool, typer.Option(help="Read every block of the tape too.")] = True,
    as_json: AsJson = False,
) -> None:
    """Check the database and the tape. The exit status is 1 if something is wrong."""
    from station.processing.missing_tape import compare_with_tape
    from station.settings import load_settings
    from station.store.admin import find_problems
    from station.store.database import Database
    from station.store.queries import Selection, count_records
    from station.tape.checking import check_tape
    from station.tape.folder import Tape

    settings = load_settings(config)
    with Database(settings.database_url) as database:
        with database.read() as connection:
            found = find_problems(connection, settings.name)
            records = None if found else sum(count_records(connection, Selection(settings.name)).values())
        with progress_bar("Reading the tape") as show:
            whole = Tape(settings.tape_dir)
            taped = check_tape(whole, whole.files if tape else [], show)
        found += taped.problems
        if tape and records is not None:
            with database.read() as connection:
                problem, remark = compare_with_tape(connection, settings, whole)
            found += problem
            taped.remarks += remark
    if as_json:
        sizes = {"records": records, "tape_files": taped.files, "tape_samples": taped.samples}
        print_json(
            {
                "ok": not found,
                "database": database.label,
                **sizes,
                "problems": found,
                "remarks": taped.remarks,
            }
        )
    else:
        print(
            f"Database {database.label}"
            + (f": {records:,} records of {settings.name}." if records is not None else "")
        )
        lines = [f"Tape: {taped.samples:,} samples in {taped.files} files."] * tape
        lines += [f"Note: {remark}" for remark in taped.remarks] + [
            f"Problem: {problem}" for problem in found
        ]
        print("\n".join(lines if found else [*lines, "All is sound."]))
    raise typer.Exit(1 if found else 0)


def copy(
    target: Annotated[
        str | None,
        typer.Argument(metavar="TARGET", help="A database URL or an SQLite file. Default: the station's."),
    ] = None,
    config: Config = None,
    source: Annotated[
        str | None, typer.Option("--from", metavar="SOURCE", help="Default: the station's.")
    ] = None,
    to: Annotated[str | None, typer.Option("--to", metavar="TARGET", help="The same as TARGET.")] = None,
    every: Annotated[bool, typer.Option("--all-stations", help="Not this station alone.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite the station's rows in the target.")
    ] = False,
) -> None:
    """Copy the station between SQLite and PostgreSQL, or restore it from a backup."""
    from station.settings import load_settings
    from station.store import admin
    from station.store.database import Database

    settings = load_settings(config)
    if not (source or target or to):
        raise StationError("name where to copy to, or give --from to copy into the station's database")
    source_url, target_url = (
        settings.database_url
        if text is None
        else text
        if ":" in text
        else f"sqlite:///{Path(text).absolute()}"
        for text in (source, target or to)
    )
    with Database(source_url) as origin, Database(target_url) as destination:
        counts = admin.copy(origin, destination, None if every else settings.name, replace=replace)
    print(f"Copied {counts['records']:,} records from {origin.label} to {destination.label}.")


def upgrade(config: Config = None) -> None:
    """Apply the migrations that are due. `station run` does this by itself."""
    from station.settings import load_settings
    from station.store.database import Database

    with Database(load_settings(config).database_url) as database:
        with database.write():
            pass
        print(f"Database {database.label} has schema version {database.version()}.")


db = typer.Typer(help="Back up, check, copy or upgrade the database.", rich_markup_mode=None)
for _command in (backup, check, copy, upgrade):
    db.command()(_command)
