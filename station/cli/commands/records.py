"""The commands for stored records and storms: `station records`, `show` and `storms`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from station.cli.options.common import (
    ConfigOption,
    JointOption,
    JsonOption,
    PeriodOptions,
    PlotOption,
    SelectionOptions,
)
from station.cli.views.output import console, print_json, print_json_list, print_remark
from station.errors import StationError
from station.records import Json, Kind
from station.times import parse_time

if TYPE_CHECKING:
    import sqlalchemy as sa

    from station.array_types import Floats
    from station.settings import Settings
    from station.tape.trace import CutRecords

ROWS_SHOWN = 40  # in a table of records with no --from, --to or --last

TimeArgument = Annotated[
    str, Argument(metavar="TIME", help="The record's start, a time within it, or `latest`.")
]
WhichKindOption = Annotated[Kind | None, Option(help="Which, where two records share a time.")]


def records(
    *,
    config: ConfigOption = None,
    wanted: SelectionOptions,
    last: Annotated[
        int | None,
        Option(
            min=1, max=10**9, metavar="N", help=f"Only the last N. A table with no range shows {ROWS_SHOWN}."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List stored records, oldest first."""
    from station.settings import load_settings
    from station.store.database import Database
    from station.store.queries import count_records, iter_records

    settings = load_settings(config)
    selection = wanted.selection(settings.name)
    if as_json:  # programs get every stored row, as they do from /api/records
        selection = replace(selection, once=False)
    limit = last or (None if as_json or wanted.given else ROWS_SHOWN)
    with Database(settings.database_url) as database, database.read() as connection:
        found = iter_records(connection, selection, limit=limit, newest_first=limit is not None)
        if limit is not None:
            found = reversed(list(found))
        if as_json:
            print_json_list(found)
            return
        shown = list(found)
        total = sum(count_records(connection, selection).values())
        if not shown:
            print(_why_no_records(connection, settings))
            return
    from station.cli.views.records import records_table

    console().print(records_table(shown))
    if total > len(shown):
        print(f"The last {len(shown)} of {total}; --from, --to and --last show others.")


def _why_no_records(connection: "sa.Connection", settings: "Settings") -> str:
    """Return the likeliest reason for an empty list, with what to do about it."""
    from station.locks import is_locked
    from station.store.queries import latest_record, station_name_warning

    if latest_record(connection, settings.name):
        return "No records match; `station records` alone shows the latest."
    if other_name := station_name_warning(connection, settings.name):
        return f"No records here: {other_name}. If the station was renamed, put station.name back."
    if is_locked(settings.data_dir):
        return "No records yet. `station status` says when the first is due."
    if any(settings.tape_dir.glob("*.tape")):
        return "No records yet, but there is tape: `station reprocess` derives any that it holds."
    return "No records here. They come from `station run`, `station replay` or `station import`."


def show(
    time: TimeArgument = "latest",
    config: ConfigOption = None,
    kind: WhichKindOption = None,
    plot: PlotOption = None,
    joint: JointOption = False,
    as_json: JsonOption = False,
) -> None:
    """One record: its tests, parameters and spectrum."""
    from station.cli.views.charts import save_plot
    from station.cli.views.records import record_page
    from station.settings import load_settings
    from station.store.arrays import spectrum_of, trace_of
    from station.store.database import Database
    from station.store.queries import history, key_of

    settings = load_settings(config)
    with Database(settings.database_url) as database, database.read() as connection:
        record = find_record(connection, settings.name, time, kind, include_removed=True)
        key = settings.name, *key_of(record)
        spectrum, trace = spectrum_of(connection, *key), trace_of(connection, *key)
        record |= {"spectrum": spectrum and spectrum.json(), "history": history(connection, *key)}
    title = f"{settings.name}  {record['start']}  {record['kind']}"
    if record.get("removed"):
        title += f"  REMOVED ({record['history'][-1]['cause']}); it was"  # the page adds the quality
    if plot and trace is None:
        if spectrum is None:
            raise StationError(f"the record of {record['start']} has no samples to plot: choose another")
        from station.report.record_plot import plot_spectrum

        plot_spectrum(plot, title=title, record=record, spectrum=spectrum)
    if joint:
        record["joint"] = None
    if trace and (plot or joint):
        from station.processing.single import analyse_again, joint_table

        analysis = analyse_again(
            record, trace.elevation_m, _directional_cut(settings, record, trace.elevation_m)
        )
        if plot:
            save_plot(plot, title, record["rate_hz"], trace.elevation_m, analysis)
        if joint:
            record["joint"] = joint_table(analysis, record["rate_hz"])
    if as_json:
        print_json(record)
    else:
        console().print(record_page(title, record))


def _directional_cut(settings: "Settings", record: Json, heave_m: "Floats") -> "CutRecords | None":
    """Return a record's samples with their north and west, which quality control uses, if it had any."""
    from station.processing.single import cut_again
    from station.tape.folder import Tape

    if not (record["spectrum"] and record["spectrum"]["direction_deg"]):
        return None
    cuts = cut_again(Tape.of(settings, skip_unreadable=True), record, heave_m)
    if cuts is None:
        print_remark("The tape lacks this record's north and west, so the plot may show other repairs.")
    return cuts


def find_record(
    connection: "sa.Connection", station: str, time: str, kind: Kind | None, *, include_removed: bool = False
) -> Json:
    """Return the record that a TIME argument names, or raise StationError.

    With `include_removed`, it may be a record that is only in the history. That has the key `removed`.
    """
    from station.store.queries import Selection, iter_records, record_at, removed_record

    if time.lower() == "latest":
        selection = Selection(station, kinds=[kind] if kind else [])
        if newest := list(iter_records(connection, selection, limit=1, newest_first=True)):
            return newest[0]
        what = f"{kind} records" if kind else "records"
        raise StationError(f"{station} has no {what} yet: see `station records`")
    time_us = parse_time(time)
    if record := record_at(connection, station, time_us, kind):
        return record
    if include_removed and (record := removed_record(connection, station, time_us, kind)):
        return record | {"removed": True}
    raise StationError(f"there is no record at {time}: `station records` lists those that exist")


def storms(*, config: ConfigOption = None, period: PeriodOptions, as_json: JsonOption = False) -> None:
    """List storms, oldest first."""
    from station.cli.views.records import storms_table
    from station.settings import load_settings
    from station.store.database import Database
    from station.store.storms import imported_threshold_m, list_storms

    settings = load_settings(config)
    with Database(settings.database_url) as database, database.read() as connection:
        threshold_m = imported_threshold_m(connection, settings.name, settings.storm, own=True)
        found = list_storms(connection, settings.name, *period.range_us(), threshold_m)
    if as_json:
        print_json(found)
    else:
        console().print(storms_table(found) if found else "No storms.")
