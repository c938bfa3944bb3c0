"""Charts of the waves themselves: the live heave, and a record's spectrum and directions."""

from dataclasses import replace

import numpy as np

from station.array_types import Floats
from station.console.charts.chart import (
    COMPASS,
    GAP_STEPS,
    Axis,
    Chart,
    height_axis,
    highest,
    runs_of,
    time_axis,
    value_axis,
)
from station.console.formatting import number, when
from station.records import Json
from station.store.arrays import StoredSpectrum
from station.tape.samples import Samples
from station.waves.north import band_turn_deg, north_of

MOST_DRAWN = 1500  # points of a line, or bands of one style
SPECTRUM_PROBES = 200  # at the most


def heave_chart(samples: Samples, span_us: int) -> Chart:
    """Chart the heave as it was received, before any test, over the `span_us` up to the last sample."""
    times, heave_m = samples.time_us.astype(float), samples.metres()[:, 0]
    last_us, period_us = int(samples.time_us[-1]), samples.signal.period_us
    gaps = np.flatnonzero(np.diff(times) > GAP_STEPS * period_us) + 1
    times, heave_m = np.insert(times, gaps, times[gaps] - period_us), np.insert(heave_m, gaps, np.nan)
    summary = f"Heave up to {when(last_us, '%H:%M:%S %Z')}"
    chart = Chart(summary, time_axis(last_us - span_us, last_us), heave_axis(heave_m))
    for first, stop in runs_of(np.isnan(heave_m)):
        chart.add_band("missing", times[max(first - 1, 0)], times[min(stop, len(times) - 1)])
    chart.add_line("heave", *thinned(times, heave_m))
    if np.isfinite(heave_m[-1]):
        chart.add_mark("good", last_us, heave_m[-1])
    return chart


def spectrum_chart(spectrum: StoredSpectrum, record: Json) -> Chart:
    """Chart the density up to where it falls below 1 % of the peak, and at least up to 0.3 Hz."""
    frequency_hz, density = spectrum.frequency_hz, spectrum.density_m2_hz
    top = highest(density)
    energetic_hz = highest(frequency_hz[density > top / 100])
    x = value_axis(max(energetic_hz, 0.3), steps=8, thinned=True)
    chart = Chart(f"The spectrum, whose peak is {top:.3g} m²/Hz", x, value_axis(top, steps=4))
    shown = frequency_hz <= x.high
    chart.add_line("sea", *thinned(frequency_hz[shown], density[shown]), filled=True)
    step = 1 + shown.sum() // SPECTRUM_PROBES
    north, direction_deg = north_of(record), _shown_directions(spectrum, record)
    for i in np.flatnonzero(shown & (frequency_hz > 0) & np.isfinite(density))[::step]:
        text = f"{density[i]:.3g} m²/Hz"
        if north and np.isfinite(direction_deg[i]):
            text += f", from {direction_deg[i]:.0f}°, {north.label}"
        title = f"{frequency_hz[i]:.3f} Hz, {number(1 / frequency_hz[i], 1, 's')}"
        chart.add_probe(frequency_hz[i], density[i], title, text)
    return chart


def direction_chart(spectrum: StoredSpectrum, record: Json, x: Axis) -> Chart | None:
    """Chart the direction at each frequency. Returns None if the record has none."""
    north, direction_deg = north_of(record), _shown_directions(spectrum, record)
    if north is None or np.isnan(direction_deg).all():
        return None
    chart = Chart(f"The direction that the waves of each frequency come from, {north.label}", x, COMPASS)
    for frequency_hz, degrees in zip(spectrum.frequency_hz, direction_deg, strict=True):
        if frequency_hz <= x.high and np.isfinite(degrees):
            chart.add_mark("good", frequency_hz, degrees)
    return chart


def _shown_directions(spectrum: StoredSpectrum, record: Json) -> Floats:
    """Return the direction of each band, from the same north as the record's own. NaN where there is none."""
    if spectrum.direction_deg is None:
        return np.full(len(spectrum.frequency_hz), np.nan)
    return (spectrum.direction_deg + band_turn_deg(record)) % 360


def heave_axis(heave_m: Floats) -> Axis:
    """Return an axis that has ticks only at zero and at its two ends."""
    axis = height_axis(max(highest(abs(heave_m)), 0.1), steps=4, both_signs=True)
    return replace(axis, ticks=axis.ticks[:: len(axis.ticks) // 2])


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Reduce too many points to the lowest and highest of each group, so that no spike is lost."""
    if len(y) <= MOST_DRAWN:
        return x, y
    edges = np.linspace(0, len(y), MOST_DRAWN // 2, endpoint=False).astype(int)
    extremes = np.stack([np.fmin.reduceat(y, edges), np.fmax.reduceat(y, edges)], axis=1)
    return np.repeat(x[edges], 2), extremes.ravel()
