"""Clean seas of many kinds, simulated and real, as a station would receive them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.signal import hilbert, resample_poly, welch

from drivers.counter import COUNTS_PER_M, ZERO
from station.array_types import Floats
from station.waves import Recipe, Response
from station.waves.arrays import runs
from station.waves.models import GRAVITY_M_S2, jonswap
from station.waves.synthesis import synthesise

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
REAL_RATE_HZ, REAL_SAMPLES = 1.28, 1382
LAYOUTS = (
    *((1.0, 1024), (1.28, 2304), (1.28, 1024), (2.0, 2048), (2.0, 2048), (2.0, 1024)),
    *((2.5, 3000), (2.56, 2048), (4.0, 4096)),
)
RANGE_M = ZERO / abs(COUNTS_PER_M)
FINER = 3  # seas are made at a multiple of the rate, so that their short waves alias as real ones do
HULL_HZ = 1.0  # a buoy does not follow shorter waves
_HEIGHTS_M = {"calm": (0.15, 0.3), "storm": (6, 14), "broad storm": (5, 12), "coarse steps": (1, 6)}

Rng = np.random.Generator
Density = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Sea:
    """A clean record before the digitiser. Counts have been through the buoy and the counter."""

    elevation_m: Floats
    rate_hz: float
    channel: str  # "counts", "centimetres" or "exact"
    step_m: float = 0.0  # of a coarse digitiser, whose values are then written in centimetres

    @property
    def hs_m(self) -> float:
        return float(4 * self.elevation_m.std())

    def recipe(self, rules: str = "station") -> Recipe:
        if self.channel == "counts":
            return Recipe(rules=rules, resolution_m=1 / abs(COUNTS_PER_M), response=_response(self.rate_hz))
        return Recipe(rules=rules)

    def digitise(self, elevation_m: Floats) -> Floats:
        if self.channel == "counts":
            return np.rint(np.clip(elevation_m, -RANGE_M, RANGE_M) * COUNTS_PER_M) / COUNTS_PER_M
        if self.step_m:
            elevation_m = np.rint(elevation_m / self.step_m) * self.step_m
        return elevation_m.round(2) if self.channel == "centimetres" else elevation_m


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _response(rate_hz: float) -> Response:
    return Response(counting_s=1 / rate_hz, buoy=True)


def _received(fine_m: Floats, step: int, rate_hz: float, samples: int, channel: str, rng: Rng) -> Sea:
    """The middle of a longer sea, so that a record's ends do not join up."""
    if channel == "counts":
        gain = _response(rate_hz).amplitude(np.fft.rfftfreq(len(fine_m), 1 / (step * rate_hz)))
        fine_m = np.fft.irfft(np.fft.rfft(fine_m) * gain, len(fine_m))
        fine_m += rng.normal(0, rng.uniform(0, 0.7) / abs(COUNTS_PER_M), len(fine_m))
    first = (len(fine_m) // step - samples) // 2
    return Sea(fine_m[::step][first : first + samples], rate_hz, channel)


def _spectrum(hm0_m: float, tp_s: float, gamma: float, rng: Rng) -> Density:
    """JONSWAP, or with the f^-4 tail that measured seas often have."""
    if rng.random() < 0.7:
        return lambda f: jonswap(f, hm0_m, tp_s, gamma)
    return lambda f: jonswap(f, hm0_m, tp_s, gamma) * np.clip(f * tp_s, 1, 3) / 1.25


def _ordinary(rng: Rng, lowest_m: float = 0.15, highest_m: float = 14.0) -> tuple[float, float]:
    hm0_m = log_uniform(rng, lowest_m, highest_m)
    return hm0_m, rng.uniform(max(3, 3.6 * hm0_m**0.5), 22)


def _state(kind: str, rng: Rng) -> tuple[Density, float]:
    hm0_m, tp_s = _ordinary(rng, *_HEIGHTS_M.get(kind, ()))
    if kind == "steep" or (kind in ("sharp crests", "rogue wave") and rng.random() < 0.5):
        hm0_m = log_uniform(rng, 0.7, 14)
        tp_s = max(rng.uniform(3.2, 4) * hm0_m**0.5, 3)
    elif kind == "short":
        hm0_m, tp_s = rng.uniform(0.15, 0.7), rng.uniform(3, 4)
    elif kind == "long storm swell":
        hm0_m, tp_s = rng.uniform(8, 14), rng.uniform(18, 22)
    elif kind == "narrow":
        if rng.random() < 0.5:
            return _spectrum(hm0_m, tp_s, rng.uniform(7, 15), rng), tp_s
        width = rng.uniform(0.04, 0.1)
        level = hm0_m**2 / 16 * tp_s / (width * np.sqrt(2 * np.pi))
        return lambda f: level * np.exp(-0.5 * ((f * tp_s - 1) / width) ** 2), tp_s
    elif kind == "distant swell":
        hm0_m, tp_s, width_hz = log_uniform(rng, 0.3, 5), rng.uniform(12, 22), rng.uniform(0.002, 0.004)
        wind_m = hm0_m * log_uniform(rng, 0.02, 0.3) ** 0.5
        wind = _spectrum(wind_m, max(rng.uniform(3.6, 6) * wind_m**0.5, 3), 2, rng)
        level = hm0_m**2 / 16 / (width_hz * np.sqrt(2 * np.pi))
        return lambda f: wind(f) + level * np.exp(-0.5 * ((f - 1 / tp_s) / width_hz) ** 2), tp_s
    elif kind == "broad storm":  # as a fixed gauge sees it: over long waves, and with noise of its own
        tp_s = rng.uniform(3.6, 5) * hm0_m**0.5
        storm = _spectrum(hm0_m, tp_s, 1, rng)
        under, floor = storm(np.array([1 / tp_s])) * [
            log_uniform(rng, 0.01, 0.12),
            log_uniform(rng, 1e-4, 3e-3),
        ]
        return lambda f: storm(f) + under / (1 + (f * tp_s) ** 4) + floor, tp_s
    elif kind == "two-peaked":
        hm0_m, share = log_uniform(rng, 0.15, 8), rng.uniform(0.1, 0.9)
        wind_m = hm0_m * share**0.5
        wind = _spectrum(wind_m, max(rng.uniform(3.6, 5) * wind_m**0.5, 3), 2, rng)
        swell = _spectrum(hm0_m * (1 - share) ** 0.5, tp_s := rng.uniform(12, 22), rng.uniform(2, 8), rng)
        return lambda f: wind(f) + swell(f), tp_s
    return _spectrum(hm0_m, tp_s, rng.uniform(1, 5), rng), tp_s


def _with_rogue(sea_m: Floats, density: Density, rate_hz: float, tp_s: float, rng: Rng) -> Floats:
    """One wave of 2 to 2.6 Hs: the likeliest shape, all frequencies in phase, or a lone packet."""
    frequency_hz = np.fft.rfftfreq(len(sea_m), 1 / rate_hz)
    at = int(rng.uniform(0.2, 0.8) * len(sea_m))
    waves = (np.arange(len(sea_m)) - at) / (rate_hz * tp_s)
    if power := rng.choice([1, 0.5, 0]):
        shape = np.roll(np.fft.irfft((density(frequency_hz) * (frequency_hz < 0.6)) ** power, len(sea_m)), at)
    else:
        shape = np.cos(2 * np.pi * waves) * np.exp(-0.5 * (waves / rng.uniform(0.4, 1)) ** 2)
    wanted_m, near, shape = rng.uniform(2, 2.6) * 4 * sea_m.std(), np.abs(waves) < 0.6, shape / shape.max()
    sizes_m = np.linspace(0, 1.5 * wanted_m, 60)
    heights_m = np.ptp(sea_m[near] + sizes_m[:, None] * shape[near], axis=1)
    return sea_m + sizes_m[np.argmax(heights_m >= wanted_m)] * shape


def simulated_sea(kind: str, rng: Rng, layout: tuple[float, int] | None = None) -> Sea:
    """A sea of one of `KINDS`, at a rate and length of `LAYOUTS` unless they are given."""
    rate_hz, samples = layout or LAYOUTS[rng.integers(len(LAYOUTS))]
    density, tp_s = _state(kind, rng)
    fine_hz, top_hz = FINER * rate_hz, rng.choice([rate_hz / 2, HULL_HZ])
    sea_m = synthesise(lambda f: density(f) * (f < top_hz), fine_hz, FINER * samples * 5 // 4, rng)[0]
    if kind == "rogue wave":
        sea_m = _with_rogue(sea_m, density, fine_hz, tp_s, rng)
    if kind == "sharp crests" or (kind == "rogue wave" and rng.random() < 0.5):
        wavenumber = (2 * np.pi * 1.2 / tp_s) ** 2 / GRAVITY_M_S2
        sea_m = sea_m + wavenumber / 2 * (hilbert(sea_m) ** 2).real  # Tayfun 1980
    if kind == "rogue wave" and -np.diff(sea_m[::FINER], 2).min() * rate_hz**2 > GRAVITY_M_S2:
        return simulated_sea(kind, rng, layout)  # no crest falls faster than a stone
    if kind == "rising":
        sea_m = sea_m * np.geomspace(1 / rng.uniform(1.3, 2.5), 1, len(sea_m))
    if kind == "coarse steps":
        sea = _received(sea_m, FINER, rate_hz, samples, "centimetres", rng)
        return replace(sea, step_m=rng.uniform(0.025, min(0.1, sea.hs_m / 14)))
    channel = str(rng.choice(["counts", "centimetres", "exact"]))
    if channel == "counts" and np.abs(sea_m).max() > RANGE_M:
        channel = "centimetres"
    return _received(sea_m, FINER, rate_hz, samples, channel, rng)


KINDS = (
    *("ordinary", "calm", "short", "storm", "long storm swell", "steep", "narrow", "two-peaked"),
    *("sharp crests", "rising", "rogue wave", "distant swell", "broad storm", "coarse steps"),
)


def real_heave(folder: Path) -> list[Floats]:
    """The unbroken stretches of measured heave, in metres at 1.28 Hz."""
    files = sorted((folder / "waverider-raw").glob("*.raw"))
    stretches = [np.loadtxt(path, delimiter=",", usecols=1) / 100 for path in files]
    heave_cm = np.genfromtxt(folder / "cdip-067" / "heave-2020-12-25.csv", delimiter=",", usecols=1)
    return stretches + [heave_cm[a:b] / 100 for a, b in zip(*runs(np.isfinite(heave_cm)), strict=True)]


def real_sea(stretches: list[Floats], rng: Rng, kind: str = "ordinary") -> Sea:
    """1024 s of measured heave: as it is, as counts at 2 Hz, or at another rate from 1 to 4 Hz.

    A "storm" is raised to 6 to 9 m, and slowed to keep its steepness, up to a period of 20 s.
    A "rogue wave" has one laid over it.
    """
    lengths = np.array([len(stretch) for stretch in stretches])
    stretch = stretches[rng.choice(len(stretches), p=lengths / lengths.sum())]
    first = rng.integers(len(stretch) - REAL_SAMPLES + 1)
    heave_m, source_hz = stretch[first : first + REAL_SAMPLES], REAL_RATE_HZ
    line_hz, density = welch(heave_m, source_hz, nperseg=128)
    tp_s = 1 / line_hz[density.argmax()]
    if kind == "storm":
        scale = max(rng.uniform(6, 9) / (4 * heave_m.std()), 1)
        longest_s = 1 / line_hz[np.argmax(density > density.max() / 5)]
        heave_m, source_hz = heave_m * scale, round(source_hz / np.clip(20 / longest_s, 1, scale**0.5), 2)
    elif kind == "rogue wave":
        heave_m = _with_rogue(heave_m, lambda f: np.interp(f, line_hz, density), source_hz, tp_s, rng)
    rate_hz = float(rng.choice([1, 1.28, 1.28, 2, 2, 2.5, 4]))
    ratio = Fraction(rate_hz / source_hz).limit_denominator(200)
    heave_m = resample_poly(heave_m, ratio.numerator, ratio.denominator)
    channel = "counts" if rate_hz == 2 and np.abs(heave_m).max() < RANGE_M else "centimetres"
    return _received(heave_m, 1, rate_hz, round(1024 * rate_hz), channel, rng)
