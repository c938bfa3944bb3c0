"""Zero-up-crossing waves and their statistics."""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Indices, Mask

GROUP_SIZES = (2, 3, 4, 5)


@dataclass(frozen=True, eq=False)
class Waves:
    """The waves of each record in order (records x waves). A place without a wave holds zeros."""

    crest_m: Floats
    trough_m: Floats
    period_s: Floats
    measured: Mask  # a wave that has no mended sample

    @property
    def height_m(self) -> Floats:
        return self.crest_m + self.trough_m


def find_waves(
    level: Floats, rate_hz: float, usable: Mask | None = None, mended: Mask | None = None
) -> Waves:
    """Every whole wave of records about zero. One that touches an unusable sample is left out."""
    records, samples = level.shape
    flat = level.reshape(-1)
    below = flat < 0
    rising = below[:-1] > below[1:]
    rising[samples - 1 :: samples] = False
    before = np.flatnonzero(rising)
    first, row = before + 1, before // samples
    counts = np.bincount(row, minlength=records)
    width = max(int(counts.max()), max(GROUP_SIZES))
    if len(before) == 0:
        nothing = np.zeros((records, width))
        return Waves(nothing, nothing, nothing, nothing > 0)
    low = flat[before]
    time = before - row * samples + low / (low - flat[first])
    whole = np.append(row[1:] == row[:-1], False)

    def touches(mask: Mask) -> Mask:
        marks = mask.reshape(-1)
        return np.asarray(np.logical_or.reduceat(marks, first) | marks[before] | marks[np.roll(first, -1)])

    if usable is not None:
        whole &= ~touches(~usable)
    place = np.arange(len(row)) + (np.arange(records) * width - (np.cumsum(counts) - counts))[row]

    def lay_out(values: Floats | Mask) -> Floats:
        table = np.zeros(records * width)
        table[place] = values * whole
        return table.reshape(records, width)

    crest_m, trough_m = lay_out(np.maximum.reduceat(flat, first)), lay_out(-np.minimum.reduceat(flat, first))
    period_s = lay_out(np.diff(time, append=0) / rate_hz)
    return Waves(crest_m, trough_m, period_s, (trough_m if mended is None else lay_out(~touches(mended))) > 0)


def wave_parameters(waves: Waves, hm0_m: Floats) -> dict[str, Floats]:
    """Heights, periods and groups. Extremes and groups come only from waves that were wholly measured."""
    height_m, rows = waves.height_m, np.arange(len(hm0_m))
    count = np.count_nonzero(height_m, axis=1)
    ranked_m = np.sort(height_m, axis=1)[:, ::-1]
    total_m = np.cumsum(ranked_m, axis=1)
    some = np.where(count > 0, count, np.nan)

    def highest(part: int) -> tuple[Indices, Floats]:
        taken = np.maximum((count + part // 2) // part, 1)
        return taken, np.where(count > 0, total_m[rows, taken - 1] / taken, np.nan)

    third, h13_m = highest(3)
    in_third = height_m >= ranked_m[rows, third - 1][:, None]
    measured_m = height_m * waves.measured
    tallest = measured_m.argmax(axis=1)
    any_measured = np.where(waves.measured[rows, tallest], 1, np.nan)
    crest_m = (waves.crest_m * waves.measured).max(axis=1) * any_measured
    h1_m = crest_m + (waves.trough_m * waves.measured).max(axis=1)
    log_count = np.log(np.where(count > 1, count, np.nan))
    return {
        "hmax_m": measured_m[rows, tallest] * any_measured,
        "thmax_s": waves.period_s[rows, tallest] * any_measured,
        "h110_m": highest(10)[1],
        "h13_m": h13_m,
        "t13_s": _total(waves.period_s * in_third) / np.where(count > 0, in_third.sum(axis=1), np.nan),
        "hmean_m": total_m[:, -1] / some,
        "hrms_m": np.sqrt(_total(height_m * height_m) / some),
        "tmean_s": _total(waves.period_s) / some,
        "waves": count.astype(float),
        "crest_m": crest_m,
        "h1_m": h1_m,
        "tucker_hs_m": 2 * h1_m / (np.sqrt(2 * log_count) * (1 + 0.289 / log_count - 0.247 / log_count**2)),
        "hmax_rayleigh_m": hm0_m * np.sqrt(log_count / 2) * (1 + np.euler_gamma / (2 * log_count)),
        **_groups(np.where(waves.measured, height_m, np.nan), hm0_m),
    }


def _total(values: Floats) -> Floats:
    # In order, so that the padding, which depends on the batch, cannot change the rounding.
    return np.cumsum(values, axis=1)[:, -1]


def _groups(height_m: Floats, hm0_m: Floats) -> dict[str, Floats]:
    groups, total_m = {}, height_m
    for size in GROUP_SIZES:
        total_m = total_m[:, :-1] + height_m[:, size - 1 :]
        groups[f"group{size}_m"] = np.fmax.reduce(total_m, axis=1) / size
    place = np.arange(1, height_m.shape[1] + 1)
    last_low = np.maximum.accumulate(np.where(height_m > hm0_m[:, None], 0, place), axis=1)
    return groups | {"longest_run": (place - last_low).max(axis=1).astype(float)}
