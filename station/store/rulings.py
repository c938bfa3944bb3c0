"""Giving stored records the classes that the logbook rules. This needs no tape, and can always be undone.

`judged` keeps the class that quality control gave. The logbook decides `quality`, `qartod` and `note`, and
adds the reason `maintenance`. The table `overrules` lists the records whose class it has decided.
"""

import codecs
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from station.logbook import Logbook
from station.logbook.entries import Maintenance, Overrule, PeriodEntry
from station.logbook.rulings import Subject, rule
from station.records import MAINTENANCE_CODE, Kind, RecordKey
from station.store.days import summarise
from station.store.outbox import Change, enqueue
from station.store.queries import Selection
from station.store.tables import QARTOD_FLAGS, overrules, records
from station.times import DAY, SECOND, Span, merge_spans, overlaps

SUBJECT_COLUMNS = tuple(records.c["start", "kind", "data_start", "samples", "rate_hz", "judged", "hm0_m"])
REACH_US = 3 * DAY  # no sample of a record lies further than this from its start
# The condition for a row of `records` to lie outside maintenance. SQLite and PostgreSQL both search the text.
OUTSIDE_MAINTENANCE = sa.func.coalesce(sa.cast(records.c.codes, sa.Text), "").not_like(
    f'%"{MAINTENANCE_CODE}"%'
)
_AT_ONCE_US = 30 * DAY
_RULED = ("quality", "qartod", "note", "reasons", "codes")

_Row = dict[str, Any]


def samples_span(row: Mapping[Any, Any]) -> Span:
    """Return the period of the samples from which a row of `records` was made."""
    return Span(row["data_start"], row["data_start"] + round(row["samples"] / row["rate_hz"] * SECOND))


def subject(row: Mapping[Any, Any]) -> Subject:
    """Describe a row of `records` for the logbook."""
    samples = samples_span(row) if row.get("samples") else Span(row["start"], row["start"] + 1)
    return Subject(RecordKey(row["start"], row["kind"]), samples, row["judged"], row.get("hm0_m") is not None)


def with_rulings(
    connection: sa.Connection, book: Logbook, rows: Sequence[Mapping[Any, Any]]
) -> list[tuple[_Row, _Row | None]]:
    """Return each row of `records` with the logbook's class, and its row of `overrules` if it has one."""
    starts = [row["start"] for row in rows]
    near = [Span(min(starts, default=0) - REACH_US, max(starts, default=0) + REACH_US)]
    entries = [entry for entry in book.overrules if overlaps(entry.span, near)]
    encoding = _text_encoding(connection)
    return [_with_ruling(book, entries, row, encoding) for row in rows]


def _text_encoding(connection: sa.Connection) -> str:
    """Return a codec for the text that the database can hold. A note that it refused would stop records."""
    driver: Any = connection.connection.driver_connection
    name = driver.info.parameter_status("server_encoding") if connection.dialect.name != "sqlite" else "UTF8"
    try:
        return codecs.lookup(name.replace("SQL_ASCII", "UTF8").replace("WIN", "cp")).name
    except LookupError:
        return "ascii"


def _with_ruling(
    book: Logbook, entries: list[Overrule], row: Mapping[Any, Any], encoding: str
) -> tuple[_Row, _Row | None]:
    record = subject(row)
    maintenance = book.maintenance_in(record.samples)
    quality, entry = rule(record, entries, maintenance)
    note = entry.note.encode(encoding, "backslashreplace").decode(encoding) if entry else None
    reasons, codes = list(row["reasons"]), list(row.get("codes") or ())
    if codes[-1:] == [MAINTENANCE_CODE]:
        del reasons[-1], codes[-1]
    if maintenance:
        reasons.append(f"the buoy was under maintenance: {maintenance.note}")
        codes.append(MAINTENANCE_CODE)
    ruled = {
        **row,
        "quality": quality,
        "qartod": QARTOD_FLAGS[quality],
        "note": None if isinstance(entry, Maintenance) else note,
        "reasons": reasons,
        "codes": codes or (None if row["kind"] == Kind.IMPORTED else []),
    }
    if entry is None:
        return ruled, None
    key = {"start": row["start"], "kind": row["kind"]}
    return ruled, key | {"quality": quality, "note": note, "made": entry.made_us, "entry": entry.number}


def save_overrules(
    connection: sa.Connection, span: Selection, ruled: Iterable[tuple[_Row, _Row | None]]
) -> None:
    """Make `overrules` agree with the results of `with_rulings`, whose records must all lie in `span`."""
    found = span.rows(connection, overrules).mappings()
    stored = {(row["start"], row["kind"]): dict(row) for row in found}
    stale, new = [], []
    for record, overrule in ruled:
        key, row = (record["start"], record["kind"]), overrule and overrule | {"station": span.station}
        if key in stored and stored[key] != row:
            stale.append({"start": record["start"], "kind": record["kind"]})
        if row and stored.get(key) != row:
            new.append(row)
    if stale:
        this = (overrules.c[name] == sa.bindparam(name) for name in ("start", "kind"))
        connection.execute(sa.delete(overrules).where(overrules.c.station == span.station, *this), stale)
    if new:
        connection.execute(sa.insert(overrules), new)


def apply_rulings(
    connection: sa.Connection, station: str, book: Logbook, changed: Iterable[PeriodEntry]
) -> None:
    """Rule again on the stored records near the entries that have been added or taken back."""
    spans = [Span(entry.start_us - REACH_US, entry.stop_us + REACH_US) for entry in changed]
    for selection in _in_parts(connection, station, merge_spans(spans)):
        query = sa.select(*SUBJECT_COLUMNS, *records.c[_RULED]).where(*selection.where())
        rows = connection.execute(query).mappings().all()
        ruled = with_rulings(connection, book, rows)
        updates = [
            {"at": new["start"], "of": new["kind"]} | {name: new[name] for name in _RULED}
            for old, (new, _) in zip(rows, ruled, strict=True)
            if any(old[name] != new[name] for name in _RULED)
        ]
        if updates:
            this = records.c.start == sa.bindparam("at"), records.c.kind == sa.bindparam("of")
            connection.execute(sa.update(records).where(records.c.station == station, *this), updates)
            enqueue(connection, station, [(row["at"], row["of"]) for row in updates], Change.OVERRULED)
            summarise(connection, station, [row["at"] for row in updates])
        save_overrules(connection, selection, ruled)


def _in_parts(connection: sa.Connection, station: str, spans: list[Span]) -> Iterator[Selection]:
    """Divide the records of some spans into parts of bounded size."""
    for at_us, stop_us in spans:
        first = sa.select(records.c.start).order_by(records.c.start).limit(1)
        while (
            start_us := connection.scalar(first.where(*Selection(station, at_us, stop_us).where()))
        ) is not None:
            at_us = min(start_us + _AT_ONCE_US, stop_us)
            yield Selection(station, start_us, at_us)
