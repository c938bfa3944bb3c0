"""`station records`, `show`, `overrule` and `storms`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from station.cli.options.common import AsJson, Config, From, Kind, Plot, Quality, To, qualities, span
from station.cli.views.output import console, print_json, print_json_list
from station.errors import StationError
from station.records import RecordKey
from station.times import SECOND, parse_time

if TYPE_CHECKING:
    import sqlalchemy as sa

    from station.settings import Settings

SHOWN = 40


def records(
    config: Config = None,
    start: From = None,
    stop: To = None,
    kind: Kind = None,
    quality: Quality = None,
    last: Annotated[
        int | None,
        typer.Option(
            min=1, max=10**9, metavar="N", help=f"Only the last N. A table with no range shows {SHOWN}."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List stored records, oldest first."""
    from station.settings import load_settings
    from station.store import queries
    from station.store.database import Database

    settings = load_settings(config)
    selection = queries.Selection(
        settings.name, *span(start, stop), [kind] if kind else [], qualities(quality)
    )
    limit = last or (None if as_json or start or stop else SHOWN)
    with Database(settings.database_url) as database, database.read() as connection:
        found = queries.iter_records(connection, selection, limit=limit, newest_first=bool(limit))
        if as_json:
            print_json_list(reversed(list(found)) if limit else found)
            return
        shown = list(found)[:: -1 if limit else 1]
        total = sum(queries.count_records(connection, selection).values())
        if not shown:
            print(_why_none(connection, settings))
            return
    from station.cli.views.records import records_table

    console().print(records_table(shown))
    if total > len(shown):
        print(f"The last {len(shown)} of {total}; --from, --to and --last show others.")


def _why_none(connection: "sa.Connection", settings: "Settings") -> str:
    from station.locks import is_locked
    from station.store.queries import latest_record, station_name_warning

    if latest_record(connection, settings.name):
        return "No records match; `station records` alone shows the latest."
    if stranger := station_name_warning(connection, settings.name):
        return f"No records here: {stranger}. If the station was renamed, put station.name back."
    if is_locked(settings.data_dir):
        return "No records yet. `station status` says when the first is due."
    if any(settings.tape_dir.glob("*.tape")):
        return "No records yet, but there is tape: `station reprocess` derives any that it holds."
    return "No records here. They come from `station run`, `station replay` or `station import`."


MAX_NOTE_CHARACTERS = 2000

Time = Annotated[
    str, typer.Argument(metavar="TIME", help="The record's start, a time within it, or `latest`.")
]
WhichKindOption = Annotated[
    Literal["scheduled", "storm", "imported"] | None,
    typer.Option(help="Which, where two records share a time."),
]


def show(
    time: Time = "latest",
    config: Config = None,
    kind: WhichKindOption = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """One record: its tests, parameters and spectrum."""
    from station.cli.views.records import record_page
    from station.settings import load_settings
    from station.store import arrays, queries
    from station.store.database import Database

    settings = load_settings(config)
    with Database(settings.database_url) as database, database.read() as connection:
        record = _find(connection, settings.name, time, kind, removed=True)
        key = settings.name, parse_time(record["start"]), record["kind"]
        spectrum, trace = arrays.spectrum_of(connection, *key), arrays.trace_of(connection, *key)
        record |= {"spectrum": spectrum and spectrum.json(), "history": queries.history(connection, *key)}
    title = f"{settings.name}  {record['start']}  {record['kind']}"
    if record.get("removed"):
        title += f"  REMOVED ({record['history'][-1]['cause']}); it was"
    if plot:
        from station.cli.views.charts import save_plot

        if trace is None:
            raise StationError(f"the record of {record['start']} has no samples to plot: choose another")
        save_plot(plot, title, trace.elevation_m, record)
    if as_json:
        print_json(record)
    else:
        console().print(record_page(title, record))


def overrule(
    time: Time,
    quality: Annotated[
        Literal["good", "suspect", "bad", "none"],
        typer.Argument(metavar="CLASS", help="good, suspect or bad; `none` lets the rules decide again."),
    ],
    config: Config = None,
    note: Annotated[str, typer.Option(help="Why. It is required, and shown with the record.")] = "",
    kind: WhichKindOption = None,
) -> None:
    """Set a record's class by hand. Reprocessing keeps it."""
    from station.settings import load_settings
    from station.store import writing
    from station.store.database import Database
    from station.store.storms import list_storms

    note = " ".join(note.split())
    if quality != "none" and not (0 < len(note) <= MAX_NOTE_CHARACTERS and note.isprintable()):
        raise StationError(
            f'say why with --note "...", in at most {MAX_NOTE_CHARACTERS} printable characters'
        )
    settings = load_settings(config)
    with Database(settings.database_url) as database, database.write() as connection:
        record = _find(connection, settings.name, time, kind)
        storms = list_storms(connection, settings.name)
        ruling = (None, None) if quality == "none" else (quality, note)
        writing.overrule(
            connection, settings.name, RecordKey(parse_time(record["start"]), record["kind"]), *ruling
        )
        record["quality"] = ruling[0] or record["judged"]
        more = list(_consequences(connection, settings.name, record, storms))
    print(f"The {record['kind']} record of {record['start']} is now {record['quality']}.", *more, sep="\n")


def _consequences(
    connection: "sa.Connection", station: str, record: dict[str, Any], storms_before: list[dict[str, Any]]
) -> Iterator[str]:
    """What became of the storms, and which other records of the same minutes are still accepted."""
    from station.records import ACCEPTED
    from station.store.queries import Selection, iter_records
    from station.store.storms import list_storms

    before, after = (
        {storm["start"]: storm["peak_hm0_m"] for storm in storms}
        for storms in (storms_before, list_storms(connection, station))
    )
    for start in sorted(start for start in before | after if before.get(start) != after.get(start)):
        yield f"The storm of {start} " + (
            f"now has a peak of {after[start]:.2f} m." if start in after else "is no longer listed."
        )
    if record["quality"] == "bad" and record["samples"]:
        start_us, length_us = (
            parse_time(record["data_start"]),
            round(record["samples"] / record["rate_hz"] * SECOND),
        )
        near = Selection(
            station, start_us - length_us + 1, start_us + length_us, ["scheduled", "storm"], ACCEPTED
        )
        for other in iter_records(connection, near):
            which = f"The {other['kind']} record of {other['start']}"
            yield f"{which} shares its samples, and is still {other['quality']}."


def _find(
    connection: "sa.Connection", station: str, time: str, kind: str | None, *, removed: bool = False
) -> dict[str, Any]:
    from station.store import queries

    if time.lower() == "latest":
        selection = queries.Selection(station, kinds=[kind] if kind else [])
        record = next(
            iter(list(queries.iter_records(connection, selection, limit=1, newest_first=True))), None
        )
        if record is None:
            raise StationError(
                f"{station} has no {f'{kind} ' if kind else ''}records yet: see `station records`"
            )
    else:
        record = queries.record_at(connection, station, parse_time(time), kind)
        if (
            record is None
            and removed
            and (old := queries.removed_record(connection, station, parse_time(time), kind))
        ):
            record = old | {"removed": True}
    if record is None:
        raise StationError(f"there is no record at {time}: `station records` lists those that exist")
    return record


def storms(config: Config = None, start: From = None, stop: To = None, as_json: AsJson = False) -> None:
    """List storms, oldest first."""
    from station.cli.views.records import storms_table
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
