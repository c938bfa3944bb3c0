"""The formulas of the parameters that come from a record's single waves, or directly from its samples.

To add one, put its formula in the dictionary that `wave_parameters` or `surface_parameters` returns, under
the name of its row in parameters.py. A formula works on a group of records at once, and gives an array with a
value for each.

A wave runs from one zero-up-crossing of the surface to the next.
"""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import remove_baseline, shape_moments

GROUP_SIZES = (2, 3, 4, 5)
_GROUP_NAMES = [f"group{size}_{unit}" for unit in ("m", "s") for size in GROUP_SIZES]


@dataclass(frozen=True, eq=False)
class Waves:
    """The waves of each record in order (records x waves).

    A place with no wave holds zeros. Such places stand for waves that were left out, and pad the rows.
    """

    crest_m: Floats  # above the mean level
    trough_m: Floats  # below the mean level, as a positive number
    period_s: Floats
    measured: Mask  # true for a wave that has no repaired sample

    @property
    def height_m(self) -> Floats:
        return self.crest_m + self.trough_m


def wave_parameters(waves: Waves, hm0_m: Floats) -> dict[str, Floats]:
    """Return the heights, periods and groups of each record's waves, by the names in parameters.py.

    Every complete wave counts, repaired or not. Faults are likeliest in the highest waves, so leaving those
    waves out would lower the extremes.
    """
    height_m, rows = waves.height_m, np.arange(len(hm0_m))
    count = np.count_nonzero(height_m, axis=1)
    count_or_nan = np.where(count > 0, count, np.nan)
    ranked_m = np.sort(height_m, axis=1)[:, ::-1]
    total_m = np.cumsum(ranked_m, axis=1)

    def highest(part: int) -> tuple[Indices, Floats]:
        """Return the number of waves in the highest 1/`part` of each record, and their mean height."""
        taken = np.maximum((count + part // 2) // part, 1)
        return taken, np.where(count > 0, total_m[rows, taken - 1] / taken, np.nan)

    (_, h110_m), (third, h13_m) = highest(10), highest(3)
    in_third = height_m >= ranked_m[rows, third - 1][:, None]
    tallest = height_m.argmax(axis=1)
    one_or_nan = np.where(count > 0, 1, np.nan)
    crests_m, troughs_m = np.sort(waves.crest_m, axis=1), np.sort(waves.trough_m, axis=1)
    crest_m = crests_m[:, -1] * one_or_nan
    h1_m = crest_m + troughs_m[:, -1]
    h2_m = np.where(count > 1, crests_m[:, -2] + troughs_m[:, -2], np.nan)
    log_count = np.log(np.where(count > 1, count, np.nan))
    root, square = np.sqrt(2 * log_count), log_count**2
    elapsed_s = np.cumsum(waves.period_s, axis=1)
    return {
        "hmax_m": height_m[rows, tallest] * one_or_nan,
        "hmax_repaired": ~waves.measured[rows, tallest] * one_or_nan,
        "thmax_s": waves.period_s[rows, tallest] * one_or_nan,
        "h110_m": h110_m,
        "h13_m": h13_m,
        "t13_s": _total(waves.period_s * in_third) / np.where(count > 0, in_third.sum(axis=1), np.nan),
        "hmean_m": total_m[:, -1] / count_or_nan,
        "hrms_m": np.sqrt(_total(height_m * height_m) / count_or_nan),
        "tmean_s": elapsed_s[:, -1] / count_or_nan,
        "waves": count.astype(float),
        "crest_m": crest_m,
        "h1_m": h1_m,
        "h2_m": h2_m,
        # Tucker's constants, from the expected largest and second largest of N Rayleigh amplitudes. With
        # Euler's constant g, 0.289 is g/2 and 0.211 is (1 - g)/2. Some texts misprint the second as 0.289.
        "tucker_hs_m": 2 * h1_m / (root * (1 + 0.289 / log_count - 0.247 / square)),
        "tucker_h2_hs_m": 2 * h2_m / (root * (1 - 0.211 / log_count - 0.103 / square)),
        "hmax_rayleigh_m": hm0_m * np.sqrt(log_count / 2) * (1 + np.euler_gamma / (2 * log_count)),
        **_group_parameters(np.where(height_m > 0, height_m, -np.inf), waves.period_s, elapsed_s, hm0_m),
    }


def surface_parameters(centred_m: Floats, usable: Mask | None, unseen_m2: Floats) -> dict[str, Floats]:
    """Return the statistics of each record's samples. Those that are not usable must be zero.

    `unseen_m2` is the sum, for each record, of the variances that the samples filled into it miss.
    """
    count = centred_m.shape[1] if usable is None else usable.sum(axis=1)
    sigma_m, skewness, kurtosis = shape_moments(centred_m, count)
    return {
        "hsigma_m": 4 * np.sqrt(sigma_m**2 + unseen_m2 / count),
        "skewness": skewness,
        "kurtosis": kurtosis,
    }


def _total(values: Floats) -> Floats:
    """Sum each row in order, so that its padding, which depends on the batch, cannot change the rounding."""
    return np.cumsum(values, axis=1)[:, -1]


def _group_parameters(
    height_m: Floats, period_s: Floats, elapsed_s: Floats, hm0_m: Floats
) -> dict[str, Floats]:
    """Return the mean height and period of the highest groups, and the longest run of waves above Hm0.

    `height_m` is minus infinity where there is no wave, and `elapsed_s` is the running sum of `period_s`.
    """
    rows, sizes = np.arange(len(height_m)), np.array(GROUP_SIZES)[:, None]
    first, highest_m = np.empty((len(sizes), len(rows)), np.intp), np.empty((len(sizes), len(rows)))
    total_m = height_m
    for i, size in enumerate(GROUP_SIZES):
        total_m = total_m[:, :-1] + height_m[:, size - 1 :]
        first[i] = at = total_m.argmax(axis=1)
        highest_m[i] = total_m[rows, at]
    lasted_s = elapsed_s[rows, first + sizes - 1] - elapsed_s[rows, first] + period_s[rows, first]
    count = np.where(highest_m > 0, sizes, np.nan)
    groups = dict(zip(_GROUP_NAMES, [*highest_m / count, *lasted_s / count], strict=True))
    place = np.arange(1, height_m.shape[1] + 1)
    last_low = np.maximum.accumulate(np.where(height_m > hm0_m[:, None], 0, place), axis=1)
    return groups | {"longest_run": (place - last_low).max(axis=1).astype(float)}


def single_waves(repaired_m: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Return the height in metres and the period in seconds of each complete wave of one record, in order.

    Args:
        repaired_m: A row of `Analysis.repaired_m`, which is NaN where a stretch was left out.
        rate_hz: The sampling rate in hertz.
    """
    usable = np.isfinite(repaired_m)[None]
    waves = find_waves(remove_baseline(repaired_m[None], usable), rate_hz, usable)
    whole = waves.height_m > 0
    return waves.height_m[whole], waves.period_s[whole]


def locate_highest_wave(elevation_m: Floats, rate_hz: float) -> tuple[slice, float] | None:
    """Return the samples and the height in metres of one record's highest complete wave, if it has one.

    >>> locate_highest_wave(np.array([-1.0, 1, -1, 2, 3, -5, 1]), rate_hz=2)
    (slice(3, 6, None), 8.0)
    """
    usable = np.isfinite(elevation_m)[None]
    if not usable.any():
        return None
    centred_m = remove_baseline(elevation_m[None], usable)
    height_m = find_waves(centred_m, rate_hz, usable).height_m[0]
    below = centred_m[0] < 0
    firsts, i = (np.flatnonzero(below[:-1] > below[1:]) + 1).tolist(), height_m.argmax()
    return (slice(firsts[i], firsts[i + 1]), float(height_m[i])) if height_m[i] > 0 else None


def find_waves(
    centred_m: Floats, rate_hz: float, usable: Mask | None = None, repaired: Mask | None = None
) -> Waves:
    """Find every complete wave in a batch of records.

    Args:
        centred_m: The elevations about the mean level, in metres (records x samples).
        rate_hz: The sampling rate in hertz.
        usable: The samples that can be used, or None for all. A wave that touches any other is left out.
        repaired: The samples that were filled in, if any. A wave that touches one is not `measured`.

    Returns:
        The waves. Crossing times are interpolated between samples, but crests and troughs are not.

    Example:
        >>> waves = find_waves(np.array([[-1.0, 1, 2, -3, -1, 1]]), rate_hz=2)
        >>> float(waves.height_m[0, 0]), float(waves.period_s[0, 0])
        (5.0, 2.0)
    """
    records, samples = centred_m.shape
    flat = centred_m.reshape(-1)  # the records end to end, so that one pass finds all their crossings
    below = flat < 0
    rising = below[:-1] > below[1:]
    rising[samples - 1 :: samples] = False  # from the end of one record to the start of the next
    before = np.flatnonzero(rising)  # the sample before each crossing
    first, row = before + 1, before // samples
    counts = np.bincount(row, minlength=records)
    width = max(int(counts.max()), max(GROUP_SIZES))
    if len(before) == 0:
        nothing = np.zeros((records, width))
        return Waves(nothing, nothing, nothing, nothing > 0)
    low = flat[before]
    time = before - row * samples + low / (low - flat[first])  # of each crossing, in samples
    complete = np.append(row[1:] == row[:-1], False)  # a record's last crossing starts no complete wave

    def touches(mask: Mask) -> Mask:
        """Whether each wave, or the sample on either side of it, is marked."""
        marks = mask.reshape(-1)
        return np.asarray(np.logical_or.reduceat(marks, first) | marks[before] | marks[np.roll(first, -1)])

    if usable is not None:
        complete &= ~touches(~usable)
    place = np.arange(len(row)) + (np.arange(records) * width - (np.cumsum(counts) - counts))[row]

    def as_table(values: Floats | Mask) -> Floats:
        table = np.zeros(records * width)
        table[place] = values * complete
        return table.reshape(records, width)

    crest_m = as_table(np.maximum.reduceat(flat, first))
    trough_m = as_table(-np.minimum.reduceat(flat, first))
    period_s = as_table(np.diff(time, append=0) / rate_hz)
    measured = trough_m > 0 if repaired is None else as_table(~touches(repaired)) > 0
    return Waves(crest_m, trough_m, period_s, measured)
