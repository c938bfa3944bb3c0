"""Tables of samples as even batches: sorted, without repeats, at the coarsest scale that loses nothing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from drivers import Batch, Signal
from station.errors import StationError
from station.formats.hints import FASTEST_HZ, SLOWEST_HZ, Hints
from station.formats.readers.sample_table import FINEST_SCALE, SampleTable, Values
from station.formats.readers.waves21 import RAW_RATE_HZ
from station.formats.samples.cadence import (
    RATE_SLACK,
    Rate,
    is_regular,
    measure_cadence,
    measure_rate,
    other_rate,
    rows_to_a_stamp,
    sparse_average,
)
from station.formats.samples.grid import Grid, UnevenTimes
from station.formats.samples.joining import check_alike, without_strays
from station.formats.samples.repeats import one_for_each_place, without_second_copies
from station.formats.samples.spool import Spool, Stamped
from station.formats.source import WrongKind
from station.times import format_duration, format_time

MOST_CONFLICTS = 0.05


def table_batches(
    tables: Sequence[SampleTable], hints: Hints, advance: Callable[[float], None]
) -> Iterator[Batch]:
    """The samples of dated tables together, or of one undated table from time 0.

    `advance` hears what share of the rows has been handed over.
    """
    first = tables[0]
    with Spool(len(first.signal.channels)) as spool:
        rate_hz = None if first.timing.columns else _undated_rate(first, hints)
        divisor = FINEST_SCALE // 100 if first.in_lengths else 1
        rates: list[tuple[SampleTable, Rate]] = []
        for table in tables:
            check_alike(first.table.source, first.signal, table.table.source, table.signal)
            for index, values in enumerate(table.values()):
                while divisor > 1 and (values.raw % divisor).any():
                    divisor //= 10
                if not rate_hz and index == 0 and (rate := _own_rate(values)):
                    rates.append((table, rate))
                    _check_same_rate(rates[0], rates[-1])
                time_us = np.rint(values.time_us * (1e6 / rate_hz)) if rate_hz else values.time_us
                spool.add(time_us.astype(np.int64, copy=False), values.raw, values.status)
        signal = replace(first.signal, rate_hz=rate_hz or 0.0, scale=first.signal.scale / divisor)
        name = str(first.table.source) + " and the other files" * (len(tables) > 1)
        try:
            batches = _gridded(spool, signal, divisor, name, hints, advance)
            yield from without_strays(batches, lambda line: hints.notify(f"{name}: {line}"))
        except UnevenTimes as error:
            raise StationError(
                f"{name}: {error}, so the rate changes or two logs overlap; give each part by itself"
                + ", or --timezone if the clocks were put back" * first.timing.assumed_utc
            ) from None


def _gridded(
    spool: Spool, signal: Signal, divisor: int, name: str, hints: Hints, advance: Callable[[float], None]
) -> Iterator[Batch]:
    windows = map(without_second_copies, spool.windows())
    if (opening := next(windows, None)) is None:
        return
    _check_one_log(opening)
    signal = replace(signal, rate_hz=signal.rate_hz or _stamped_rate(opening, signal, name, hints))
    regular = is_regular(opening["time_us"], opening["raw"], signal.period_us)
    grid, kept, conflicts, example_us = None, 0, 0, 0
    for window in chain([opening], windows):
        if other := other_rate(window["time_us"], window["raw"], signal.rate_hz):
            raise UnevenTimes(
                f"the times from {format_time(other[0])} on give {other[1].nominal():g} Hz and others do not"
            )
        rows, differing_us = one_for_each_place(window, signal.period_us, regular)
        if len(differing_us):
            conflicts, example_us = conflicts + len(differing_us), example_us or int(differing_us[0])
        if len(differing_us) > max(MOST_CONFLICTS * len(rows), 2):
            raise _twice(conflicts, example_us)
        grid = grid or Grid(signal, measure_cadence(rows["time_us"], signal.period_us, regular), divisor)
        yield from grid.feed(rows)
        kept += len(rows)
        advance(kept / spool.rows)
    assert grid
    yield from grid.finish()
    if kept < spool.rows:
        differing = f", {conflicts} of them with another value, the first at {format_time(example_us)}"
        hints.notify(
            f"{name}: left out {spool.rows - kept} rows that repeat a time{differing * bool(conflicts)}"
        )


def _check_one_log(rows: Stamped) -> None:
    """Two logs of the same times would otherwise pass for one of twice the rate, coarsely stamped."""
    again = (np.diff(rows["time_us"]) == 0) & rows["opens"][1:] & (rows["status"][1:] == 0)
    if again.sum() > max(MOST_CONFLICTS * len(rows), 2):
        raise _twice(int(again.sum()), int(rows["time_us"][again.argmax()]))


def _twice(times: int, first_us: int) -> UnevenTimes:
    return UnevenTimes(f"{times} times from {format_time(first_us)} on come twice with different samples")


def _undated_rate(table: SampleTable, hints: Hints) -> float:
    rate_hz = RAW_RATE_HZ if table.is_raw else hints.rate_hz
    if rate_hz is None and not table.signal.analogue:
        raise table.table.refusal("it has no times to give its rate; give the samples a second with --rate")
    return rate_hz or hints.counter.rate_hz


def _own_rate(values: Values) -> Rate | None:
    """The rate of one file, if its first rows are in order, or very nearly."""
    steps = np.diff(values.time_us)
    astray = min((steps < 0).sum(), (steps > 0).sum())
    if len(steps) < 8 or astray > 0.01 * len(steps) or (astray and not steps.all()):
        return None
    if astray:
        order = np.unique(values.time_us, return_index=True)[1]
    else:
        order = np.argsort(values.time_us, kind="stable")
    return measure_rate(values.time_us[order], values.raw[order])


def _check_same_rate(first: tuple[SampleTable, Rate], other: tuple[SampleTable, Rate]) -> None:
    if not first[1].allows(other[1].hz, RATE_SLACK + other[1].doubt):
        signals = [
            (table.table.source, replace(table.signal, rate_hz=rate.nominal()))
            for table, rate in (first, other)
        ]
        check_alike(*signals[0], *signals[1])


def _stamped_rate(rows: Stamped, signal: Signal, name: str, hints: Hints) -> float:
    likely_hz = hints.rate_hz or (hints.counter.rate_hz if signal.analogue else None)
    rate = measure_rate(rows["time_us"], rows["raw"])
    if rate is None or rate.doubt >= 1:
        if likely_hz is None or len(rows) > 60 * likely_hz:
            raise StationError(
                f"{name}: its times are too few or too coarse to give a rate; "
                "give --rate, with --column time=none and --start"
            )
        return likely_hz
    if average := sparse_average(rows["time_us"], rate):
        if hints.rate_hz and average.allows(hints.rate_hz):
            return hints.rate_hz
        if not hints.rate_hz and (average.is_usual or average.allows(likely_hz or 0)):
            raise StationError(
                f"{name}: its rows are {rate.nominal():g} a second in bursts and {average.hz:.3g} on "
                "average; give the rate at which they were sampled with --rate"
            )
    if rate.hz < SLOWEST_HZ * (1 - RATE_SLACK):
        raise WrongKind(
            f"{name} has a row every {format_duration(1e6 / rate.hz)}, too slow for samples of waves: for a "
            "series of wave heights use `station import`, or check the unit of its times"
        )
    if rate.hz > FASTEST_HZ:
        raise StationError(f"{name}: its times give over {FASTEST_HZ:g} samples a second; check their unit")
    if hints.rate_hz and not rate.allows(hints.rate_hz, RATE_SLACK):
        raise StationError(
            f"{name}: its times give {rate.nominal():g} Hz, but --rate says {hints.rate_hz:g}; "
            "leave --rate out"
        )
    if not hints.rate_hz and (each := rows_to_a_stamp(rows["time_us"], rate)) > 1:
        raise StationError(
            f"{name}: every time has {each} rows, as if it held several buoys; keep one to a file, or "
            f"give --rate {rate.nominal():g} if they are samples of one"
        )
    return hints.rate_hz or rate.nominal(*filter(None, [likely_hz]))
