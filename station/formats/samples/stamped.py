"""Turning stamped rows into even batches: sorted, without repeats, at the coarsest exact scale."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from drivers import Batch, Signal, Status
from station.errors import StationError
from station.formats.hints import FASTEST_HZ, SLOWEST_HZ, SampleHints
from station.formats.samples import cadence
from station.formats.samples.cadence import RATE_SLACK, MeasuredRate
from station.formats.samples.conversion import FINEST_SCALE, SampleRows
from station.formats.samples.grid import SampleGrid, UnevenTimes
from station.formats.samples.joining import check_alike
from station.formats.samples.spool import Spool, StampedRows, one_for_each_place, without_second_copies
from station.formats.sites import of_one_site
from station.formats.source import Source, WrongKind
from station.times import DAY, SECOND, format_duration, format_time

MOST_DIFFERING = 0.05  # of the rows may repeat a time with another value; more means two logs
COARSEST_SCALE = 100  # steps to the metre


def even_batches(
    files: Mapping[Source, Iterable[SampleRows]], hints: SampleHints, report: Callable[[float], None]
) -> Iterator[Batch]:
    """Sort the rows of all dated files together, or of one undated file, and yield them as even batches.

    `report` takes the share of the rows that has been yielded.
    """
    first_source = next(iter(files))
    first: SampleRows | None = None
    first_rate: tuple[Source, MeasuredRate] | None = None
    divisor, assumed_utc = 1, False  # all raw values are multiples of `divisor`
    with closing(Spool()) as spool:
        for source, blocks in files.items():
            for index, rows in enumerate(blocks):
                if first is None:
                    first, divisor = rows, FINEST_SCALE // COARSEST_SCALE if rows.from_lengths else 1
                check_alike(first_source, first.signal, source, rows.signal)
                if index == 0:  # with --site, each file has chosen already, so this can only refuse
                    of_one_site([first_source, source], [first.site, rows.site], hints)
                while divisor > 1 and (rows.raw % divisor).any():
                    divisor //= 10
                if index == 0 and not first.rate_hz and (rate := _opening_rate(rows)):
                    first_rate = first_rate or (source, rate)
                    _check_same_rate(*first_rate, source, rate, first.signal)
                if source is first_source:
                    assumed_utc = rows.assumed_utc
                spool.add(rows.time_us, rows.raw, rows.status)
        if first is None:
            return
        signal = replace(first.signal, rate_hz=first.rate_hz or 0.0, scale=first.signal.scale / divisor)
        name = f"{first_source} and the other files" if len(files) > 1 else str(first_source)
        try:
            batches = _on_grid(spool, signal, divisor, name, hints, report)
            yield from _without_strays(batches, lambda line: hints.notify(f"{name}: {line}"))
        except UnevenTimes as error:
            advice = ", or --timezone if the clocks were put back" if assumed_utc else ""
            raise StationError(
                f"{name}: {error}, so the rate changes or two logs overlap; give each part by itself{advice}"
            ) from None


def _on_grid(
    spool: Spool, signal: Signal, divisor: int, name: str, hints: SampleHints, report: Callable[[float], None]
) -> Iterator[Batch]:
    """Remove the repeats from the sorted rows, and put the rest on a grid. A rate of 0 is measured here."""
    windows = map(without_second_copies, spool.windows())
    if (opening := next(windows, None)) is None:
        return
    _check_one_log(opening)
    signal = replace(signal, rate_hz=signal.rate_hz or _choose_rate(opening, signal, name, hints))
    regular = cadence.is_regular(opening["time_us"], opening["raw"], signal.period_us)
    grid, kept, conflicts, example_us = None, 0, 0, 0
    for window in chain([opening], windows):
        if change := cadence.find_rate_change(window["time_us"], window["raw"], signal.rate_hz):
            raise UnevenTimes(
                f"the times from {format_time(change.time_us)} on give {change.rate.nominal():g} Hz and "
                "others do not"
            )
        rows, differing_us = one_for_each_place(window, signal.period_us, regular)
        if len(differing_us):
            conflicts, example_us = conflicts + len(differing_us), example_us or int(differing_us[0])
        if len(differing_us) > max(MOST_DIFFERING * len(rows), 2):
            raise _conflict(conflicts, example_us)
        if grid is None:
            scatter = cadence.measure_cadence(rows["time_us"], signal.period_us, regular)
            grid = SampleGrid(signal, scatter, divisor)
        yield from grid.feed(rows)
        kept += len(rows)
        report(kept / spool.rows)
    assert grid
    yield from grid.finish()
    if kept < spool.rows:
        remark = f"{name}: left out {spool.rows - kept} rows that repeat a time"
        if conflicts:
            remark += f", {conflicts} of them with another value, the first at {format_time(example_us)}"
        hints.notify(remark)


def _without_strays(batches: Iterable[Batch], notify: Callable[[str], None]) -> Iterator[Batch]:
    """Leave out each sample that has no other within a day. Its stamp is damaged, and may be decades out."""
    end_us, strays, example_us = None, 0, 0
    for batch, following in pairwise(chain(batches, [None])):
        assert batch is not None
        start_us, next_us = batch.time_of(0), following.time_of(0) if following else None
        distances_us = [abs(time - start_us) for time in (end_us, next_us) if time is not None]
        if len(batch) == 1 and distances_us and min(distances_us) > DAY:
            strays, example_us = strays + 1, example_us or start_us
        else:
            end_us = batch.time_of(len(batch))
            yield batch
    if strays:
        example = format_time(example_us)
        notify(f"left out {strays} rows dated over a day from any other, the first at {example}")


def _check_one_log(rows: StampedRows) -> None:
    """Refuse two logs of the same times, which would pass for one of twice the rate with coarse stamps."""
    again = (np.diff(rows["time_us"]) == 0) & rows["new_time"][1:] & (rows["status"][1:] == Status.GOOD)
    if again.sum() > max(MOST_DIFFERING * len(rows), 2):
        raise _conflict(int(again.sum()), int(rows["time_us"][again.argmax()]))


def _conflict(times: int, first_us: int) -> UnevenTimes:
    return UnevenTimes(f"{times} times from {format_time(first_us)} on come twice with different samples")


def _opening_rate(rows: SampleRows) -> MeasuredRate | None:
    """Return the rate of a file's first block, if its rows are in order or very nearly so."""
    steps = np.diff(rows.time_us)
    out_of_order = min((steps < 0).sum(), (steps > 0).sum())
    if len(steps) < 8 or out_of_order > 0.01 * len(steps) or (out_of_order and not steps.all()):
        return None
    if out_of_order:
        _, order = np.unique(rows.time_us, return_index=True)
    else:
        order = np.argsort(rows.time_us, kind="stable")
    return cadence.measure_rate(rows.time_us[order], rows.raw[order])


def _check_same_rate(
    source: Source, rate: MeasuredRate, other_source: Source, other: MeasuredRate, signal: Signal
) -> None:
    if not rate.allows(other.hz, RATE_SLACK + other.uncertainty):
        this, that = (replace(signal, rate_hz=each.nominal()) for each in (rate, other))
        check_alike(source, this, other_source, that)


def _choose_rate(rows: StampedRows, signal: Signal, name: str, hints: SampleHints) -> float:
    """Return the nominal rate that the times show, or refuse them if it is unclear or `--rate` disagrees."""
    likely_hz = hints.rate_hz or (hints.counter.rate_hz if signal.analogue else None)
    rate = cadence.measure_rate(rows["time_us"], rows["raw"])
    if rate is None or rate.uncertainty >= 1:
        if likely_hz is None or len(rows) > 60 * likely_hz:  # up to a minute of rows may share one stamp
            raise StationError(
                f"{name}: its times are too few or too coarse to give a rate; "
                "give --rate, with --column time=none and --start"
            )
        return likely_hz
    if average := cadence.sparse_average(rows["time_us"], rate):
        if hints.rate_hz and average.allows(hints.rate_hz):
            return hints.rate_hz
        if not hints.rate_hz and (average.is_usual or average.allows(likely_hz or 0)):
            raise StationError(
                f"{name}: its rows are {rate.nominal():g} a second in bursts and {average.hz:.3g} on "
                "average; give the rate at which they were sampled with --rate"
            )
    if rate.hz < SLOWEST_HZ * (1 - RATE_SLACK):
        raise WrongKind(
            f"{name} has a row every {format_duration(SECOND / rate.hz)}, too slow for samples of waves: "
            "for a series of wave heights use `station import`, or check the unit of its times"
        )
    if rate.hz > FASTEST_HZ:
        raise StationError(f"{name}: its times give over {FASTEST_HZ:g} samples a second; check their unit")
    if hints.rate_hz and not rate.allows(hints.rate_hz, RATE_SLACK):
        raise StationError(
            f"{name}: its times give {rate.nominal():g} Hz, but --rate says {hints.rate_hz:g}; "
            "leave --rate out"
        )
    if not hints.rate_hz and (each := cadence.rows_per_stamp(rows["time_us"], rate)) > 1:
        raise StationError(
            f"{name}: every time has {each} rows, as if it held several buoys; keep one to a file, or "
            f"give --rate {rate.nominal():g} if they are samples of one"
        )
    return hints.rate_hz or rate.nominal(likely_hz)
