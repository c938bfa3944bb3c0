"""Plots one record to a file, for `--plot`: its trace, its spectrum and its wave heights."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from station.array_types import Floats
from station.errors import StationError
from station.waves import Analysis, Flag
from station.waves.arrays import remove_baseline, runs
from station.waves.parameters import remarks_on
from station.waves.spectra import confidence_factors
from station.waves.wave_by_wave_parameters import find_waves

SEA, FAILED, SUSPECT, REPAIRED, MUTED = "#1f5f8b", "#c0392b", "#e69f00", "#009e73", "#777777"
REASONS_SHOWN = 4
MOST_VECTOR_MARKS = 2000  # more flagged samples are drawn as an image, which keeps a vector file small


def plot_record(path: Path, *, title: str, rate_hz: float, elevation_m: Floats, analysis: Analysis) -> None:
    """Plot the first record of an analysis, and save the figure.

    Args:
        path: The file to write. Its suffix chooses the format.
        title: The heading, to which the record's class is added.
        rate_hz: The sampling rate.
        elevation_m: The samples as they were received, before any repair.
        analysis: The analysis of those samples.

    Raises:
        StationError: The file cannot be written.
    """
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    axes = figure.subplot_mosaic([["trace", "trace"], ["spectrum", "heights"]])
    figure.suptitle(f"{title}   {analysis.quality[0]}", fontweight="bold", parse_math=False)
    reasons = [reason.text for reason in analysis.reasons[0]]
    if len(reasons) > REASONS_SHOWN:
        reasons[REASONS_SHOWN - 1 :] = [f"and {len(reasons) - REASONS_SHOWN + 1} more reasons"]
    axes["trace"].set_title("\n".join(reasons), loc="left", fontsize="small")
    _trace(axes["trace"], rate_hz, elevation_m, analysis)
    _spectrum(axes["spectrum"], analysis)
    _heights(axes["heights"], rate_hz, analysis)
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    try:
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise StationError(f"cannot write {path} ({error.strerror}): choose another place") from error


def _trace(axes: Axes, rate_hz: float, elevation_m: Floats, analysis: Analysis) -> None:
    flags, repaired_m = analysis.flags[0], analysis.repaired_m[0]
    time_s = np.arange(len(flags)) / rate_hz
    axes.plot(time_s, elevation_m, color=MUTED, alpha=0.4, linewidth=0.5)
    axes.plot(time_s, repaired_m, color=SEA, linewidth=0.7)
    for marked, values, colour, marker, label in (
        (flags == Flag.FAIL, elevation_m, FAILED, "x", "failed"),
        (flags == Flag.SUSPECT, elevation_m, SUSPECT, ".", "suspect"),
        (np.isfinite(repaired_m) & (flags >= Flag.FAIL), repaired_m, REPAIRED, ".", "repaired"),
    ):
        if count := int(marked.sum()):
            [marks] = axes.plot(time_s[marked], values[marked], marker, color=colour, markersize=4)
            marks.set(label=f"{count} {label}", rasterized=count > MOST_VECTOR_MARKS)
    starts, stops = runs(flags == Flag.MISSING)
    if len(starts):
        gaps_s = list(zip((starts - 0.5) / rate_hz, (stops - starts) / rate_hz, strict=True))
        bands = axes.broken_barh(gaps_s, (0, 1), transform=axes.get_xaxis_transform(), color=MUTED, alpha=0.2)
        bands.set_label(f"{(stops - starts).sum()} missing")
    axes.set(xlabel="Time (s)", ylabel="Elevation (m)", xlim=(0, len(flags) / rate_hz))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", ncols=4, fontsize="small")


def _spectrum(axes: Axes, analysis: Analysis) -> None:
    frequency_hz, density = analysis.frequency_hz, analysis.density_m2_hz[0]
    axes.set(xlabel="Frequency (Hz)", ylabel="Density (m²/Hz)")
    if not (density > 0).any():
        axes.set_title("No spectrum")
        return
    lower, upper = (density * factor for factor in confidence_factors(analysis.dof[0]))
    axes.fill_between(frequency_hz, lower, upper, color=SEA, alpha=0.2, linewidth=0, label="90 % band")
    axes.plot(frequency_hz, density, color=SEA, label="spectrum")
    top_hz = frequency_hz[density >= 0.005 * density.max()][-1]
    hm0_m, tp_s, tz_s = (analysis.parameters[name][0] for name in ("hm0_m", "tp_s", "tz_s"))
    axes.set(xlim=(0, min(max(1.2 * top_hz, 0.3), frequency_hz[-1])), ylim=(0, None))
    axes.set_title(f"Hm0 {hm0_m:.2f} m, Tp {tp_s:.1f} s, Tz {tz_s:.1f} s")
    axes.legend(fontsize="small")


def _heights(axes: Axes, rate_hz: float, analysis: Analysis) -> None:
    axes.set(xlabel="Wave height (m)", ylabel="Share of waves that are higher")
    hm0_m, hmax_m, h13_m = (analysis.parameters[name][0] for name in ("hm0_m", "hmax_m", "h13_m"))
    if not (hmax_m > 0 and hm0_m > 0):
        axes.set_title("No whole waves")
        return
    repaired_m = analysis.repaired_m[:1]
    usable = np.isfinite(repaired_m)
    waves = find_waves(remove_baseline(repaired_m, usable), rate_hz, usable)
    height_m = np.sort(waves.height_m[waves.height_m > 0])[::-1]
    share = np.arange(1, len(height_m) + 1) / (len(height_m) + 1)
    axes.semilogy(height_m, share, ".", color=SEA, label=f"{len(height_m)} waves")
    # Rayleigh: the share of waves above H is exp(-2 (H / Hm0)^2). It is drawn down to half the least share.
    model_m = np.linspace(0, hm0_m * np.sqrt(np.log(2 / share[0]) / 2))
    axes.plot(model_m, np.exp(-2 * (model_m / hm0_m) ** 2), color=MUTED, label="Rayleigh")
    remarks = remarks_on("hmax_m", {name: values[0] for name, values in analysis.parameters.items()})
    hmax = f"Hmax {hmax_m:.2f} m" + "".join(f" ({remark})" for remark in remarks)
    axes.set(xlim=(0, None), title=f"{hmax}, H1/3 {h13_m:.2f} m")
    axes.legend(fontsize="small")
