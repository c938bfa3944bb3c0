"""Charts of a record's samples: as they were received, and as the analysis mended them.

The database holds only the received samples and their flags, so the mended ones come from a new analysis
under the record's own settings. That is checked against what was stored.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import msgspec
import numpy as np

from station.array_types import Floats, Indices, Mask
from station.console.backend import Backend
from station.console.charts.chart import Axis, Chart, runs_of, time_axis
from station.console.charts.waves import MOST_DRAWN, heave_axis, thinned
from station.console.formatting import height, when
from station.records import Json
from station.store.arrays import StoredTrace
from station.times import SECOND, Span, parse_time
from station.waves import Analysis, Flag, Recipe, analyse
from station.waves.wave_by_wave_parameters import locate_highest_wave

MOST_STRIPS = 4
STRIP_SAMPLES = 512  # no more samples than this are drawn in one strip
MOST_MARKS = 12  # of one style on a strip; more would hide the trace
MOST_DOTS = 100  # with no more samples than this, each has a dot
FEWEST_SHOWN = 8  # samples, at the closest zoom
WAVES_AROUND = 3  # the zoom to the highest wave shows this many of its periods on each side
SAME_M = 0.005  # heights that differ by less are written alike
FLAG_STYLES = {Flag.SUSPECT: "suspect", Flag.FAIL: "bad", Flag.MISSING: "missing"}


class HighestWave(NamedTuple):
    """The highest complete wave of a trace."""

    samples: slice
    height_m: float


class TracePanel(NamedTuple):
    """One version of the samples, in strips, with the highest wave of its whole length."""

    strips: list[Chart]
    wave: HighestWave | None


class FlaggedRun(NamedTuple):
    """Successive samples that have the same flag."""

    start_us: int
    samples: int
    style: str
    around: Span  # for a zoom to it


@dataclass(frozen=True)
class TraceComparison:
    """What the macro in `templates/trace.html` draws."""

    received: TracePanel
    mended: TracePanel | None  # None if the analysis changed nothing, or could not be repeated
    caveat: str | None  # why the charts may not agree with the record's figures
    flagged: list[FlaggedRun]
    around_wave: Span | None  # for a zoom to the highest wave
    zoomed: bool


class _Clock(NamedTuple):
    """The times of a record's samples."""

    first_us: int
    period_us: float

    def time_us(self, index: float) -> int:
        return self.first_us + round(index * self.period_us)

    def around(self, first: int, stop: int, margin: int) -> Span:
        return Span(self.time_us(first - margin), self.time_us(stop + margin))

    def shown(self, zoom: Span | None, count: int) -> Indices:
        """Return the samples within a zoom. One that is too close, or beyond the record, is adjusted."""
        if zoom is None:
            return np.arange(count)
        first, stop = (round((time_us - self.first_us) / self.period_us) for time_us in zoom)
        first = max(min(first, count - FEWEST_SHOWN), 0)
        return np.arange(first, min(max(stop, first + FEWEST_SHOWN), count))


def compare_traces(
    backend: Backend, record: Json, trace: StoredTrace, zoom: Span | None = None
) -> TraceComparison:
    """Chart a record's samples as received and as mended, on one scale, each with its highest wave."""
    rate_hz, received_m = record["rate_hz"], trace.elevation_m
    clock = _Clock(parse_time(record["data_start"] or record["start"]), SECOND / rate_hz)
    mended_m, caveat = _mend_again(backend, record, trace)
    shown = clock.shown(zoom, len(received_m))
    parts = np.array_split(shown, min(math.ceil(len(shown) / STRIP_SAMPLES), MOST_STRIPS))
    y = heave_axis(np.append(received_m[shown], mended_m[shown]))
    flagged = {style: trace.flags == flag for flag, style in FLAG_STYLES.items()}

    def panel(name: str, heave_m: Floats, marked: dict[str, Mask]) -> TracePanel:
        found = locate_highest_wave(heave_m, rate_hz)
        wave = HighestWave(*found) if found else None
        return TracePanel([_strip(name, heave_m, marked, wave, part, clock, y) for part in parts], wave)

    received, mended = panel("as received", received_m, flagged), None
    if not np.allclose(received_m, mended_m, rtol=0, atol=1e-5, equal_nan=True):
        left_out = np.isnan(mended_m)
        repaired = (flagged["bad"] | flagged["missing"]) & ~left_out
        mended = panel("mended", mended_m, {"repaired": repaired, "missing": left_out})
    samples = wave.samples if (wave := (mended or received).wave) else None
    around = samples and clock.around(samples.start, samples.stop, WAVES_AROUND * len(received_m[samples]))
    runs = [
        FlaggedRun(clock.time_us(first), stop - first, style, clock.around(first, stop, MOST_DOTS // 3))
        for style, mask in flagged.items()
        for first, stop in runs_of(mask)
    ]
    return TraceComparison(received, mended, caveat, sorted(runs), around, zoom is not None)


def _mend_again(backend: Backend, record: Json, trace: StoredTrace) -> tuple[Floats, str | None]:
    """Return the mended samples, and a caveat unless they give the record's own Hmax and flags."""
    received_m, rate_hz = trace.elevation_m, record["rate_hz"]
    if record["hm0_m"] is None:
        return received_m, "These samples were not measured, so there is no mended trace and no Hmax."
    try:
        recipe = msgspec.convert(record["settings"], Recipe)
    except msgspec.ValidationError:
        return received_m, "This release does not know the record's settings, so it cannot show the repairs."
    analysis = analyse(received_m, rate_hz, recipe)
    # North and west can decide whether a wave is real. They are only on the tape, which is slower to read.
    if _difference(analysis, record, trace) and (cuts := backend.cut_again(record, received_m)):
        analysis = analyse(cuts.heave_m, rate_hz, recipe, north_m=cuts.north_m, west_m=cuts.west_m)
    caveat = None
    if difference := _difference(analysis, record, trace):
        caveat = (
            f"The repairs are not stored, and a new analysis of these samples {difference}. The record's own"
            " figures stand. It may be from another release, or have used motion to the north and west that"
            " is not on this console's tape."
        )
    return analysis.repaired_m[0], caveat


def _difference(analysis: Analysis, record: Json, trace: StoredTrace) -> str | None:
    """Say how a new analysis differs from the stored one, if it does."""
    again_m, stored_m = float(analysis.parameters["hmax_m"][0]), record["hmax_m"]
    if not np.isclose(again_m, np.nan if stored_m is None else stored_m, 0, SAME_M, equal_nan=True):
        return f"gives a highest wave of {height(again_m)}, where the record has {height(stored_m)}"
    return (
        None if np.array_equal(analysis.flags[0], trace.flags) else "flags other samples than the record did"
    )


def _strip(
    name: str,
    whole_m: Floats,
    marked: dict[str, Mask],
    wave: HighestWave | None,
    part: Indices,
    clock: _Clock,
    y: Axis,
) -> Chart:
    """Chart the samples `part` of a trace. `marked` has a mask over the whole trace for each style."""
    times: Floats = clock.first_us + part.astype(np.float64) * clock.period_us
    heave_m, half_us = whole_m[part], clock.period_us / 2
    x = time_axis(clock.time_us(part[0]), clock.time_us(part[-1] + 1))
    summary = f"Heave {name}, from {when(int(x.low), '%H:%M:%S %Z')}"
    chart = Chart(summary, x, y, least_zoom_us=round(FEWEST_SHOWN * clock.period_us))
    chart.add_line("heave", *thinned(times, heave_m))
    if wave and (inside := (wave.samples.start <= part) & (part < wave.samples.stop)).any():
        chart.add_band("wave", times[inside][0] - half_us, times[inside][-1] + half_us)
        chart.add_line("wave", times[inside], heave_m[inside])
        if part[0] <= (crest := wave.samples.start + int(whole_m[wave.samples].argmax())) <= part[-1]:
            chart.add_mark("wave", clock.time_us(crest), whole_m[crest])
    if len(part) <= MOST_DOTS:
        _add_samples(chart, times, heave_m, {style: mask[part] for style, mask in marked.items()})
    for style, mask in marked.items():
        stretches = runs_of(mask[part])
        for first, stop in stretches[:MOST_DRAWN]:
            chart.add_band(style, times[first] - half_us, times[stop - 1] + half_us)
            worst = first + np.nan_to_num(abs(heave_m[first:stop])).argmax()
            if len(stretches) <= MOST_MARKS and np.isfinite(heave_m[worst]):
                chart.add_mark(style, times[worst], heave_m[worst])
    return chart


def _add_samples(chart: Chart, times: Floats, heave_m: Floats, marked: dict[str, Mask]) -> None:
    """Give each sample a dot and a tooltip."""
    for i, (time_us, value_m) in enumerate(zip(times.tolist(), heave_m.tolist(), strict=True)):
        words = [style for style, mask in marked.items() if mask[i]]
        if math.isfinite(value_m):
            chart.add_mark("sample", time_us, value_m)
            words.insert(0, height(value_m))
        chart.add_probe(time_us, value_m, when(round(time_us), "%H:%M:%S.%f")[:-4], " · ".join(words))
