"""One table of samples: their unit, and their values as integers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers import Signal, Status
from station.array_types import Floats, Ints
from station.formats.hints import Hints
from station.formats.readers import waves21
from station.formats.readers.counter import doubt_counts
from station.formats.readers.sample_columns import find_columns
from station.formats.table.cells import has_thousands_separators, is_fill_value, read_numbers
from station.formats.table.dates import NO_TIME
from station.formats.table.headings import METRES_PER_UNIT
from station.formats.table.layout import NUMBER
from station.formats.table.reader import BlankLineGaps, Table
from station.formats.table.rows import RowBlock
from station.formats.table.time_columns import TimeColumns

FINEST_SCALE = 10_000  # a tenth of a millimetre
BEYOND_ANY_SEA_M = 30.0  # a Waverider's range is 20 m, so nines beyond this are a code
FARTHEST_M = 20_000.0  # allows for any datum, and fits 32 bits
WILDEST_SIGMA_M = 7.0  # an Hs of 28 m
LIKELY_METRES_SIGMA_M = 3.0  # an Hs of up to 12 m; more is as likely a small sea in another unit
MOST_ROWS = 1e10  # a row with a higher number is damaged
DIRECTIONAL = ("heave", "north", "west")


@dataclass(frozen=True)
class Values:
    time_us: Ints  # or the number of the row, in a table with no times
    raw: NDArray[np.int32]
    status: NDArray[np.uint8]


class SampleTable:
    """`signal` has no rate yet, and lengths are at the finest scale."""

    def __init__(self, table: Table, hints: Hints) -> None:
        self.table, self._hints = table, hints
        self.is_raw = waves21.is_raw(table) and not hints.columns
        if self.is_raw:
            table.assume_headings(waves21.RAW_COLUMNS)
        waves21.name_series_columns(table)
        self.timing = TimeColumns(table, samples=True)
        self._status = table.find("status", NUMBER) if self.is_raw else None
        found = find_columns(table, self.timing)
        self._columns, self._signs = list(found.values), found.signs
        self._shown, self._numbering = found.shown, found.numbering
        self._grouped = False  # counts are written like 1,984
        self._units: list[str] = []
        self.signal = self._find_signal()
        self.in_lengths = self._units[0] != "counts"

    def _sample(self, column: int) -> Floats:
        values = self.table.sample_numbers(column)
        values[np.isin(values, self._hints.missing)] = np.nan
        return _thousands(values) if self._grouped and column == self._columns[0] else values

    def _find_signal(self) -> Signal:
        table, main = self.table, self._columns[0]
        channels = DIRECTIONAL[: len(self._columns)]
        unit = table.length_unit(main) or self._evident_unit(main)
        others = [table.unit_of(i) for i in self._columns[1:]]
        self._units = [unit, *(other if other in METRES_PER_UNIT else unit for other in others)]
        if unit != "counts":
            values = self._sample(main)
            if unit in ("cm", "mm") and has_thousands_separators(values):
                raise table.refusal(f"{table.label(main)} has thousands separators; save it without")
            if (sigma_m := _sigma(values) * METRES_PER_UNIT[unit]) > WILDEST_SIGMA_M:
                raise table.refusal(
                    f"read in {unit}, {table.label(main)} would be waves of {4 * sigma_m:.0f} m; "
                    "give the right unit with --unit"
                )
            return Signal(0.0, 0.0, FINEST_SCALE, channels)
        values = self._sample(main)
        self._grouped = self._grouped_counts(values[np.isfinite(values)])
        values = self._sample(main)
        if (values % 1 > 0).mean() > 0.5 or ((values < 0).mean() > 0.2 and self._shown is None):
            raise table.refusal(f"{table.label(main)} is not whole counts; give its unit with --unit")
        signal = self._calibration(main)
        if signal.analogue:
            del self._columns[1:], self._units[1:]
        return replace(signal, rate_hz=0.0, channels=DIRECTIONAL[: len(self._columns)])

    def _evident_unit(self, column: int) -> str:
        table, values = self.table, self._sample(column)
        values = values[np.isfinite(values) & ~is_fill_value(values)]
        if table.headings[column].role == "raw":
            return "counts"
        if not (values % 1).any():
            zero = self._hints.counter.zero
            near = len(values) and abs(np.median(values) - zero) < zero / 2
            if near or (len(values) and values.min() >= 0 and table.headings[column].role is None):
                doubt_counts(float(np.median(values)), self._hints, table.notify)
                return "counts"
        elif (
            _sigma(values) <= LIKELY_METRES_SIGMA_M
            and not has_thousands_separators(values)
            and not self._grouped_counts(values)
        ):
            table.notify(f"{table.label(column)} names no unit and was read as metres; --unit gives another")
            return "m"
        raise table.refusal(f"{table.label(column)} names no unit; give --unit counts, m, cm, mm or ft")

    def _grouped_counts(self, values: Floats) -> bool:
        """Whether these may be counts like 1,984."""
        zero = self._hints.counter.zero
        return bool(len(values) and values.min() >= 1 and abs(1000 * np.median(values) - zero) < 0.05 * zero)

    def _calibration(self, column: int) -> Signal:
        """The station's own, unless elevations beside the raw values show another."""
        counter = self._hints.counter.signal
        if self._shown is None:
            return counter
        raw, metres = self._sample(column), self._sample(self._shown)
        metres *= METRES_PER_UNIT.get(self.table.unit_of(self._shown) or "m", 1.0)
        raw, metres = raw[np.isfinite(raw + metres)], metres[np.isfinite(raw + metres)]
        for signal in (counter, *(Signal(0.0, 0.0, scale) for scale in (100, 1000, FINEST_SCALE))):
            errors_m = np.abs((raw - signal.zero) / signal.scale - metres)
            if not len(raw) or np.quantile(errors_m, 0.9) <= 0.6 / max(abs(signal.scale), 100):
                return signal
        if np.ptp(metres) < 0.05:
            raise self.table.refusal("its raw values do not fit the counter's zero; give --column heave=NAME")
        scale, zero = np.polyfit(metres, raw, 1).tolist()
        return Signal(0.0, round(zero, 1) + 0.0, round(scale, 2), analogue=scale < 0)

    def values(self) -> Iterator[Values]:
        """The samples, a block at a time and in the file's order."""
        number, previous_blank = 0, False
        spacing = BlankLineGaps(self.table)
        for rows in self.table.blocks():
            raw, status, blank = self._samples(rows)
            garbled = status == Status.GARBLED
            if self.timing.columns:
                time_us = self.timing.times(rows)
                placed = time_us != NO_TIME
                blank = blank & self.timing.blank(rows) if blank.any() else blank
            elif self._numbering is not None:
                numbers = read_numbers(rows.column(self._numbering))
                placed, blank = np.abs(numbers.values) < MOST_ROWS, blank & numbers.blank
                time_us = np.where(placed, numbers.values, 0).astype(np.int64)
            else:
                # A lone row of bare separators is a blank line, and a run of them is a gap.
                blank &= rows.all_blank()
                beside = np.r_[previous_blank, blank[:-1]] | np.r_[blank[1:], False]
                takes_place = ~blank | (beside & (np.cumsum(~blank) + number > 0))
                time_us, placed = number + np.cumsum(takes_place + spacing.gaps(rows)) - 1, ~blank
                number, previous_blank = int(time_us[-1]) + 1, bool(blank[-1])
            self.table.count(rows, garbled | ~placed, blank)
            if self._status is not None:
                said = np.nan_to_num(read_numbers(rows.column(self._status)).values, nan=Status.GARBLED)
                status = np.maximum(status, np.minimum(np.abs(said), Status.GARBLED).astype(np.uint8))
            yield (
                Values(time_us, raw, status)
                if placed.all()
                else Values(time_us[placed], raw[placed], status[placed])
            )
        spacing.close()
        self.table.close("time and sample" if self.timing.columns else "sample")

    def _samples(self, rows: RowBlock) -> tuple[NDArray[np.int32], NDArray[np.uint8], NDArray[np.bool_]]:
        """Raw values, status, and where the main cell is empty."""
        raw = np.zeros((len(rows), len(self._columns)), np.int32)
        status = np.zeros(len(rows), np.uint8)
        for channel, (column, unit) in enumerate(zip(self._columns, self._units, strict=True)):
            numbers = read_numbers(rows.column(column), unit)
            values, wrong = self._integers(numbers.values, unit)
            absent = np.isnan(values)
            raw[:, channel] = np.where(absent | wrong, 0, values * self._signs[channel])
            if channel == 0:
                blank = numbers.blank
                status[absent] = Status.LOST
                status[wrong | numbers.unreadable] = Status.GARBLED
        if self._shown is not None:
            withheld = np.isnan(read_numbers(rows.column(self._shown)).values)
            status[withheld & (status == Status.GOOD)] = Status.LOST
        return raw, status, blank

    def _integers(self, values: Floats, unit: str) -> tuple[Floats, NDArray[np.bool_]]:
        """Whole numbers at the signal's scale with NaN for codes, and where a value cannot be a sample."""
        if self._hints.missing:
            values[np.isin(values, self._hints.missing)] = np.nan
        if unit == "counts":
            values = _thousands(values) if self._grouped else values
            far = np.flatnonzero(
                np.abs(values - self.signal.zero) > BEYOND_ANY_SEA_M * abs(self.signal.scale)
            )
            values[far[is_fill_value(values[far])]] = np.nan
            top = max(self._hints.counter.max_count, 2 * self.signal.zero)
            lowest, highest = (0, top) if self.signal.analogue and self._shown is None else (-2e9, 2e9)
            return values, (values < lowest) | (values > highest) | (np.abs(values - np.rint(values)) > 1e-6)
        metres = values * METRES_PER_UNIT[unit]
        far = np.flatnonzero((np.abs(metres) > BEYOND_ANY_SEA_M) | (values == -9999))
        metres[far[is_fill_value(values[far])]] = np.nan
        return np.rint(metres * self.signal.scale), np.abs(metres) > FARTHEST_M


def _thousands(values: Floats) -> Floats:
    return np.where(values < 100, np.rint(values * 1000), values)


def _sigma(values: Floats) -> float:
    """The standard deviation by the quartiles, which spikes and codes do not move."""
    values = values[np.isfinite(values) & ~is_fill_value(values)]
    return float(np.ptp(np.quantile(values, [0.25, 0.75])) / 1.349) if len(values) else 0.0
