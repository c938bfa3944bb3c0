"""Runs quality control on a batch of records, and groups the repaired records for measuring.

A large batch is taken in sub-batches, which bounds the memory. Within one, the clean records are handled all
together as arrays, and only the doubtful ones are examined singly.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import remove_baseline
from station.waves.quality.examination import examine
from station.waves.quality.screen import plainly_clean
from station.waves.quality.severities import Severities, half_ranks, judge_by_severities, severities
from station.waves.quality.verdict import GOOD, MISSING, Verdict
from station.waves.recipe import Recipe
from station.waves.spectra import FEWEST_SAMPLES

SUB_BATCH_SAMPLES = 1 << 18


@dataclass(frozen=True, eq=False)
class RecordGroup:
    """Records that can be measured together: either all are complete, or all have stretches left out."""

    rows: Indices  # in the whole batch
    centred_m: Floats  # the repaired records, less their mean and trend; zero where a sample is left out
    usable: Mask | None  # the samples that are not left out; None if the records are complete
    repaired: Mask | None  # the samples that were filled in; None if there are none


@dataclass(frozen=True, eq=False)
class SubBatch:
    """Consecutive records of a batch, after quality control."""

    rows: slice
    verdicts: dict[int, Verdict]  # by row of the whole batch; a plainly clean record has none
    groups: list[RecordGroup]  # a record with too few usable samples is in none
    severities: Severities | None  # None if the rules did not need them


def as_records(values: ArrayLike, name: str) -> Floats:
    """Convert an argument to records x samples, with NaN for masked values. Errors call it `name`."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    records = np.atleast_2d(np.asarray(values, dtype=float))
    if records.ndim > 2:
        raise ValueError(f"{name} must be one record or records x samples, not {records.ndim} dimensions")
    if (samples := records.shape[1]) < FEWEST_SAMPLES:
        raise ValueError(f"a record needs at least {FEWEST_SAMPLES} samples, and {name} has {samples}")
    return np.ascontiguousarray(records)


def checked_sub_batches(elevation_m: Floats, rate_hz: float, recipe: Recipe) -> Iterator[SubBatch]:
    """Yield the batch in order, in parts of about equal size. No record's result depends on the others."""
    parts = max(math.ceil(elevation_m.size / SUB_BATCH_SAMPLES), 1)
    size = max(math.ceil(len(elevation_m) / parts), 1)
    for first in range(0, len(elevation_m), size):
        raw_m = elevation_m[first : first + size]
        centred_m = remove_baseline(raw_m)
        table = severities(raw_m, rate_hz, recipe.resolution_m) if recipe.rules == "csir" else None
        if table is None:
            clean = plainly_clean(raw_m, centred_m, rate_hz, recipe.resolution_m)
        else:  # one missing sample makes the whole of its centred record NaN
            clean = np.isfinite(centred_m[:, 0]) & (half_ranks(table) == GOOD).all(axis=1)
        verdicts = {
            i: _judge(raw_m[i], None if table is None else table[i], rate_hz, recipe)
            for i in np.flatnonzero(~clean).tolist()
        }
        by_row = {first + i: verdict for i, verdict in verdicts.items()}
        groups = list(_groups(centred_m, verdicts, first))
        yield SubBatch(slice(first, first + len(raw_m)), by_row, groups, table)


def _judge(raw_m: Floats, table: Severities | None, rate_hz: float, recipe: Recipe) -> Verdict:
    """Judge one record by its severities if they are given, and otherwise by the station's own rules."""
    present = int(np.isfinite(raw_m).sum())
    if 2 * present < len(raw_m):
        verdict = Verdict.initial(raw_m)
        verdict.add_reason(MISSING, "too_few_samples", f"only {present} of {len(raw_m)} samples arrived")
        return verdict
    if table is None:
        return examine(raw_m, rate_hz, recipe.resolution_m)
    return judge_by_severities(raw_m, table, rate_hz)


def _groups(centred_m: Floats, verdicts: dict[int, Verdict], first: int) -> Iterator[RecordGroup]:
    """Write the repaired records into `centred_m`. Yield the complete records, then those with gaps."""
    rows, complete = first + np.arange(len(centred_m)), np.ones(len(centred_m), bool)
    repaired = np.zeros(centred_m.shape, bool) if any(v.repaired.any() for v in verdicts.values()) else None
    with_gaps: dict[int, Mask] = {}
    for i, verdict in verdicts.items():
        usable = np.isfinite(verdict.repaired_m)
        complete[i] = usable.all()
        centred_m[i] = remove_baseline(verdict.repaired_m, None if complete[i] else usable)
        if repaired is not None:
            repaired[i] = verdict.repaired
        if not complete[i] and verdict.rank != MISSING and usable.sum() >= FEWEST_SAMPLES // 2:
            with_gaps[i] = usable
    if complete.any():
        part = slice(None) if complete.all() else complete  # a slice avoids a copy
        yield RecordGroup(rows[part], centred_m[part], None, None if repaired is None else repaired[part])
    if some := list(with_gaps):
        usable = np.stack(list(with_gaps.values()))
        yield RecordGroup(rows[some], centred_m[some], usable, None if repaired is None else repaired[some])
