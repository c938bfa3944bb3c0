"""`station overrule`, which sets by hand the class of a record or of a period."""

from typing import Annotated, Any, Literal

from typer import Argument, Option

from station.cli.options.common import ConfigOption, JsonOption, PeriodOptions
from station.cli.options.logbook import EntryOptions, now_us, parse_moment
from station.cli.views.output import print_remark
from station.errors import StationError
from station.records import ACCEPTED, Kind, Quality

_CLASSES = ("good", "suspect", "bad", "none")
_USAGE = "write `station overrule TIME CLASS`, or `station overrule --from TIME --to TIME CLASS`"


def overrule(
    *,
    time: Annotated[
        str, Argument(metavar="[TIME]", help="The record's start, a time within it, or `latest`.")
    ],
    quality: Annotated[
        Literal["good", "suspect", "bad", "none"] | None,
        Argument(metavar="CLASS", help="good, suspect or bad; `none` lets the rules decide again."),
    ] = None,
    config: ConfigOption = None,
    period: PeriodOptions,
    entry: EntryOptions,
    kind: Annotated[Kind | None, Option(help="Only records of this kind.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Set the class of a record, or of a period, by hand.

    For a period, give --from and --to in place of TIME. Other records with the same samples get the class
    too. It needs a --note, and reprocessing keeps it.
    """
    from station.cli.commands.records import find_record
    from station.cli.logbook_access import make_entry
    from station.logbook.entries import Overrule
    from station.settings import load_settings
    from station.store.database import Database
    from station.store.overruling import STILL_TO_COME, check_period, record_overrule, sharing_samples
    from station.store.queries import Selection

    if (quality is None) != period.given:
        raise StationError(_USAGE)
    chosen: Any = quality or time  # with a period, the only argument is the class
    if chosen not in _CLASSES:
        raise StationError(f"{chosen!r} is not a class: choose from {', '.join(_CLASSES)}")
    note = entry.text if chosen == "none" else entry.required_text()
    start_us, stop_us = (None if text is None else parse_moment(text) for text in (period.start, period.stop))
    settings, record = load_settings(config), None
    with Database(settings.database_url) as database:
        with database.read() as connection:
            if not period.given:
                record = find_record(connection, settings.name, time, kind)
                new = record_overrule(record, chosen, kind, note)
            elif start_us is None or stop_us is None:
                raise StationError("give the period with both --from and --to")
            else:
                new = Overrule(start_us=start_us, stop_us=stop_us, quality=chosen, kind=kind, note=note)
                check_period(connection, settings.name, new, now_us())
        if record is None and new.stop_us > now_us():
            print_remark(STILL_TO_COME)
        book = make_entry(settings, lambda book: new, entry.by, as_json)
        if chosen != Quality.BAD and (serviced := book.maintenance_in(new.span)):
            print_remark(
                f"The maintenance of entry {serviced.number} still holds for the storm watch, and for any "
                f"record with no overrule. If it was a mistake, run `station log --undo {serviced.number}`."
            )
        if record and chosen == Quality.BAD and record["samples"] and not as_json:
            with database.read() as connection:
                accepted = Selection(settings.name, kinds=[Kind.SCHEDULED, Kind.STORM], qualities=ACCEPTED)
                for other in sharing_samples(connection, accepted, new.span):  # as after --kind
                    which = f"The {other['kind']} record of {other['start']}"
                    print(f"{which} shares its samples, and is still {other['quality']}.")
