"""Makes or refuses the entry for each thing that an operator can ask, by a command or in the console.

A draft has no number and no author until `processing/entering.py` writes it.
"""

from collections.abc import Collection, Mapping
from typing import Any

import msgspec

from station.logbook.book import Logbook
from station.logbook.deployments import check_deployment
from station.logbook.entries import (
    LONGEST_PERIOD_US,
    Deployment,
    Entry,
    EntryError,
    Maintenance,
    Snooze,
    Undo,
)
from station.times import Span, format_duration, format_time


def one_line(note: str | None) -> str:
    """Return a note as it is kept, with single spaces between its words."""
    return " ".join((note or "").split())


def maintenance(span: Span, note: str) -> Maintenance:
    """Return a period of maintenance."""
    _check_length("maintenance", span)
    return Maintenance(start_us=span.start_us, stop_us=span.stop_us, note=note)


def end_of_maintenance(present: Maintenance | None, stop_us: int, note: str) -> Entry:
    """Return the entry that ends a period early. `present` is the period, if there is one at that time."""
    if present is None:
        raise EntryError(f"there is no maintenance at {format_time(stop_us)}", "see `station maintenance`")
    if present.start_us == stop_us:
        return Undo(note=note, **present.as_replaced)
    note = note or present.note
    return Maintenance(start_us=present.start_us, stop_us=stop_us, note=note, **present.as_replaced)


def snooze(book: Logbook, code: str, codes: Collection[str], span: Span, note: str) -> Entry:
    """Return the entry that snoozes one of the alarms `codes`. An empty span ends its snooze."""
    if code not in codes:
        raise EntryError(f"there is no alarm {code!r} to snooze: choose from {', '.join(codes)}")
    _check_length("a snooze", span)
    if span.stop_us != span.start_us:
        return Snooze(code=code, start_us=span.start_us, stop_us=span.stop_us, note=note)
    for earlier in book.snoozes_at(span.start_us):
        if earlier.code == code:
            return Undo(note=note or f"{code} is no longer snoozed", **earlier.as_replaced)
    raise EntryError(f"the alarm {code} is not snoozed", "`station status` shows those that are")


def can_be_undone(book: Logbook) -> dict[int, Entry]:
    """Return the entries that `undo` takes, by their numbers."""
    standing = sorted((*book.overrules, *book.maintenance, *book.snoozes), key=lambda entry: entry.key)
    return {entry.number: entry for entry in standing if entry.number}


def undo(book: Logbook, number: int, note: str) -> Undo:
    """Return the entry that takes back an overrule, a period of maintenance or a snooze."""
    if standing := can_be_undone(book).get(number):
        return Undo(note=note, **standing.as_replaced)
    if later := [entry.number for entry in book.entries if entry.replaces == number]:
        raise EntryError(f"entry {number} has already been replaced or taken back, by entry {later[0]}")
    if any(entry.number == number and isinstance(entry, Deployment) for entry in book.entries):
        raise EntryError(f"entry {number} is a deployment", "use `station deployment edit` or `remove`")
    raise EntryError(
        f"entry {number} is not an overrule, maintenance or a snooze that can be taken back",
        "see `station log`; for an overrule, `station overrule` also takes the class none",
    )


def new_deployment(book: Logbook, values: Mapping[str, Any]) -> Deployment:
    """Return a deployment with the next id. `values` are its other fields."""
    known = [*book.entries, *(each.entry for each in book.deployments)]
    last_id = max((each.id for each in known if isinstance(each, Deployment)), default=0)
    check_deployment(new := Deployment(id=last_id + 1, **values), book.deployments)
    return new


def edited_deployment(book: Logbook, number: int, changes: Mapping[str, Any]) -> Deployment:
    """Return a deployment that takes the place of the one whose id is `number`, with some fields changed."""
    old = _find_deployment(book, number)
    new = Deployment(**{**msgspec.structs.asdict(old), **old.as_replaced, **changes})
    check_deployment(new, book.deployments)
    return new


def removed_deployment(book: Logbook, number: int, note: str) -> Undo:
    """Return the entry that takes back the deployment whose id is `number`."""
    note = ". ".join(filter(None, (f"Deployment {number} is removed", note)))
    return Undo(note=note, **_find_deployment(book, number).as_replaced)


def _find_deployment(book: Logbook, number: int) -> Deployment:
    for each in book.deployments:
        if each.entry.id == number:
            return each.entry
    raise EntryError(f"there is no deployment {number}", "see `station deployment list`")


def _check_length(what: str, span: Span) -> None:
    """Refuse a period so long that its year is probably mistyped, since it would silence the station."""
    if (length_us := span.stop_us - span.start_us) > LONGEST_PERIOD_US:
        length, longest = format_duration(length_us), format_duration(LONGEST_PERIOD_US)
        raise EntryError(f"{what} can last at most {longest}, and this would last {length}: check the times")
