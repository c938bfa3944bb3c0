"""The samples of a single record: a whole file for `station analyse`, or a stored record for its plot."""

from collections.abc import Iterable

import numpy as np

from drivers import Batch, Signal
from station.array_types import Floats
from station.errors import StationError
from station.processing.rows import analyse_cuts, failure_of
from station.records import Json, Kind
from station.store.arrays import StoredSpectrum
from station.store.queries import record_json
from station.store.tables import QARTOD_FLAGS
from station.tape.folder import Tape
from station.tape.samples import Samples, merge
from station.tape.trace import CutRecords, Trace
from station.times import SECOND, parse_time
from station.waves import Recipe

LEAST_SAMPLES = 16
MOST_SAMPLES = 2_000_000  # eleven days at 2 Hz


def one_cut(batches: Iterable[Batch], name: str) -> tuple[Signal, int, CutRecords]:
    """Return the signal, the first sample's time, and all the samples with their gaps.

    Raises StationError, naming the file by `name`, if there are too few or too many samples for a record.
    """
    pieces: list[Samples] = []
    count, start_us, end_us = 0, 0, 0
    for batch in filter(len, batches):
        start_us = min(start_us, batch.time_of(0)) if pieces else batch.time_of(0)
        end_us = max(end_us, batch.time_of(len(batch))) if pieces else batch.time_of(len(batch))
        pieces.append(Samples.of(batch))
        count = round((end_us - start_us) / batch.signal.period_us)
        if count > MOST_SAMPLES:
            raise StationError(
                f"{name} spans over {MOST_SAMPLES:,} samples, too many for one record: use `station replay`"
            )
    if count < LEAST_SAMPLES:
        raise StationError(
            f"{name} has {count} samples, and a record needs at least {LEAST_SAMPLES}: give a longer file"
        )
    signal = pieces[0].signal
    return signal, start_us, Trace(merge(pieces), signal, count).cut([start_us], count)


def one_record(cuts: CutRecords, signal: Signal, start_us: int, recipe: Recipe) -> Json:
    """Analyse a cut, and return it as `station show --json` would. A start of 0 means an unknown time."""
    (record,) = analyse_cuts(cuts, signal.rate_hz, recipe)
    if failure := failure_of(record):
        raise StationError(f"{failure}: try again, with a shorter file if memory is short")
    quality = record.values["judged"]
    row = record.values | {"start": start_us, "kind": Kind.IMPORTED}
    row |= {"quality": quality, "qartod": QARTOD_FLAGS[quality]}
    spectrum = record.spectrum and StoredSpectrum.of(record.spectrum).json()
    return record_json(row) | {"spectrum": spectrum} | ({} if start_us else {"start": None})


def cut_again(tape: Tape, record: Json, heave_m: Floats) -> CutRecords | None:
    """Cut a stored record from the tape again, for its north and west, which the database does not hold.

    Args:
        tape: The station's tape.
        record: The record, as in JSON.
        heave_m: Its stored samples.

    Returns:
        The cut, or None if the tape no longer has those samples with their north and west.
    """
    start_us, count = parse_time(record["data_start"]), len(heave_m)
    longest_us = round((1.02 * count / record["rate_hz"] + 1) * SECOND)  # a slow crystal stretches a record
    sets = tape.read(start_us - SECOND, start_us + longest_us).samples
    for samples in sets:
        cuts = Trace(sets, samples.signal, count).cut([start_us], count)
        if cuts.north_m is not None and np.allclose(cuts.heave_m[0], heave_m, equal_nan=True):
            return cuts
    return None
