"""Plots one record to a file, for `--plot`: its trace, its spectra, and its waves' heights and periods."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.projections import PolarAxes
from matplotlib.ticker import MaxNLocator

from station.array_types import Floats
from station.band_spectrum import BandSpectrum, band_edges
from station.errors import StationError
from station.records import Json
from station.waves import Analysis, Flag, directional_spectrum
from station.waves.arrays import runs
from station.waves.joint import LonguetHiggins
from station.waves.north import North
from station.waves.parameters import remarks_on
from station.waves.spectra import confidence_factors
from station.waves.wave_by_wave_parameters import single_waves

SEA, FAILED, SUSPECT, REPAIRED, MUTED = "#1f5f8b", "#c0392b", "#e69f00", "#009e73", "#777777"
REASONS_SHOWN = 4
FAINTEST_SHARE = 0.001  # of its peak, at which the colours of the directional spectrum begin
CONTOUR_SHARES = (0.99, 0.9, 0.5)  # of the waves that the theory puts within each contour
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
    panels: list[Any] = ["spectrum", "heights", "joint"]
    if np.isfinite(analysis.parameters["direction_deg"][0]):
        panels.insert(1, "directions")
    figure = Figure(figsize=(1 + 4 * len(panels), 7.5), layout="constrained")
    polar = {name: {"projection": "polar"} for name in panels if name == "directions"}
    axes = figure.subplot_mosaic([["trace"] * len(panels), panels], per_subplot_kw=polar)
    figure.suptitle(f"{title}   {analysis.quality[0]}", fontweight="bold", parse_math=False)
    reasons = [reason.text for reason in analysis.reasons[0]]
    if len(reasons) > REASONS_SHOWN:
        reasons[REASONS_SHOWN - 1 :] = [f"and {len(reasons) - REASONS_SHOWN + 1} more reasons"]
    axes["trace"].set_title("\n".join(reasons), loc="left", fontsize="small")
    _trace(axes["trace"], rate_hz, elevation_m, analysis)
    _spectrum(axes["spectrum"], analysis)
    if polar:
        _directions(axes.pop("directions"), analysis)
    axes["heights"].set(xlabel="Wave height (m)", ylabel="Share of waves that are higher")
    axes["joint"].set(xlabel="Wave period (s)", ylabel="Wave height (m)")
    if analysis.parameters["hmax_m"][0] > 0 and analysis.parameters["hm0_m"][0] > 0:
        height_m, period_s = single_waves(analysis.repaired_m[0], rate_hz)
        _heights(axes["heights"], np.sort(height_m)[::-1], analysis)
        _joint(axes["joint"], height_m, period_s, analysis)
    else:
        for name in ("heights", "joint"):
            axes[name].set_title("No whole waves")
    _save(figure, axes.values(), path)


def plot_spectrum(path: Path, *, title: str, record: Json, spectrum: BandSpectrum) -> None:
    """Plot a record that has a spectrum but no samples, and save the figure.

    Args:
        path: The file to write. Its suffix chooses the format.
        title: The heading, to which the record's class is added.
        record: Its parameters.
        spectrum: Its spectrum.

    Raises:
        StationError: The file cannot be written.
    """
    frequency_hz, density = spectrum.frequency_hz, np.nan_to_num(spectrum.density_m2_hz)
    figure = Figure(figsize=(8, 4.5 if spectrum.direction_deg is None else 7), layout="constrained")
    figure.suptitle(f"{title}   {record['quality']}", fontweight="bold", parse_math=False)
    axes = figure.subplots(1 if spectrum.direction_deg is None else 2, sharex=True, squeeze=False)[:, 0]
    axes[0].plot(frequency_hz, density, color=SEA)
    axes[0].set(ylabel="Density (m²/Hz)", xlim=(0, _top_hz(frequency_hz, density, 0.005)), ylim=(0, None))
    axes[0].set_title(_summary(*(record[name] or 0.0 for name in ("hm0_m", "tp_s", "tz_s"))))
    if spectrum.direction_deg is not None:
        north = North.UNKNOWN if record["declination_deg"] is None else North.TRUE
        direction_deg = (spectrum.direction_deg + (record["declination_deg"] or 0)) % 360
        axes[1].plot(frequency_hz, direction_deg, ".", color=SEA)
        axes[1].set(ylabel=f"From (degrees, {north.label})", ylim=(0, 360), yticks=range(0, 361, 90))
    axes[-1].set_xlabel("Frequency (Hz)")
    _save(figure, axes, path)


def _summary(hm0_m: float, tp_s: float, tz_s: float) -> str:
    return f"Hm0 {hm0_m:.2f} m, Tp {tp_s:.1f} s, Tz {tz_s:.1f} s"


def _save(figure: Figure, panels: Iterable[Axes], path: Path) -> None:
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise StationError(f"cannot draw to {path}: end its name with .png, .svg or .pdf")
    for panel in panels:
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
    hm0_m, tp_s, tz_s = (analysis.parameters[name][0] for name in ("hm0_m", "tp_s", "tz_s"))
    axes.set(xlim=(0, _top_hz(frequency_hz, density, 0.005)), ylim=(0, None))
    axes.set_title(_summary(hm0_m, tp_s, tz_s))
    axes.legend(fontsize="small")


def _directions(axes: Axes, analysis: Analysis) -> None:
    """Draw the directional spectrum on a compass, with the frequency growing outwards."""
    assert isinstance(axes, PolarAxes)
    frequency_hz, density = analysis.frequency_hz, analysis.density_m2_hz[0]
    a1, b1, a2, b2 = (getattr(analysis, name)[0] for name in ("a1", "b1", "a2", "b2"))
    centres_deg, spread = directional_spectrum(density, a1, b1, a2, b2)
    edges = np.radians(np.append(centres_deg, 360) - centres_deg[1] / 2)
    top = np.nanmax(spread)
    scale = LogNorm(FAINTEST_SHARE * top, top, clip=True)
    mesh = axes.pcolormesh(edges, band_edges(frequency_hz), spread, norm=scale, cmap="Blues", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, shrink=0.7, pad=0.08, label="Density (m²/Hz/degree)")
    axes.set(theta_offset=np.pi / 2, theta_direction=-1, ylim=(0, _top_hz(frequency_hz, density, 0.03)))
    axes.set_thetagrids([0, 90, 180, 270], ["N", "E", "S", "W"])
    axes.yaxis.set(major_locator=MaxNLocator(4, prune="both"), major_formatter="{x:g} Hz")
    axes.tick_params(axis="y", labelsize="x-small")
    own_deg, declination_deg = (analysis.parameters[name][0] for name in ("direction_deg", "declination_deg"))
    north = "the buoy's north" if np.isnan(declination_deg) else "true north"
    peak_deg = round(own_deg + np.nan_to_num(declination_deg)) % 360
    axes.set_rlabel_position(peak_deg // 90 * 90 + 225)
    axes.set_title(f"Peak from {peak_deg}°, by {north}")


def _top_hz(frequency_hz: Floats, density: Floats, share: float) -> float:
    """Return the end of an axis that shows every band with this share of the peak's density."""
    last_hz = frequency_hz[density >= share * density.max()][-1]
    return float(min(max(1.2 * last_hz, 0.3), frequency_hz[-1]))


def _heights(axes: Axes, height_m: Floats, analysis: Analysis) -> None:
    """Draw the heights, which are in falling order, against Rayleigh's distribution."""
    hm0_m, hmax_m, h13_m = (analysis.parameters[name][0] for name in ("hm0_m", "hmax_m", "h13_m"))
    share = np.arange(1, len(height_m) + 1) / (len(height_m) + 1)
    axes.semilogy(height_m, share, ".", color=SEA, label=f"{len(height_m)} waves")
    # Rayleigh: the share of waves above H is exp(-2 (H / Hm0)^2). It is drawn down to half the least share.
    model_m = np.linspace(0, hm0_m * np.sqrt(np.log(2 / share[0]) / 2))
    axes.plot(model_m, np.exp(-2 * (model_m / hm0_m) ** 2), color=MUTED, label="Rayleigh")
    remarks = remarks_on("hmax_m", {name: values[0] for name, values in analysis.parameters.items()})
    hmax = f"Hmax {hmax_m:.2f} m" + "".join(f" ({remark})" for remark in remarks)
    axes.set(xlim=(0, None), title=hmax + (",\n" if remarks else ", ") + f"H1/3 {h13_m:.2f} m")
    axes.legend(fontsize="small")


def _joint(axes: Axes, height_m: Floats, period_s: Floats, analysis: Analysis) -> None:
    hm0_m, tm01_s, narrowness = (analysis.parameters[name][0] for name in ("hm0_m", "tm01_s", "narrowness"))
    many = len(height_m) > MOST_VECTOR_MARKS
    axes.plot(period_s, height_m, ".", color=SEA, markersize=1 if many else 5, rasterized=many, label="waves")
    top_m, longest_s = max(2.1 * hm0_m, 1.2 * height_m.max()), max(2.5 * tm01_s, 1.05 * period_s.max())
    axes.set(xlim=(0, longest_s), ylim=(0, top_m), title=f"Tm01 {tm01_s:.1f} s, narrowness {narrowness:.2f}")
    if narrowness > 0:
        theory = LonguetHiggins(hm0_m, tm01_s, narrowness)
        # The grid reaches far beyond the axes, since the theory has a long tail of periods.
        grid_m, grid_s = np.linspace(0, 2.5 * hm0_m, 200), tm01_s * np.geomspace(0.02, 50, 801)
        density = theory.density(grid_m[:, None], grid_s)
        order = np.argsort(density, axis=None)[::-1]
        within = np.cumsum((density * grid_s).ravel()[order])  # a cell's width grows with its period
        levels = density.ravel()[order[np.searchsorted(within / within[-1], CONTOUR_SHARES)]]
        if (np.diff(levels) > 0).all():
            axes.contour(
                grid_s, grid_m, density, levels, colors=MUTED, linewidths=1, linestyles=[":", "--", "-"]
            )
            shares = ", ".join(f"{100 * share:.0f}" for share in reversed(CONTOUR_SHARES))
            axes.plot([], [], color=MUTED, linewidth=1, label=f"Longuet-Higgins: {shares} %")
    axes.legend(loc="upper right", fontsize="small")
