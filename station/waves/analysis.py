"""From elevations to judged and analysed records."""

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats
from station.waves.arrays import shape_moments
from station.waves.batching import Group, as_records, lots
from station.waves.directions import directions
from station.waves.flags import Flag
from station.waves.parameters import PARAMETERS
from station.waves.quality.severities import NOT_EVALUATED, SEVERITY_TESTS, halves, severities
from station.waves.quality.verdict import CLASSES, GOOD, MISSING, Verdict
from station.waves.recipe import Recipe, require_positive
from station.waves.result import Analysis
from station.waves.spectra import Plan, estimate, levelled, plan_for, transform, windows
from station.waves.spectral_parameters import peak_band, significant_height_m, spectral_parameters
from station.waves.wave_by_wave_parameters import find_waves, wave_parameters

Sideways = tuple[Floats, Floats] | None

_DEFAULT = Recipe()


def analyse(
    elevation_m: ArrayLike,
    rate_hz: float,
    recipe: Recipe = _DEFAULT,
    *,
    north_m: ArrayLike | None = None,
    west_m: ArrayLike | None = None,
) -> Analysis:
    """Judge, mend and analyse one record, or a batch (records x samples). NaN is a missing sample."""
    elevation, plan = _prepare(elevation_m, rate_hz, recipe)
    sideways = _sideways(north_m, west_m, elevation.shape)
    analysis = _blank(plan, elevation, directional=sideways is not None)
    with np.errstate(all="ignore"):
        for lot in lots(elevation, plan.rate_hz, recipe):
            table = lot.severities
            if table is None:
                table = severities(elevation[lot.rows], plan.rate_hz, recipe.resolution_m)
            analysis.severities[lot.rows] = table
            for row, verdict in lot.verdicts.items():
                _enter(analysis, row, verdict)
            for group in lot.groups:
                _measure(analysis, group, sideways, plan, recipe)
    return analysis


def significant_heights(
    elevation_m: ArrayLike, rate_hz: float, recipe: Recipe = _DEFAULT
) -> tuple[list[str], Floats]:
    """The class and Hm0 that `analyse` would give each record, in about half its time."""
    elevation, plan = _prepare(elevation_m, rate_hz, recipe)
    quality, hm0_m = [CLASSES[GOOD]] * len(elevation), np.full(len(elevation), np.nan)
    with np.errstate(all="ignore"):
        for lot in lots(elevation, plan.rate_hz, recipe):
            for row, verdict in lot.verdicts.items():
                quality[row] = CLASSES[verdict.rank]
            for group in lot.groups:
                window = windows(plan, group.usable)
                spectrum = estimate(plan, transform(plan, group.level, window), window)
                hm0_m[group.rows] = significant_height_m(spectrum)
    return quality, hm0_m


def _prepare(elevation_m: ArrayLike, rate_hz: float, recipe: Recipe) -> tuple[Floats, Plan]:
    require_positive(rate_hz=rate_hz)
    elevation = as_records(elevation_m, "elevation_m")
    return elevation, plan_for(recipe.method, elevation.shape[1], float(rate_hz), recipe.response)


def _sideways(north_m: ArrayLike | None, west_m: ArrayLike | None, shape: tuple[int, ...]) -> Sideways:
    if north_m is None and west_m is None:
        return None
    if north_m is None or west_m is None:
        raise ValueError("directions need both north_m and west_m")
    north, west = as_records(north_m, "north_m"), as_records(west_m, "west_m")
    if north.shape != shape or west.shape != shape:
        raise ValueError(f"north_m and west_m must have the shape of elevation_m, {shape}")
    return north, west


def _blank(plan: Plan, elevation_m: Floats, *, directional: bool) -> Analysis:
    records, samples = elevation_m.shape
    parameters = dict(zip(PARAMETERS, np.full((len(PARAMETERS), records), np.nan), strict=True))
    parameters["missing_samples"][:] = parameters["repaired_samples"][:] = 0

    def by_band() -> Floats:
        return np.full((records, len(plan.band_hz)), np.nan)

    return Analysis(
        quality=[CLASSES[GOOD]] * records,
        reasons=[()] * records,
        parameters=parameters,
        severities=np.empty((records, len(halves(samples, plan.rate_hz)[0]), len(SEVERITY_TESTS)), np.int8),
        frequency_hz=plan.band_hz.copy(),
        density_m2_hz=by_band(),
        dof=by_band(),
        direction_deg=by_band() if directional else None,
        spread_deg=by_band() if directional else None,
        flags=np.full((records, samples), Flag.PASS, np.uint8),
        repaired_m=elevation_m.copy(),
    )


def _enter(out: Analysis, row: int, verdict: Verdict) -> None:
    out.quality[row], out.reasons[row] = CLASSES[verdict.rank], tuple(verdict.reasons)
    out.flags[row], out.repaired_m[row] = verdict.flags, verdict.mended_m
    counts = (verdict.flags == Flag.MISSING).sum(), verdict.repaired.sum()
    for name, count in zip(("missing_samples", "repaired_samples"), counts, strict=True):
        out.parameters[name][row] = np.nan if verdict.rank == MISSING else count
    if verdict.rank == MISSING:
        out.severities[row] = NOT_EVALUATED


def _measure(out: Analysis, group: Group, sideways: Sideways, plan: Plan, recipe: Recipe) -> None:
    rows, level, usable = group.rows, group.level, group.usable
    window = windows(plan, usable)
    coefficients = transform(plan, level, window)
    spectrum = estimate(plan, coefficients, window)
    out.density_m2_hz[rows], out.dof[rows] = spectrum.density, spectrum.dof
    values = spectral_parameters(spectrum, recipe.depth_m)
    values |= wave_parameters(find_waves(level, plan.rate_hz, usable, group.repaired), values["hm0_m"])
    sigma, skewness, kurtosis = shape_moments(level, level.shape[1] if usable is None else usable.sum(axis=1))
    values |= {"hsigma_m": 4 * sigma, "skewness": skewness, "kurtosis": kurtosis}
    if sideways is not None and out.direction_deg is not None and out.spread_deg is not None:
        trusted = out.flags[rows] < Flag.FAIL
        north, west = (
            transform(plan, levelled(motion[rows], trusted & np.isfinite(motion[rows])), window)
            for motion in sideways
        )
        out.direction_deg[rows], out.spread_deg[rows] = directions(plan, coefficients, north, west)
        peak = peak_band(spectrum)
        values |= {"direction_deg": out.direction_deg[rows, peak], "spread_deg": out.spread_deg[rows, peak]}
    for name, column in values.items():
        out.parameters[name][rows] = np.where(np.isinf(column), np.nan, column)
