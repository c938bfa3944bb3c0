"""Drafts an overrule from the stored records that it is about, and refuses one that is probably a mistake."""

from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from station.logbook.entries import LONGEST_PERIOD_US, EntryError, Overrule
from station.records import ACCEPTED, Json, Kind
from station.store.queries import Selection, count_records, iter_records
from station.store.rulings import REACH_US, subject
from station.times import Span, overlaps, parse_time

STILL_TO_COME = "The period has not ended, so its records that are still to come get this class too."


def record_overrule(record: Json, quality: Any, kind: Kind | None, note: str) -> Overrule:
    """Return the overrule of one record. With no `kind`, it also covers others with the same samples."""
    if quality in ACCEPTED and record["hm0_m"] is None:
        raise EntryError("this record has no wave height, so it cannot be accepted")
    start_us, stop_us = samples_of(record)
    return Overrule(
        start_us=start_us,
        stop_us=stop_us,
        quality=quality,
        record_us=parse_time(record["start"]),
        kind=Kind.IMPORTED if record["kind"] == Kind.IMPORTED else kind,
        note=note,
    )


def check_period(connection: sa.Connection, station: str, entry: Overrule, now_us: int) -> None:
    """Raise EntryError if the period of an overrule has no record, or reaches far into the future."""
    wanted = Selection(station, *entry.span, [entry.kind] if entry.kind else [])
    if not count_records(connection, wanted) and not sharing_samples(connection, wanted, entry.span):
        raise EntryError(
            "there is no record in that period",
            "check it against `station records`; for a period still to come, use `station maintenance`",
        )
    if entry.stop_us > max(now_us, entry.start_us) + LONGEST_PERIOD_US:
        raise EntryError("its end is over a year ahead, and would overrule all records until then: check it")


def sharing_samples(connection: sa.Connection, wanted: Selection, span: Span) -> list[Json]:
    """Return the records of the wanted kinds and classes that have samples in a span."""
    near = replace(wanted, start_us=span.start_us - REACH_US, stop_us=span.stop_us + REACH_US)
    return [record for record in iter_records(connection, near) if overlaps(samples_of(record), [span])]


def samples_of(record: Json) -> Span:
    """Return the period of a record's samples. It is one microsecond for an imported record."""
    times = {key: record[key] and parse_time(record[key]) for key in ("start", "data_start")}
    return subject(record | times).samples
