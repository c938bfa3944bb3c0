"""Records for charts: one by one from the index `records_overview`, or in bins with the help of `days.py`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from station.array_types import Floats, Mask
from station.records import ACCEPTED, Kind
from station.store.arrays import StoredSpectrum
from station.store.days import FIGURES, figures_in_parts, split_spans
from station.store.queries import Selection, same_record
from station.store.spans import EachSpan, SpanList
from station.store.tables import DAY_SUMS, record_days, records, spectra
from station.times import DAY
from station.waves.north import North

_SPACING_RECORDS = 4  # an imported series' interval is the shortest step among this many records
_CANCELLED = 1e-6  # unit vectors whose sum is shorter than this have no mean direction


class Point(NamedTuple):
    """One record on a chart. The fields are columns of `records`."""

    start: int
    kind: str
    quality: str
    hm0_m: float | None
    hmax_m: float | None
    tp_s: float | None
    hmax_repaired: bool | None = None
    direction_deg: float | None = None
    direction_true_deg: float | None = None


@dataclass(frozen=True)
class Bins:
    """Statistics of the accepted records between each two edges. Storm records count only in the highest."""

    edges_us: Sequence[int]
    accepted: Floats  # the number of records
    expected: Floats  # the number of slots, or of imported records if none were missing; 0 with no rows
    highest_hm0_m: Floats  # NaN where there is no value
    mean_hm0_m: Floats
    mean_tp_s: Floats
    hmax_m: Floats
    hmax_repaired: Mask
    mean_direction_deg: dict[North, Floats]  # circular means, each of the records that have that north


def points(connection: sa.Connection, selection: Selection, most: int) -> list[Point] | None:
    """Return the selected records in order of time, or None if there are more than `most`."""
    beyond = sa.select(records.c.start).where(*selection.where()).offset(most).limit(1)
    if connection.scalar(beyond) is not None:
        return None
    query = sa.select(*records.c[Point._fields]).where(*selection.where())
    return [Point(*row) for row in connection.execute(query.order_by(records.c.start, records.c.kind))]


def bins(connection: sa.Connection, station: str, edges_us: Sequence[int]) -> Bins:
    """Summarise a station's records between each two consecutive edges."""
    spans_us = list(pairwise(edges_us))
    places, parts = figures_in_parts(connection, station, spans_us)
    found: dict[str, Floats] = {}
    for name, values in zip(FIGURES, np.array(parts, float).T, strict=True):
        if name in DAY_SUMS:
            found[name] = np.bincount(places, np.nan_to_num(values)).astype(float)
        else:
            found[name] = np.full(len(spans_us), np.nan)
            np.fmax.at(found[name], places, values)
    expected, mostly_imported = found["slots"], found["imported"] > found["slots"]
    if imported_spans := list(compress(spans_us, mostly_imported)):
        expected[mostly_imported] = _imported_capacity(connection, station, imported_spans)
    with np.errstate(invalid="ignore"):
        return Bins(
            edges_us,
            accepted=found["accepted"],
            expected=np.maximum(expected, found["accepted"]),
            highest_hm0_m=found["hm0_m"],
            mean_hm0_m=found["hm0_sum_m"] / found["hm0_count"],
            mean_tp_s=found["tp_sum_s"] / found["tp_count"],
            hmax_m=found["hmax_m"],
            hmax_repaired=found["repaired_hmax_m"] == found["hmax_m"],
            mean_direction_deg={n: _bearing_deg(found[f"{n}_sin"], found[f"{n}_cos"]) for n in North},
        )


def highest_record(connection: sa.Connection, period: Selection, name: str) -> Point | None:
    """Return the accepted record of a period with the highest value in one column. Of equals, the first."""
    query = sa.select(*records.c[Point._fields]).where(*period.where(), records.c.quality.in_(ACCEPTED))
    query = query.where(records.c[name].is_not(None)).limit(1)
    row = connection.execute(query.order_by(records.c[name].desc(), records.c.start, records.c.kind)).first()
    return Point(*row) if row else None


def highest_spectra(connection: sa.Connection, station: str, spans_us: SpanList) -> dict[int, StoredSpectrum]:
    """Return the spectrum of the highest accepted sea in each span that has one, by the span's start."""
    whole, parts = split_spans(connection, station, spans_us)
    each, days = EachSpan(connection, station, list(whole.values())), record_days.c
    # A day with slots comes first, since an imported record may have no spectrum.
    best_day = each.select(days.start, of=record_days).where(days.hm0_m.is_not(None))
    best_days = each.values(best_day.order_by(days.slots == 0, days.hm0_m.desc()).limit(1))
    parts += [(i, (day, day + DAY)) for i, (day,) in zip(whole, best_days, strict=True) if day is not None]
    each, accepted = (
        EachSpan(connection, station, [part for _, part in parts]),
        records.c.quality.in_(ACCEPTED),
    )
    has_one = sa.or_(records.c.kind != Kind.IMPORTED, sa.exists().where(same_record(spectra)))
    highest = each.select(records.c.start).where(accepted, has_one).order_by(records.c.hm0_m.desc()).limit(1)
    chosen = zip(parts, each.values(highest), strict=True)
    since_us = {start_us: spans_us[i][0] for (i, _), (start_us,) in chosen if start_us is not None}
    # A storm record may share its start with a scheduled one of another class.
    query = sa.select(*spectra.c["start", "frequency_hz", "density_m2_hz"]).join(
        records, same_record(spectra)
    )
    query = query.where(accepted, spectra.c.station == station, spectra.c.start.in_(since_us))
    rows = connection.execute(query.order_by(records.c.hm0_m)).mappings()  # so that a span keeps its highest
    return {since_us[row["start"]]: StoredSpectrum.of(row) for row in rows}


def has_spectra(connection: sa.Connection, selection: Selection) -> bool:
    """Whether any selected record has a spectrum."""
    return connection.scalar(sa.select(spectra.c.start).where(*selection.where(spectra)).limit(1)) is not None


def _bearing_deg(sines: Floats, cosines: Floats) -> Floats:
    return np.where(
        np.hypot(sines, cosines) > _CANCELLED, np.degrees(np.arctan2(sines, cosines)) % 360, np.nan
    )


def _imported_capacity(connection: sa.Connection, station: str, spans_us: SpanList) -> Floats:
    """Estimate how many imported records each span could hold. Such a series has no rows for its gaps."""
    each = EachSpan(connection, station, spans_us)
    in_order = each.select(records.c.start).where(records.c.kind == Kind.IMPORTED).order_by(records.c.start)
    rows = each.values(*(in_order.offset(i).limit(1) for i in range(_SPACING_RECORDS)))
    spacing_us = np.fmin.reduce(np.diff(np.array([tuple(row) for row in rows], float)), axis=1)
    known = np.isfinite(spacing_us)
    if not known.any():
        return np.ones(len(rows))
    spacing_us[~known] = np.median(spacing_us[known])
    capacity: Floats = np.rint(np.diff(spans_us)[:, 0] / spacing_us)
    return capacity
