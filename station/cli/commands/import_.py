"""`station import`, which adds a series of wave heights from another source to the database."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from station.cli.options.common import ConfigOption, JsonOption, PeriodOptions
from station.cli.options.files import SeriesFileOptions
from station.cli.views.output import console, print_json, progress_bar, table
from station.errors import StationError
from station.records import Json, Kind, Quality
from station.times import format_optional

if TYPE_CHECKING:
    from station.formats.series.reading import FileAccount
    from station.settings import Settings

_RARE_COUNTS = (
    "joined",
    "repeated",
    "unreadable",
)  # rows that make no record; the table omits a column of zeros
_COUNTS = ("rows", *Quality, *_RARE_COUNTS)
_MANY_CHANGED = 10  # so many changed records suggest that an earlier import was wrong


def import_series(
    *,
    files: Annotated[
        list[Path] | None, Argument(metavar="FILE...", help="Files, folders, archives or workbooks.")
    ] = None,
    config: ConfigOption = None,
    file_options: SeriesFileOptions,
    dry_run: Annotated[bool, Option("--dry-run", help="Say what the files hold; store nothing.")] = False,
    remove: Annotated[
        bool, Option("--remove", help="Undo: move imported records to the history, all or --from/--to.")
    ] = False,
    period: PeriodOptions,
    as_json: JsonOption = False,
) -> None:
    """Add a series of wave heights and periods to the database.

    Reads the files of the providers in the manual, and any table with a time and a height.
    Importing a file again changes nothing.
    """
    from station.settings import load_settings

    if remove == bool(files):
        raise StationError("give either the files to import, or --remove to take imported records out")
    if not remove and period.given:
        raise StationError("--from and --to go with --remove: a file is imported whole")
    settings = load_settings(config)
    if files:
        result = _import_files(settings, files, file_options, dry_run)
    else:
        result = {"removed": _remove_imported(settings, period, dry_run)}
    if as_json:
        print_json(result)
    elif files:
        _print_result(result, dry_run)
    else:
        print(f"{'Would move' if dry_run else 'Moved'} {result['removed']} imported records to the history.")


def _import_files(settings: "Settings", files: list[Path], options: SeriesFileOptions, dry_run: bool) -> Json:
    """Read the files, and store their rows unless it is a dry run. Returns what `--json` prints."""
    from station.formats.series.reading import read_series
    from station.store.database import Database
    from station.store.imports import save_series
    from station.store.logbook import sync_logbook
    from station.store.writing import Tally

    reading = options.for_reader(settings)
    with progress_bar("Reading") as progress:
        series = read_series(files, reading, progress=progress)
    assert series.time_us is not None
    tally = Tally()
    if not dry_run:
        rows = series.time_us, series.quality.tolist(), series.reasons.tolist(), series.columns
        with Database(settings.database_url, patient=True) as database:
            sync_logbook(settings, database)
            with database.write() as connection, progress_bar("Storing") as progress:
                tally = save_series(connection, settings.name, *rows, progress, spectra=series.spectra)
    summaries = [_file_summary(file) for file in series.files]
    result: Json = {name: sum(summary[name] for summary in summaries) for name in _COUNTS}
    result |= {"added": tally.added, "changed": tally.changed, "unchanged": tally.unchanged + tally.kept}
    return result | {"files": summaries, "notes": list(series.notes)}


def _file_summary(file: "FileAccount") -> Json:
    counts = {name: count for name, count in asdict(file).items() if name in _COUNTS}
    start, end = format_optional(file.start_us), format_optional(file.end_us)
    return {"file": str(file.path), "start": start, "end": end, **counts}


def _remove_imported(settings: "Settings", period: PeriodOptions, dry_run: bool) -> int:
    """Move a period's imported records to the history, unless it is a dry run. Returns their number."""
    from station.store.database import Database
    from station.store.imports import remove_series
    from station.store.logbook import sync_logbook
    from station.store.queries import Selection, count_records

    selection = Selection(settings.name, *period.range_us(), [Kind.IMPORTED])
    with Database(settings.database_url, patient=True) as database:
        with database.read() as connection:
            count = sum(count_records(connection, selection).values())
        if count and not dry_run:
            sync_logbook(settings, database)
            with database.write() as connection:
                count = remove_series(connection, settings.name, selection.start_us, selection.stop_us)
            sync_logbook(settings, database)  # the removal may have ended overrules
    return count


def _print_result(result: Json, dry_run: bool) -> None:
    counts = [name for name in _COUNTS if result[name] or name not in _RARE_COUNTS]
    rows = []
    for file in result["files"]:
        dates = [(file[key] or "-").partition("T")[0] for key in ("start", "end")]
        rows.append([Path(file["file"]).name, *dates, *(str(file[name]) for name in counts)])
    out = console()
    out.print(table(["File", "From", "To", *(f">{name.title()}" for name in counts)], rows))
    for note in result["notes"]:
        out.print(note, soft_wrap=True)
    stored = "Added {added} records, changed {changed}; {unchanged} were there already.".format_map(result)
    out.print("Nothing was stored." if dry_run else stored)
    if result["changed"] >= _MANY_CHANGED:
        out.print(
            "If the earlier import was wrong, some of its rows may remain: "
            "`station import --remove` takes them all out, and you can then import again."
        )
