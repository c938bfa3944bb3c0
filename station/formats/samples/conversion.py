"""The step after every reader of samples: units, missing values, ranges and flags, giving integers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Signal, Status
from station.array_types import Floats, Ints, Mask
from station.errors import StationError
from station.formats.flags import distinct_flags, find_scheme, guess_scheme, unclear_flags
from station.formats.hints import SampleHints
from station.formats.interface import RawColumn, RawSamples
from station.formats.raw_columns import (
    cells_of,
    choose_columns,
    label_of,
    left_out,
    listing,
    numbers_of,
    report_columns,
    utc_times,
)
from station.formats.sites import UNKNOWN_SITE, Site
from station.formats.source import Source
from station.formats.table.cells import is_fill_value
from station.formats.table.dates import NO_TIME
from station.formats.table.headings import METRES_PER_UNIT
from station.formats.table.reader import agreed_unit
from station.records import Quality
from station.times import SECOND

FINEST_SCALE = 10_000  # steps to the metre: a tenth of a millimetre
BEYOND_ANY_SEA_M = 30.0  # a Waverider's range is 20 m, so nines beyond this are a code
FARTHEST_M = 20_000.0  # allows for any datum, and fits 32 bits
LARGEST_RAW = 2e9  # fits 32 bits
HIGHEST_SIGMA_M = 7.0  # an Hs of 28 m
NORMAL_QUARTILE_RANGE = 1.349  # standard deviations between the quartiles of a normal distribution
CHANNELS = ("heave", "north", "west")
NO_RATE = "it has no times to give its rate; give the samples a second with --rate"
_STATUS_BY_QUALITY = {Quality.BAD: Status.GARBLED, Quality.MISSING: Status.LOST}


@dataclass(frozen=True)
class SampleRows:
    """A block of converted samples with their times, still in the order of the file."""

    signal: Signal  # its rate is 0
    time_us: Ints  # since 1970 UTC, or from any origin in a file with no dates
    raw: NDArray[np.int32]
    status: NDArray[np.uint8]
    from_lengths: bool = False  # the scale is FINEST_SCALE, and may be made coarser
    rate_hz: float | None = None  # set if the file has no times, and they were computed from this rate
    assumed_utc: bool = False
    site: Site = UNKNOWN_SITE


@dataclass(frozen=True)
class SampleConverter:
    """Turns the numbers of a file into the integers and statuses of a signal."""

    signal: Signal
    units: Sequence[str]  # of each channel: a key of METRES_PER_UNIT, or "counts"
    signs: Sequence[int]  # -1 turns east into west
    hints: SampleHints
    from_counter: bool = False  # the counts must lie within the counter's range
    grouped: bool = False  # counts were written like 1,984, and so were read as 1.984

    def convert(
        self, channels: Iterable[Floats], unreadable: Mask
    ) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
        """Return raw values and statuses. `unreadable` is where the heave, the first channel, is garbled."""
        raw = np.zeros((len(unreadable), len(self.units)), np.int32)
        status = np.zeros(len(unreadable), np.uint8)
        for channel, (values, unit) in enumerate(zip(channels, self.units, strict=True)):
            if self.hints.missing:
                values = np.where(np.isin(values, self.hints.missing), np.nan, values)
            values, impossible = self._counts(values) if unit == "counts" else self._lengths(values, unit)
            absent = np.isnan(values)
            raw[:, channel] = np.where(absent | impossible, 0, values * self.signs[channel])
            if channel == 0:
                status[absent] = Status.LOST
                status[impossible | unreadable] = Status.GARBLED
        return raw, status

    def _counts(self, values: Floats) -> tuple[Floats, Mask]:
        """Return counts with NaN for codes, and where a value cannot be a count."""
        signal = self.signal
        values = ungrouped(values) if self.grouped else values
        far = np.flatnonzero(np.abs(values - signal.zero) > BEYOND_ANY_SEA_M * abs(signal.scale))
        values[far[is_fill_value(values[far])]] = np.nan
        lowest, highest = -LARGEST_RAW, LARGEST_RAW
        if self.from_counter:
            lowest, highest = 0, max(self.hints.counter.max_count, 2 * signal.zero)
        return values, (values < lowest) | (values > highest) | (np.abs(values - np.rint(values)) > 1e-6)

    def _lengths(self, values: Floats, unit: str) -> tuple[Floats, Mask]:
        """Return whole steps of the signal's scale with NaN for codes, and where a value is too large."""
        metres = values * METRES_PER_UNIT[unit]
        far = np.flatnonzero((np.abs(metres) > BEYOND_ANY_SEA_M) | (values == -9999))
        metres[far[is_fill_value(values[far])]] = np.nan
        return np.rint(metres * self.signal.scale), np.abs(metres) > FARTHEST_M


def ungrouped(values: Floats) -> Floats:
    """Return 1984 for a count whose thousands separator was read as a decimal mark."""
    return np.where(values < 100, np.rint(values * 1000), values)


def robust_sigma(values: Floats) -> float:
    """Estimate the standard deviation from the quartiles, which spikes and codes do not move."""
    values = values[np.isfinite(values) & ~is_fill_value(values)]
    return float(np.ptp(np.quantile(values, [0.25, 0.75])) / NORMAL_QUARTILE_RANGE) if len(values) else 0.0


def check_unit_is_plausible(source: Source, label: str, heave: Floats, unit: str) -> None:
    """Refuse a unit in which the waves would be higher than any sea."""
    if (sigma_m := robust_sigma(heave) * METRES_PER_UNIT[unit]) > HIGHEST_SIGMA_M:
        remedy = "give the right unit with --unit"
        raise source.refusal(f"read in {unit}, {label} would be waves of {4 * sigma_m:.0f} m; {remedy}")


def times_at_rate(numbers: Ints, rate_hz: float) -> Ints:
    """Return the times of evenly spaced samples from their numbers, in microseconds from sample 0."""
    return np.asarray(np.rint(numbers * (SECOND / rate_hz)), np.int64)


def convert_samples(
    source: Source, parts: Iterable[RawSamples | Batch | SampleRows], hints: SampleHints, *, dated: bool
) -> Iterator[SampleRows]:
    """Convert and check the parts that a reader yields. `dated` is the reader's attribute of that name.

    Only the table reader yields `SampleRows`, for which it has used `SampleConverter` itself.
    """
    rows_before = 0
    for part in parts:
        if isinstance(part, SampleRows):
            yield part
        elif isinstance(part, Batch) and not len(part):
            continue
        elif dated and (part.time_us if isinstance(part, Batch) else part.times) is None:
            raise ValueError("the reader is dated, but gave samples with no times")
        elif isinstance(part, Batch):
            time_us = part.time_of(0) + times_at_rate(np.arange(len(part)), part.signal.rate_hz)
            yield SampleRows(replace(part.signal, rate_hz=0.0), time_us, part.raw, part.status)
        else:
            rows = _convert_part(source, part, rows_before, hints)
            rows_before += len(rows.time_us)
            yield rows


def _convert_part(source: Source, part: RawSamples, rows_before: int, hints: SampleHints) -> SampleRows:
    columns = choose_columns(source, part.columns, (*CHANNELS, "east", "flag"), hints)
    if "heave" not in columns:
        remedy = f"name one with --column heave=NAME; {listing(columns)}"
        raise StationError(f"{source} has no column of elevations: {remedy}")
    label = label_of(columns["heave"])
    if (unit := agreed_unit(source, label, columns["heave"].unit, hints, METRES_PER_UNIT)) is None:
        raise source.refusal(f"{label} names no unit; give --unit m, cm, mm or ft")
    across = "west" if "west" in columns else "east"
    roles = ("heave", "north", across) if columns.keys() >= {"north", across} else ("heave",)
    units = [own if (own := columns[role].unit) in METRES_PER_UNIT else unit for role in roles]
    heave, unreadable = numbers_of(columns["heave"], unit)
    others = [numbers_of(columns[role], own)[0] for role, own in zip(roles[1:], units[1:], strict=True)]
    if not rows_before:
        check_unit_is_plausible(source, label, heave[~np.isin(heave, hints.missing)], unit)
        used = {role: columns[role] for role in (*roles, "flag") if role in columns}
        unused = [*left_out(part.columns, used), *part.unused]
        report_columns(source, {role: column.name for role, column in used.items()}, unused)
    signal = Signal(0.0, 0.0, FINEST_SCALE, CHANNELS[: len(roles)])
    signs = [-1 if role == "east" else 1 for role in roles]
    raw, status = SampleConverter(signal, units, signs, hints).convert([heave, *others], unreadable)
    if "flag" in columns:
        _apply_flags(source, columns["flag"], status)
    if part.times is None:
        if (rate_hz := part.rate_hz or hints.rate_hz) is None:
            raise source.refusal(NO_RATE)
        time_us = times_at_rate(rows_before + np.arange(len(status)), rate_hz)
        return SampleRows(signal, time_us, raw, status, from_lengths=True, rate_hz=float(rate_hz))
    time_us, assumed_utc = utc_times(source, part.times, part.zone, hints)
    if not (kept := time_us != NO_TIME).all():
        source.notify("rows with no readable time were left out")
        time_us, raw, status = time_us[kept], raw[kept], status[kept]
    return SampleRows(signal, time_us, raw, status, from_lengths=True, assumed_utc=assumed_utc)


def _apply_flags(source: Source, column: RawColumn, status: NDArray[np.uint8]) -> None:
    """Mark the samples that are flagged bad or missing. Suspect ones are left to quality control."""
    flags = distinct_flags(cells_of(column.values))
    scheme = find_scheme(column.flag_scheme or guess_scheme(flags))
    for flag in flags:
        if (meaning := flag.meaning(scheme)) is None:
            raise source.refusal(f"{unclear_flags(label_of(column), flags)}; --column flag=none ignores them")
        flagged = _STATUS_BY_QUALITY.get(meaning.quality, Status.GOOD)
        status[flag.rows] = np.maximum(status[flag.rows], flagged)
