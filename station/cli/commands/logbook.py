"""`station log`, `station maintenance`, and the snoozing of an alarm."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from station.cli.options.common import ConfigOption, JsonOption, PeriodOptions
from station.cli.options.logbook import EntryOptions, ForOption, now_us, parse_moment
from station.cli.views.output import console, print_json, print_remark
from station.errors import StationError
from station.records import Json
from station.times import Span, parse_duration

if TYPE_CHECKING:
    from station.logbook import Logbook
    from station.logbook.entries import Entry
    from station.settings import Settings

ENTRIES_SHOWN = 40  # in a table with neither --from nor --to


def log(
    *,
    text: Annotated[list[str] | None, Argument(metavar="[TEXT]", help="A note to add.")] = None,
    config: ConfigOption = None,
    period: PeriodOptions,
    undo: Annotated[
        int | None, Option(metavar="N", help="Take back entry N: an overrule, maintenance or a snooze.")
    ] = None,
    by: Annotated[str | None, Option(metavar="NAME", help="Who says so. Default: the user.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Read the logbook, or add a note to it."""
    from station.cli.logbook_access import make_entry, read_book
    from station.logbook import drafts
    from station.logbook.entries import Note, entry_json
    from station.settings import load_settings

    options = EntryOptions(" ".join(text or ()), by)
    if (text or undo is not None) and period.given:
        raise StationError("--from and --to choose the entries to read: a new one is dated now")
    settings = load_settings(config)
    if undo is not None:
        make_entry(settings, lambda book: drafts.undo(book, undo, options.text), by, as_json)
    elif text:
        if not options.text:
            raise StationError("the note is empty: write something, or leave it out to read the logbook")
        make_entry(settings, lambda book: Note(note=options.text), by, as_json)
    else:
        start_us, stop_us = period.range_us()
        entries = [e for e in read_book(settings).entries if start_us is None or e.made_us >= start_us]
        found = [entry_json(e) for e in entries if stop_us is None or e.made_us < stop_us]
        _print_entries(found, None if period.given else ENTRIES_SHOWN, "No entries.", as_json)


def maintenance(
    *,
    config: ConfigOption = None,
    start: Annotated[str | None, Option("--from", metavar="TIME", help="In UTC. Default: now.")] = None,
    stop: Annotated[str | None, Option("--to", metavar="TIME", help="When it ends, or `now`.")] = None,
    length: ForOption = None,
    end: Annotated[bool, Option("--end", help="End the present period early, now or at --to.")] = False,
    entry: EntryOptions,
    as_json: JsonOption = False,
) -> None:
    """Enter a period in which the buoy is serviced, or list them.

    Its records are bad, it starts no storm, and the alarms about the buoy are quiet. It may be past or to
    come. `station log --undo` cancels it.
    """
    from station.cli.logbook_access import make_entry, read_book
    from station.logbook import drafts
    from station.logbook.entries import entry_json
    from station.settings import load_settings

    settings = load_settings(config)
    if end:
        if start or length:
            raise StationError("--end takes neither --from nor --for: add --to if it did not end now")
        stop_us = parse_moment(stop or "now")

        def ending(book: "Logbook") -> "Entry":
            return drafts.end_of_maintenance(book.maintenance_at(stop_us), stop_us, entry.text)

        book = make_entry(settings, ending, entry.by, as_json)
        if other := book.maintenance_at(stop_us):
            print_remark(
                f"The maintenance of entry {other.number} still runs: give --end again to end it too."
            )
    elif start or stop or length or entry != EntryOptions():
        if (stop is None) == (length is None):
            raise StationError("say when the maintenance ends, with either --to TIME or --for 6h")
        start_us = parse_moment(start or "now")
        stop_us = start_us + parse_duration(length) if length else parse_moment(stop or "")
        new = drafts.maintenance(Span(start_us, stop_us), entry.required_text())
        make_entry(settings, lambda book: new, entry.by, as_json)
    else:
        periods = [entry_json(each) for each in read_book(settings).maintenance]
        _print_entries(periods, None, "No maintenance has been entered.", as_json)


def snooze_alarm(
    settings: "Settings", code: str, length: str | None, entry: EntryOptions, as_json: bool
) -> None:
    """Do the work of `station alarms --snooze`."""
    from station.cli.logbook_access import make_entry
    from station.logbook import drafts

    if length is None:
        raise StationError("say how long to snooze it, like --for 6h; alarms.off switches one off for good")
    span, codes = Span(0, parse_duration(length)).shifted(now_us()), settings.alarms.codes
    make_entry(settings, lambda book: drafts.snooze(book, code, codes, span, entry.text), entry.by, as_json)


def _print_entries(entries: list[Json], most: int | None, if_none: str, as_json: bool) -> None:
    from station.cli.views.logbook import log_table

    if as_json:
        print_json(entries)
        return
    shown = entries[-most:] if most else entries
    console().print(log_table(shown) if shown else if_none)
    if len(shown) < len(entries):
        print(f"The last {len(shown)} of {len(entries)}; --from and --to show others.")
