"""Records taken a lot at a time, judged, mended and levelled: what every analysis starts from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Indices, Mask
from station.waves.csir_rules import judge_by_severities
from station.waves.quality.examination import examine
from station.waves.quality.screen import plainly_clean
from station.waves.quality.severities import Severities, half_ranks, severities
from station.waves.quality.verdict import MISSING, Verdict
from station.waves.recipe import Recipe
from station.waves.spectra import levelled

FEWEST_SAMPLES = 16
LOT_SAMPLES = 1 << 18  # bounds the memory


@dataclass(frozen=True, eq=False)
class Group:
    """Records that can be measured together. `usable` is None if they are whole."""

    rows: Indices
    level: Floats
    usable: Mask | None
    repaired: Mask | None


@dataclass(frozen=True, eq=False)
class Lot:
    """`verdicts` holds, by row of the batch, the records that are not simply good."""

    rows: slice
    verdicts: dict[int, Verdict]
    groups: list[Group]
    severities: Severities | None  # if the rules needed them


def as_records(values: ArrayLike, name: str) -> Floats:
    """Records x samples, with NaN for what is masked."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    records = np.atleast_2d(np.asarray(values, dtype=float))
    if records.ndim > 2:
        raise ValueError(f"{name} must be one record or records x samples, not {records.ndim} dimensions")
    if records.shape[1] < FEWEST_SAMPLES:
        raise ValueError(
            f"a record needs at least {FEWEST_SAMPLES} samples, and {name} has {records.shape[1]}"
        )
    return np.ascontiguousarray(records)


def lots(elevation_m: Floats, rate_hz: float, recipe: Recipe) -> Iterator[Lot]:
    """The batch in order. No record's result depends on the others."""
    count = -(-elevation_m.size // LOT_SAMPLES)
    size = -(-len(elevation_m) // max(count, 1))
    for first in range(0, len(elevation_m), max(size, 1)):
        raw = elevation_m[first : first + size]
        level = levelled(raw)
        table = severities(raw, rate_hz, recipe.resolution_m) if recipe.rules == "csir" else None
        if table is None:
            clean = plainly_clean(raw, level, rate_hz, recipe.resolution_m)
        else:
            clean = np.isfinite(level[:, 0]) & ~half_ranks(table).any(axis=1)
        verdicts = {
            i: _verdict(raw[i], None if table is None else table[i], rate_hz, recipe)
            for i in np.flatnonzero(~clean).tolist()
        }
        by_row = {first + i: verdict for i, verdict in verdicts.items()}
        yield Lot(slice(first, first + len(raw)), by_row, list(_groups(level, verdicts, first)), table)


def _verdict(raw: Floats, table: Severities | None, rate_hz: float, recipe: Recipe) -> Verdict:
    if 2 * (present := int(np.isfinite(raw).sum())) < len(raw):
        verdict = Verdict.on(raw)
        verdict.note(MISSING, "too_few_samples", f"only {present} of {len(raw)} samples arrived")
        return verdict
    if table is None:
        return examine(raw, rate_hz, recipe.resolution_m)
    return judge_by_severities(raw, table, rate_hz)


def _groups(level: Floats, verdicts: dict[int, Verdict], first: int) -> Iterator[Group]:
    rows, whole = first + np.arange(len(level)), np.ones(len(level), bool)
    repaired = np.zeros(level.shape, bool) if any(v.repaired.any() for v in verdicts.values()) else None
    broken: dict[int, Mask] = {}
    for i, verdict in verdicts.items():
        usable = np.isfinite(verdict.mended_m)
        whole[i] = usable.all()
        level[i] = levelled(verdict.mended_m, None if whole[i] else usable)
        if repaired is not None:
            repaired[i] = verdict.repaired
        if not whole[i] and verdict.rank != MISSING and usable.sum() >= FEWEST_SAMPLES // 2:
            broken[i] = usable
    if whole.any():
        part = slice(None) if whole.all() else whole
        yield Group(rows[part], level[part], None, None if repaired is None else repaired[part])
    if some := list(broken):
        usable = np.stack(list(broken.values()))
        yield Group(rows[some], level[some], usable, None if repaired is None else repaired[some])
