"""`station import`: somebody's series of wave heights into the database."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from station.cli.options.common import AsJson, Config, From, To, span
from station.cli.options.files import Columns, DateOrder, Flags, HeightUnit, Missing, Zone
from station.cli.views import output
from station.errors import StationError
from station.times import format_optional

if TYPE_CHECKING:
    from station.formats.series import FileAccount
    from station.settings import Settings

_COUNTS = ("rows", "good", "suspect", "bad", "missing", "repeated", "unreadable")
_MANY_CHANGED = 10


def import_series(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Files or folders, gzipped or not.")
    ] = None,
    config: Config = None,
    unit: HeightUnit = None,
    columns: Columns = None,
    date_order: DateOrder = None,
    zone: Zone = None,
    missing: Missing = None,
    flags: Flags = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what the files hold; store nothing.")
    ] = False,
    remove: Annotated[
        bool, typer.Option("--remove", help="Undo: move imported records to the history, all or --from/--to.")
    ] = False,
    start: From = None,
    stop: To = None,
    as_json: AsJson = False,
) -> None:
    """Add a series of wave heights and periods to the database.

    Reads NDBC, Channel Coastal Observatory, Queensland and W@ves21 .his files, and any table with a time
    and a height. Importing a file again changes nothing.
    """
    from station.formats.series import SeriesOptions, read_series
    from station.settings import load_settings
    from station.store.database import Database
    from station.store.imports import save_series
    from station.store.writing import Tally

    if remove == bool(files):
        raise StationError("give either the files to import, or --remove to take imported records out")
    if not remove and (start or stop):
        raise StationError("--from and --to go with --remove: a file is imported whole")
    settings = load_settings(config)
    if not files:
        _remove(settings, *span(start, stop), dry_run, as_json)
        return
    options = SeriesOptions(
        unit=unit,
        date_order=date_order,
        zone=zone,
        columns=tuple(columns or ()),
        missing=tuple(missing or ()),
        flags=flags,
    )
    with output.progress_bar("Reading") as advance:
        series = read_series(files, options, progress=advance)
    assert series.time_us is not None
    tally = Tally()
    if not dry_run:
        with Database(settings.database_url) as database, database.write() as connection:  # noqa: SIM117
            with output.progress_bar("Storing") as advance:
                rows = series.time_us, series.quality.tolist(), series.reasons.tolist(), series.columns
                tally = save_series(connection, settings.name, *rows, advance)
    accounts = [_account(file) for file in series.files]
    result = {name: sum(account[name] for account in accounts) for name in _COUNTS}
    result |= {"added": tally.added, "changed": tally.changed, "unchanged": tally.unchanged + tally.kept}
    result |= {"files": accounts, "notes": list(series.notes)}
    if as_json:
        output.print_json(result)
    else:
        _print(result, dry_run)


def _remove(
    settings: "Settings", start_us: int | None, stop_us: int | None, dry_run: bool, as_json: bool
) -> None:
    from station.store.database import Database
    from station.store.imports import KIND, remove_series
    from station.store.queries import Selection, count_records

    with Database(settings.database_url) as database:
        with database.read() as connection:
            count = sum(
                count_records(connection, Selection(settings.name, start_us, stop_us, [KIND])).values()
            )
        if count and not dry_run:
            with database.write() as connection:
                count = remove_series(connection, settings.name, start_us, stop_us)
    if as_json:
        output.print_json({"removed": count})
    else:
        print(f"{'Would move' if dry_run else 'Moved'} {count} imported records to the history.")


def _account(file: "FileAccount") -> dict[str, Any]:
    counts = {name: count for name, count in asdict(file).items() if name in _COUNTS}
    return {
        "file": str(file.path),
        "start": format_optional(file.start_us),
        "end": format_optional(file.end_us),
    } | counts


def _print(result: dict[str, Any], dry_run: bool) -> None:
    console = output.console()
    counts = [name for name in _COUNTS if result[name] or name not in ("repeated", "unreadable")]
    rows = (
        [
            Path(file["file"]).name,
            *((file[key] or "-")[:10] for key in ("start", "end")),
            *(str(file[name]) for name in counts),
        ]
        for file in result["files"]
    )
    console.print(output.table(["File", "From", "To", *(f">{name.title()}" for name in counts)], rows))
    for note in result["notes"]:
        console.print(note, soft_wrap=True)
    stored = "Added {added} records, changed {changed}; {unchanged} were there already.".format_map(result)
    console.print("Nothing was stored." if dry_run else stored)
    if result["changed"] >= _MANY_CHANGED:
        console.print(
            "If the earlier import was wrong, some of its rows may remain: "
            "`station import --remove` takes them all out, and you can then import again."
        )
