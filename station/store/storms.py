"""Reading storms.

The table holds storms as the storm watch found them. If the operator rejects the highest record of a storm,
the table does not change, but the storm is published with a lower peak, or is cancelled.

An imported series has no rows in the table. Its storms are found when a list asks for them, so they never
reach the status, an alarm or a publisher.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import sqlalchemy as sa

from station.records import ACCEPTED, Json, Kind, Quality, StormSource
from station.settings.model import StormSection
from station.store.queries import Page, Selection, placeholders, same_record, station_row, within
from station.store.spans import EachSpan
from station.store.tables import IS_IMPORTED, UtcTimestamp, overrules, records, storms
from station.times import HOUR, SECOND, Span, format_optional, format_time, overlaps, parse_time

SPELL_GAP_US = 12 * HOUR  # imported records above the threshold that are further apart are in two storms
_NEVER_US = parse_time("2500")  # serves as the end of a storm that is still going on
_KINDS = {
    StormSource.WATCH: (Kind.SCHEDULED, Kind.STORM),
    StormSource.IMPORTED: (Kind.IMPORTED,),
}  # of a storm's records
_NEWEST_AT_ONCE = 4


class PublishedStorm(NamedTuple):
    """A storm as it is listed. The first fields are the columns of `storms`."""

    start_time: int
    peak_time: int
    end_time: int | None
    peak_hm0_m: float
    threshold_m: float
    cut_short: bool
    record_us: int = 0  # the length of its records
    source: StormSource = StormSource.WATCH

    @property
    def starts(self) -> Span:
        """The period in which the records that overlap the storm start."""
        if (
            self.source == StormSource.IMPORTED and self.end_time is not None
        ):  # one that is cut short ends on a record
            return Span(self.start_time, self.end_time + 1 if self.cut_short else self.end_time)
        stop_us = _NEVER_US if self.end_time is None else self.end_time
        return Span(self.start_time - max(self.record_us - 1, 0), stop_us)


def storm_rows(
    connection: sa.Connection, station: str, start_us: int | None = None, stop_us: int | None = None
) -> Sequence[sa.Row[Any]]:
    """Return the rows of all storms that overlap a period, oldest first. Overrules are ignored."""
    values = {"station": station, "start_us": start_us, "stop_us": stop_us}
    return connection.execute(_select(start_us is None, stop_us is None), values).all()


def published_storm_rows(
    connection: sa.Connection,
    station: str,
    start_us: int | None,
    stop_us: int | None,
    imported_above_m: float | None = None,
) -> list[PublishedStorm]:
    """Return the storms that overlap a period, oldest first, as the overrules have left them.

    With `imported_above_m`, they include the spells of imported records above that height, unless the storm
    watch has a storm at the same time.
    """
    spells = [] if imported_above_m is None else _spells(connection, station, imported_above_m)
    spells = [each for each in spells if _is_during(each, start_us, stop_us)]
    # A spell may reach beyond the period, and meet a storm of the watch there.
    first_us = min(start_us, spells[0].start_time) if spells and start_us is not None else start_us
    last_us = max(stop_us, spells[-1].starts.stop_us) if spells and stop_us is not None else stop_us
    watched = _published(connection, station, first_us, last_us)
    taken = [storm.starts for storm in watched]
    found = [spell for spell in spells if not overlaps(spell.starts, taken)]
    found += [storm for storm in watched if _is_during(storm, start_us, stop_us)]
    return sorted(found, key=lambda storm: storm.start_time)


def imported_threshold_m(connection: sa.Connection, station: str, rules: StormSection, *, own: bool) -> float:
    """Return the height above which a station's imported records are a storm.

    `rules` are those of the reader's own station. They also serve another that has stored no threshold.
    """
    configured_m = None if rules.threshold_m == "auto" else rules.threshold_m
    row = None if own and configured_m else station_row(connection, station)
    return (row.threshold_m if row else None) or configured_m or rules.fallback_m


def storm_json(row: Any) -> Json:
    """Convert a row of `storms`, or a `PublishedStorm`, to JSON."""
    return {
        "start": format_time(row.start_time),
        "peak": format_time(row.peak_time),
        "end": format_optional(row.end_time),
        "peak_hm0_m": row.peak_hm0_m,
        "threshold_m": row.threshold_m,
        "cut_short": row.cut_short,
    }


def list_storms(
    connection: sa.Connection,
    station: str,
    start_us: int | None = None,
    stop_us: int | None = None,
    imported_above_m: float | None = None,
) -> list[Json]:
    """Return the storms of `published_storm_rows` in JSON, each with the figures of its records."""
    found = published_storm_rows(connection, station, start_us, stop_us, imported_above_m)
    return _with_records(connection, station, found)


def latest_storm(connection: sa.Connection, station: str) -> Json | None:
    """Return the storm watch's newest published storm, which may still be going on."""
    starts = sa.select(storms.c.start_time).where(storms.c.station == station)
    starts, stop_us = starts.order_by(storms.c.start_time.desc()).limit(_NEWEST_AT_ONCE), None
    while newest := connection.scalars(starts.where(*within(storms.c.start_time, None, stop_us))).all():
        if found := published_storm_rows(connection, station, newest[-1], stop_us):
            return storm_json(found[-1])
        stop_us = newest[-1]
    return None


def storms_beyond(
    connection: sa.Connection,
    period: Selection,
    key_us: int | None,
    most: int,
    imported_above_m: float | None = None,
    *,
    backwards: bool = False,
) -> Page:
    """Return a page of the storms of `list_storms`.

    It is paged as `records_beyond` is. The key of a storm is its start.
    """
    found = published_storm_rows(
        connection, period.station, period.start_us, period.stop_us, imported_above_m
    )
    if backwards:
        found = [storm for storm in reversed(found) if key_us is None or storm.start_time < key_us]
    else:
        found = [storm for storm in found if key_us is None or storm.start_time > key_us]
    return Page(_with_records(connection, period.station, found[:most]), len(found) > most)


@cache
def _select(no_start: bool, no_stop: bool) -> sa.Select[Any]:
    """Return the query for the storms that overlap a period, oldest first."""
    station, start_us, stop_us = placeholders(no_start, no_stop)
    start, end = storms.c.start_time, storms.c.end_time
    query = sa.select(storms).where(storms.c.station == station, *within(start, None, stop_us))
    if start_us is not None:
        query = query.where(sa.or_(end.is_(None), end >= start_us))
    return query.order_by(start)


@cache
def _select_with_length(no_start: bool, no_stop: bool) -> sa.Select[Any]:
    """Return the same, with the length in seconds of the last record that began before each storm ended."""
    end = sa.func.coalesce(storms.c.end_time, sa.literal(_NEVER_US, UtcTimestamp))
    from_tape = Selection(placeholders(True, True)[0], kinds=_KINDS[StormSource.WATCH]).where()
    length_s = sa.select(records.c.samples / records.c.rate_hz).where(*from_tape, records.c.start < end)
    length_s = length_s.order_by(records.c.start.desc()).limit(1)
    query = _select(no_start, no_stop)
    return query.with_only_columns(*storms.c[PublishedStorm._fields[:6]], length_s.scalar_subquery())


def _is_during(storm: PublishedStorm, start_us: int | None, stop_us: int | None) -> bool:
    begun = stop_us is None or storm.start_time < stop_us
    return begun and (start_us is None or storm.end_time is None or storm.end_time >= start_us)


def _published(
    connection: sa.Connection, station: str, start_us: int | None, stop_us: int | None
) -> list[PublishedStorm]:
    """Return the storms of the watch, each with its peak revised if the operator rejected its highest record.

    The peak becomes the highest accepted record that is left. If none is left above the storm's threshold,
    the storm is cancelled.
    """
    query = _select_with_length(start_us is None, stop_us is None)
    rows = connection.execute(query, {"station": station, "start_us": start_us, "stop_us": stop_us})
    found = [
        PublishedStorm._make([*row, round((seconds or 0) * SECOND), StormSource.WATCH])
        for *row, seconds in rows
    ]
    if not found:
        return []
    each = EachSpan(connection, station, [storm.starts for storm in found])
    rejected = each.select(of=overrules).where(overrules.c.quality == Quality.BAD)
    height_m = sa.select(records.c.hm0_m).where(same_record(overrules)).scalar_subquery()
    rejected = rejected.where(overrules.c.kind != Kind.IMPORTED, height_m > 0)
    highest = each.values(*(rejected.add_columns(sa.func.max(of)) for of in (height_m, overrules.c.start)))
    # While a storm lasts, its highest reading may be too new to have a record.
    doubted = {
        storm: rejected_m
        for storm, (rejected_m, last_us) in zip(found, highest, strict=True)
        if rejected_m and (storm.end_time is not None or storm.peak_time < last_us + storm.record_us)
    }
    revised: dict[PublishedStorm, PublishedStorm | None] = {}
    for storm, best in zip(doubted, _highest(connection, station, list(doubted), "hm0_m"), strict=True):
        if best is None or best.height_m < doubted[storm]:
            revised[storm] = None
            if best and best.height_m > storm.threshold_m:
                peak_us = best.start_us + storm.record_us // 2
                revised[storm] = storm._replace(peak_time=peak_us, peak_hm0_m=best.height_m)
    return [left for storm in found if (left := revised.get(storm, storm))]


def _spells(connection: sa.Connection, station: str, threshold_m: float) -> list[PublishedStorm]:
    """Return the storms of the whole imported series, so that none depends on the period that is asked for.

    One ends at the next accepted record. If there is none soon, it is cut short at its own last record.
    """
    query = sa.select(records.c.start, records.c.hm0_m).where(records.c.station == station, IS_IMPORTED)
    query = query.where(records.c.hm0_m > threshold_m, records.c.quality.in_(ACCEPTED))
    spells: list[list[Any]] = []
    for row in sorted(map(tuple, connection.execute(query))):  # ORDER BY would keep it from using the index
        if not spells or row[0] - spells[-1][-1][0] > SPELL_GAP_US:
            spells.append([])
        spells[-1].append(row)
    if not spells:
        return []
    lasts_us = [spell[-1][0] for spell in spells]
    each = EachSpan(connection, station, [(last_us + 1, last_us + SPELL_GAP_US + 1) for last_us in lasts_us])
    following = each.select(records.c.start).where(
        *Selection(station, None, None, _KINDS[StormSource.IMPORTED], ACCEPTED).where()
    )
    ends = each.values(following.order_by(records.c.start).limit(1))
    found = []
    for spell, last_us, (end_us,) in zip(spells, lasts_us, ends, strict=True):
        peak_us, peak_m = max(spell, key=lambda row: row[1])
        times = spell[0][0], peak_us, last_us if end_us is None else end_us
        found.append(PublishedStorm(*times, peak_m, threshold_m, end_us is None, source=StormSource.IMPORTED))
    return found


class _Highest(NamedTuple):
    """The record that has a storm's highest value of some height."""

    height_m: float
    start_us: int
    kind: str
    hmax_repaired: bool | None

    def json(self) -> Json:
        return {"start": format_time(self.start_us), "kind": self.kind}


def _highest(
    connection: sa.Connection, station: str, found: Sequence[PublishedStorm], name: str
) -> list[_Highest | None]:
    """Return the accepted record with the highest value in one column, for storms that have one source."""
    if not found:
        return []
    each, c = EachSpan(connection, station, [storm.starts for storm in found]), records.c
    best = each.select().where(c.kind.in_(_KINDS[found[0].source]), c.quality.in_(ACCEPTED), c[name] >= 0)
    best = best.order_by(c[name].desc(), c.start, c.kind).limit(1)
    rows = each.values(*map(best.add_columns, c[name, "start", "kind", "hmax_repaired"]))
    return [None if row[0] is None else _Highest(*row) for row in rows]


def _with_records(connection: sa.Connection, station: str, found: Sequence[PublishedStorm]) -> list[Json]:
    """Return storms in JSON, each with its number of records, its highest record and its highest wave."""
    listed = {}
    for source, counted in ((StormSource.WATCH, Kind.STORM), (StormSource.IMPORTED, Kind.IMPORTED)):
        own = [storm for storm in found if storm.source == source]
        each = EachSpan(connection, station, [(storm.start_time, storm.starts.stop_us) for storm in own])
        counts = each.values(each.select(sa.func.count()).where(records.c.kind == counted))
        seas, waves = (_highest(connection, station, own, name) for name in ("hm0_m", "hmax_m"))
        for storm, (count,), sea, wave in zip(own, counts, seas, waves, strict=True):
            listed[storm] = storm_json(storm) | {
                "hmax_m": wave and wave.height_m,
                "hmax_repaired": wave and wave.hmax_repaired,
                "records": count,
                "source": source,
                "highest_hm0_m": sea and sea.height_m,
                "highest_hm0_record": sea and sea.json(),
                "hmax_record": wave and wave.json(),
            }
    return [listed[storm] for storm in found]
