"""Any table of samples: which columns hold them, in what unit, and where each row belongs in time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Signal, Status
from station.array_types import Floats, Mask
from station.formats.hints import SampleHints
from station.formats.interface import SampleReader
from station.formats.raw_columns import report_table
from station.formats.readers.counter import warn_if_unlike_counts
from station.formats.registry import Precedence
from station.formats.samples import conversion
from station.formats.samples.conversion import CHANNELS, FINEST_SCALE, NO_RATE, SampleConverter, SampleRows
from station.formats.source import WrongKind
from station.formats.table.cells import BLANK, NUMBER, has_thousands_separators, is_fill_value, read_numbers
from station.formats.table.dates import NO_TIME
from station.formats.table.headings import METRES_PER_UNIT, bare_name, words
from station.formats.table.reader import BlankLineGaps, Table, open_table
from station.formats.table.rows import RowBlock
from station.formats.table.site_columns import SiteColumns
from station.formats.table.time_columns import TimeColumns

LIKELY_METRES_SIGMA_M = 3.0  # an Hs of up to 12 m; more is as likely a small sea in another unit
HIGHEST_ROW_NUMBER = 1e10  # a row with a higher number is damaged
MOST_COLUMNS = 200
_INDEX_HEADINGS = ("", "index", "i", "n", "no", "nr", "number", "row", "line", "sample", "seq", "sequence")
_PLAIN_HEADINGS = ("", "value", "values", "data", "sample", "samples", "x", "y")


class SampleTableReader(SampleReader):
    """Reads any table of counts or elevations. It is tried last.

    The reader of a provider's table is a subclass. Its `recognises` tests the signature and then calls this
    one, and it sets those of the two attributes that the file does not state.
    """

    precedence = Precedence.ANY_TABLE

    headings: Sequence[str] = ()  # replace those of the first columns, like ("time", "heave (mm)")
    rate_hz: float | None = None  # of a format that has no times

    _table: "SampleTable | None" = None

    def recognises(self) -> bool:
        table = self._open()
        self.dated = table.dated
        # An undated table is opened again when its turn comes, since a folder can hold years of them.
        self._table = table if table.dated else None
        return True

    def read(self) -> Iterator[Batch | SampleRows]:  # type: ignore[override]
        """Yield rows that are converted already, so that a note can quote the line of a garbled sample."""
        return (self._table or self._open()).read()

    def _open(self) -> "SampleTable":
        table = open_table(self.source, self._hints)
        table.assume_headings(self.headings)
        return SampleTable(table, self._hints, rate_hz=self.rate_hz)


class SampleTable:
    """One table of samples. Making it finds the columns, their unit and their calibration.

    `rate_hz` is the rate of a format that has no times. With `has_status`, the column "status" is a `Status`.
    """

    def __init__(
        self, table: Table, hints: SampleHints, *, rate_hz: float | None = None, has_status: bool = False
    ) -> None:
        self._table, self._hints, self._rate_hz = table, hints, rate_hz or hints.rate_hz
        self._times = TimeColumns(table, samples=True)
        self._status_column = table.find("status", NUMBER) if has_status else None
        self._columns = _find_columns(table, self._times)
        self._sites = SiteColumns(table)
        self._sites.keep_one_site(self._columns.channels[0])
        self._converter = self._find_converter()
        self.dated = bool(self._times.indices) and not self._times.elapsed

    def read(self) -> Iterator[SampleRows]:
        """Yield the samples a block at a time, in the order of the file."""
        table, times, signal = self._table, self._times, self._converter.signal
        from_lengths = self._converter.units[0] != "counts"
        rate_hz = None if times.indices else self._rate_without_times()
        next_number, previous_blank = 0, False
        blank_lines = BlankLineGaps(table)
        for rows in table.blocks():
            raw, status, blank = self._convert(rows)
            if times.indices:
                position = times.read(rows)
                placed = position != NO_TIME
                blank = blank & times.blank(rows) if blank.any() else blank
            elif self._columns.index is not None:
                numbers = read_numbers(rows.column(self._columns.index))
                placed, blank = np.abs(numbers.values) < HIGHEST_ROW_NUMBER, blank & numbers.blank
                position = np.where(placed, numbers.values, 0).astype(np.int64)
            else:
                # One row of bare separators is a blank line, and a run of them is a gap.
                blank &= rows.all_blank()
                beside_blank = np.r_[previous_blank, blank[:-1]] | np.r_[blank[1:], False]
                takes_place = ~blank | (beside_blank & (np.cumsum(~blank) + next_number > 0))
                position, placed = next_number + np.cumsum(takes_place + blank_lines.gaps(rows)) - 1, ~blank
                next_number, previous_blank = int(position[-1]) + 1, bool(blank[-1])
            table.count(rows, (status == Status.GARBLED) | ~placed, blank)
            if self._status_column is not None:
                stated = read_numbers(rows.column(self._status_column)).values
                stated = np.nan_to_num(stated, nan=Status.GARBLED)
                status = np.maximum(status, np.minimum(np.abs(stated), Status.GARBLED).astype(np.uint8))
            if not placed.all():
                position, raw, status = position[placed], raw[placed], status[placed]
            time_us = conversion.times_at_rate(position, rate_hz) if rate_hz else position
            yield SampleRows(
                signal, time_us, raw, status, from_lengths, rate_hz, times.assumed_utc, self._sites.site
            )
        blank_lines.close()
        table.close("time and sample" if times.indices else "sample")
        if len(table.headings) > 1 and self._status_column is None:
            self._report_columns()

    def _report_columns(self) -> None:
        table, columns = self._table, self._columns
        roles = ("heave", "north", "east" if columns.signs[-1] < 0 else "west")[: len(self._converter.units)]
        used = {"time": self._times.indices, "site": self._sites.indices}
        used |= {role: [i] for role, i in zip(roles, columns.channels, strict=False)}
        for role, i in (("sequence", columns.index), ("calibration", columns.elevation)):
            used[role] = [] if i is None else [i]
        has_axes = {"x", "y"} <= {bare_name(heading.text) for heading in table.headings}
        advice = " (for directions, give --column north=NAME, and east= or west=)"
        report_table(table, used, advice if has_axes and len(columns.channels) == 1 else "")

    def _rate_without_times(self) -> float:
        if self._rate_hz is None and not self._converter.signal.analogue:
            raise self._table.refusal(NO_RATE)
        return self._rate_hz or self._hints.counter.rate_hz

    def _convert(self, rows: RowBlock) -> tuple[NDArray[np.int32], NDArray[np.uint8], Mask]:
        """Return the raw values and statuses of a block, and where the heave's cell is empty."""
        channels = zip(self._columns.channels, self._converter.units, strict=False)
        numbers = [read_numbers(rows.column(column), unit) for column, unit in channels]
        raw, status = self._converter.convert([each.values for each in numbers], numbers[0].unreadable)
        if self._columns.elevation is not None:
            withheld = np.isnan(read_numbers(rows.column(self._columns.elevation)).values)
            status[withheld & (status == Status.GOOD)] = Status.LOST
        return raw, status, numbers[0].blank

    def _some_values(self, column: int) -> Floats:
        values = self._table.sample_numbers(column)
        values[np.isin(values, self._hints.missing)] = np.nan
        return values

    def _find_converter(self) -> SampleConverter:
        table, columns = self._table, self._columns
        heave, *others = columns.channels
        label, values = table.label(heave), self._some_values(heave)
        unit = table.length_unit(heave) or self._guess_unit(heave, values)
        units = [unit, *(own if (own := table.unit_of(i)) in METRES_PER_UNIT else unit for i in others)]
        if unit != "counts":
            if unit in ("cm", "mm") and has_thousands_separators(values):
                raise table.refusal(f"{label} has thousands separators; save it without")
            conversion.check_unit_is_plausible(table.source, label, values, unit)
            signal = Signal(0.0, 0.0, FINEST_SCALE, CHANNELS[: len(units)])
            return SampleConverter(signal, units, columns.signs, self._hints)
        grouped = self._may_be_grouped_counts(values[np.isfinite(values)])
        counts = conversion.ungrouped(values) if grouped else values
        if (counts % 1 > 0).mean() > 0.5 or ((counts < 0).mean() > 0.2 and columns.elevation is None):
            raise table.refusal(f"{label} is not whole counts; give its unit with --unit")
        signal = self._calibration(counts)
        if signal.analogue:  # an analogue buoy measures heave only
            del units[1:]
        signal = replace(signal, rate_hz=0.0, channels=CHANNELS[: len(units)])
        from_counter = signal.analogue and columns.elevation is None
        return SampleConverter(signal, units, columns.signs, self._hints, from_counter, grouped)

    def _guess_unit(self, column: int, values: Floats) -> str:
        """Return "counts" or "m" for a column that names no unit, or refuse it if it could be either."""
        table = self._table
        values = values[np.isfinite(values) & ~is_fill_value(values)]
        if table.headings[column].role == "raw":
            return "counts"
        if not (values % 1).any():
            zero = self._hints.counter.zero
            near = len(values) and abs(np.median(values) - zero) < zero / 2
            if near or (len(values) and values.min() >= 0 and table.headings[column].role is None):
                warn_if_unlike_counts(table.source, float(np.median(values)), self._hints)
                return "counts"
        elif (
            conversion.robust_sigma(values) <= LIKELY_METRES_SIGMA_M
            and not has_thousands_separators(values)
            and not self._may_be_grouped_counts(values)
        ):
            table.notify(f"{table.label(column)} names no unit and was read as metres; --unit gives another")
            return "m"
        raise table.refusal(f"{table.label(column)} names no unit; give --unit counts, m, cm, mm or ft")

    def _may_be_grouped_counts(self, values: Floats) -> bool:
        """Whether these may be counts that are written like 1,984."""
        zero = self._hints.counter.zero
        return bool(len(values) and values.min() >= 1 and abs(1000 * np.median(values) - zero) < 0.05 * zero)

    def _calibration(self, raw: Floats) -> Signal:
        """Return the station's own calibration, unless elevations beside the raw values show another."""
        table, counter, elevation = self._table, self._hints.counter.signal, self._columns.elevation
        if elevation is None:
            return counter
        unit = table.unit_of(elevation) or "m"
        metres = self._some_values(elevation) * METRES_PER_UNIT.get(unit, 1.0)
        raw, metres = raw[np.isfinite(raw + metres)], metres[np.isfinite(raw + metres)]
        for signal in (counter, *(Signal(0.0, 0.0, scale) for scale in (100, 1000, FINEST_SCALE))):
            errors_m = np.abs((raw - signal.zero) / signal.scale - metres)
            if not len(raw) or np.quantile(errors_m, 0.9) <= 0.6 / max(abs(signal.scale), 100):
                return signal
        if np.ptp(metres) < 0.05:  # too calm to fit a line
            raise table.refusal("its raw values do not fit the counter's zero; give --column heave=NAME")
        scale, zero = np.polyfit(metres, raw, 1).tolist()
        return Signal(0.0, round(zero, 1) + 0.0, round(scale, 2), analogue=scale < 0)  # + 0.0 turns -0 into 0


@dataclass(frozen=True)
class _SampleColumns:
    channels: tuple[int, ...]  # heave, or heave, north and west
    signs: tuple[int, ...]  # -1 turns east into west
    elevation: int | None  # stands beside the raw values in the station's own export
    index: int | None  # numbers the samples of a table with no times, and so shows its gaps


def _find_columns(table: Table, times: TimeColumns) -> _SampleColumns:
    """Find the columns of samples. If there are no headings, this may give `times` a column of seconds."""
    heave, raw = (table.find(role, NUMBER + BLANK) for role in ("heave", "raw"))
    elevation = index = None
    if raw is not None and "heave" not in table.named and table.hints.unit in (None, "counts"):
        heave, elevation = raw, heave
    free = [i for i, kind in enumerate(table.layout.kinds) if kind == NUMBER and i not in times.indices]
    if len(free) > 1 and not times.indices and free[0] != heave and not table.headings[free[0]].role:
        first = read_numbers(next(table.blocks(quietly=True)).column(free[0])).values
        first = first[np.isfinite(first)]
        if "".join(words(table.headings[free[0]].text)) in _INDEX_HEADINGS and _counts_by_one(first):
            wraps = ((first[:-1] == first.max()) & (first[1:] == first.min())).any()
            index = None if wraps else free[0]
            del free[0]
        elif heave is None and len(free) == 2 and not table.layout.headed and _looks_like_times(first):
            times.use_numeric_column(free.pop(0))
    if heave is None:
        heave = _only_column(table, free)
    if table.layout.kinds[heave] == BLANK and "heave" in table.named:
        raise table.refusal(f"{table.label(heave)} has no values; check --column")
    north, west, east = (table.find(role, NUMBER) for role in ("north", "west", "east"))
    across = east if west is None else west
    if north is None or across is None:
        return _SampleColumns((heave,), (1,), elevation, index)
    return _SampleColumns((heave, north, across), (1, 1, -1 if west is None else 1), elevation, index)


def _counts_by_one(values: Floats) -> bool:
    """Whether the values go up or down by one, either as they stand or once they are sorted."""
    steps = np.diff(np.unique(values))
    if len(steps) < 2 or (values % 1).any():
        return False
    shuffled = len(steps) > 0.4 * len(values) and (steps == 1).mean() > 0.95
    return bool(shuffled or (np.abs(np.diff(values)) == 1).mean() > 0.8)


def _looks_like_times(values: Floats) -> bool:
    """Whether the values are mostly different, and either rise or are evenly spaced once they are sorted."""
    steps = np.diff(np.unique(values))
    if len(steps) < max(0.4 * len(values), 2):
        return False
    return bool((np.diff(values) > 0).mean() > 0.9 or np.isclose(steps, np.median(steps), 0.05).mean() > 0.9)


def _only_column(table: Table, free: list[int]) -> int:
    """Return the column of samples where no heading names it. `free` are the unused columns of numbers."""
    headings = [table.headings[i] for i in free]
    heights = [heading.text.lower() for heading in headings if heading.role in ("hs", "h13", "hmax", "tp")]
    # A lone "height" may be that of the surface.
    if heights and (len(free) > 1 or "height" not in heights[0] or "sig" in heights[0]):
        raise WrongKind(f"{table.source} holds wave heights, not samples: use `station import`")
    if len(free) == 1 and (
        headings[0].text.lower() in _PLAIN_HEADINGS
        or heights
        or headings[0].unit in (*METRES_PER_UNIT, "counts")
        or table.hints.unit
    ):
        return free[0]
    table.refuse_spectra()
    if len(free) > MOST_COLUMNS:
        raise WrongKind(f"{table.source} has {len(free)} numbers to a row: save its samples as one column")
    raise WrongKind(
        f"{table.source} has no column of elevations or counts: name one with --column heave=NAME or "
        f"heave=NUMBER; its columns are {table.listing}"
    )
