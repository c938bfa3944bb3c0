"""`station records`."""

from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.options import AsJson, Config, From, Kind, Quality, To, qualities, span
from station.cli.output import console, print_json_list

if TYPE_CHECKING:
    import sqlalchemy as sa

    from station.settings import Settings

SHOWN = 40


def register(app: typer.Typer) -> None:
    app.command()(records)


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
    from station.cli.record_view import records_table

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
