"""How often the 90 % limits of the design methods hold the truth, and what lost storms do to them.

    python benchmarks/design_coverage.py [--trials 400] [--only limits|losses] [--match WORDS]

The sea is three-hourly, with the Gumbel heights (Rossouw 1989, table 8.2) and the serial correlation
(table 7.1) of the Agulhas Bank. The seasonal sea is the same, a quarter higher in midwinter and a quarter
lower in midsummer. True 50-year heights are counted in 20,000 years of each.
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal, special

from station.climate import Method, Series, TooLittleData
from station.climate.extremes.fitting.fitted import fit_sample
from station.climate.extremes.limits import confidence_limits
from station.climate.months import YEAR
from station.times import HOUR

INTERVAL = 3 * HOUR
PER_YEAR = YEAR // INTERVAL
START_US = 4 * YEAR
RETURN_YEARS = 50
MEMORY = 0.85**0.5
SEAS = {"even": 0.0, "seasonal": 0.25}
ONE_SCALE = Method("monthly", seasons="sinusoidal", one_scale=True)
SINUSOID = Method("monthly", seasons="sinusoidal")
COMPOUND = Method("monthly", seasons="compound")
LIMIT_CASES = [
    *(("even", years, "all records (default)", Method()) for years in (1, 3, 10, 20)),
    *(("seasonal", years, "all records (default)", Method()) for years in (3, 10)),
    *((sea, years, "annual maxima", Method("annual")) for sea in SEAS for years in (7, 20)),
    *(("even", years, "monthly maxima", Method("monthly")) for years in (3, 10)),
    *((sea, years, "storm peaks", Method("peaks")) for sea in SEAS for years in (3, 10)),
    ("seasonal", 10, "monthly maxima", Method("monthly")),
    ("seasonal", 10, "monthly, sinusoidal", SINUSOID),
    ("seasonal", 10, "monthly, sinusoidal, one scale", ONE_SCALE),
    ("seasonal", 10, "monthly, compound", COMPOUND),
    ("even", 10, "weekly maxima", Method("weekly")),
    ("seasonal", 20, "annual maxima, GEV", Method("annual", "gev")),
    ("seasonal", 10, "storm peaks, Pareto", Method("peaks", "gpd")),
    ("seasonal", 20, "annual maxima, bootstrap limits", Method("annual", limits="bootstrap")),
    ("seasonal", 20, "annual maxima, asymptotic limits", Method("annual", limits="asymptotic")),
]
LOSS_CASES = [
    ("even", 10, "all records (default)", Method()),
    ("even", 10, "monthly maxima", Method("monthly")),
    ("seasonal", 10, "monthly, sinusoidal", SINUSOID),
    ("seasonal", 20, "annual maxima", Method("annual")),
    ("seasonal", 10, "storm peaks", Method("peaks")),
]


@dataclass(frozen=True)
class Loss:
    """Outages of exponential length, which start at random and, more and more, in seas over 5 m."""

    per_year: float
    in_storms: float  # the chance at each record, for each metre over 5 m
    mean_days: float

    def kept(self, hm0_m, rng):
        chance = self.per_year / PER_YEAR + self.in_storms * np.maximum(hm0_m - 5, 0)
        kept = np.ones(len(hm0_m), bool)
        for first in np.flatnonzero(rng.random(len(hm0_m)) < chance):
            if kept[first]:
                kept[first : first + 1 + int(rng.exponential(self.mean_days * 8))] = False
        return kept


LOSSES = {
    "link fades in storms": Loss(4, 0.10, 0.75),
    "buoy fails in storms": Loss(1, 0.03, 15),
    "at random": Loss(8, 0, 7),
}


def sea(name, years, rng):
    noise = rng.standard_normal(years * PER_YEAR + 200) * np.sqrt(1 - MEMORY**2)
    normal = signal.lfilter([1], [1, -MEMORY], noise)[200:]
    season = 1 + SEAS[name] * np.cos(2 * np.pi * np.arange(PER_YEAR) / PER_YEAR)
    return np.maximum(2.2 - 0.8 * np.log(-special.log_ndtr(normal)), 0.01) * np.tile(season, years)


def truths(name, years=20_000):
    """The height that one record in 50 years exceeds, and that one year in 50 does."""
    rng, rank = np.random.default_rng(1), years // RETURN_YEARS
    records, maxima = [], []
    for _ in range(years // 500):
        heights = sea(name, 500, rng)
        records.append(np.partition(heights, -rank)[-rank:])
        maxima.append(heights.reshape(500, -1).max(axis=1))
    return {whole: np.sort(np.concatenate(top))[-rank] for whole, top in ((True, records), (False, maxima))}


def estimate(hm0_m, method, kept=slice(None)):
    """The 50-year height and its limits; NaN if refused."""
    time_us = START_US + INTERVAL * np.arange(len(hm0_m))
    series = Series.of(time_us[kept], hm0_m[kept], lost_us=np.delete(time_us, kept))
    try:
        fitted = fit_sample(series, replace(method, resamples=400))[1]
    except TooLittleData:
        return np.full(3, np.nan)
    exceedance = np.array([1 / (fitted.per_year * RETURN_YEARS)])
    height = fitted.model.height(exceedance)[0] if fitted.converged else np.nan
    return np.append(height, confidence_limits(fitted, exceedance))


def covered(found, truth):
    found = found[np.isfinite(found).all(axis=1)]
    return f"{100 * np.mean((found[:, 1] <= truth) & (truth <= found[:, 2])):.0f} %"


def matching(cases, match):
    return [case for case in cases if match in case[2]]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def limit_table(trials, truth, match):
    row("Sea", "Years", "Method", "Truth, m", "Bias, m", "Width, m", "Covered", "No answer")
    row(*["---"] * 8)
    for name, years, label, method in matching(LIMIT_CASES, match):
        rng = np.random.default_rng(2)
        found = np.array([estimate(sea(name, years, rng), replace(method, seed=i)) for i in range(trials)])
        true = truth[name][method.wanted_sample == "all"]
        bias, width = np.nanmean(found[:, 0]) - true, np.nanmedian(found[:, 2] - found[:, 1])
        failed = np.isnan(found).any(axis=1).sum()
        row(name, years, label, f"{true:.2f}", f"{bias:+.2f}", f"{width:.1f}", covered(found, true), failed)


def loss_table(trials, truth, match):
    """Bias is against the same method on the same sea with nothing lost."""
    row("Loss", "Return", "Method", "Bias, m", "Censored, m", "Covered", "Censored")
    row(*["---"] * 7)
    for cause, loss in LOSSES.items():
        for name, years, label, method in matching(LOSS_CASES, match):
            rng, found, returned = np.random.default_rng(3), [], []
            every_record = method.wanted_sample == "all"
            choices = (False,) if every_record else (False, True)
            for i in range(trials):
                hm0_m = sea(name, years, rng)
                kept = loss.kept(hm0_m, rng)
                ways = [estimate(hm0_m, replace(method, censored=c, seed=i), kept) for c in choices]
                found.append([estimate(hm0_m, replace(method, limits="none")), *ways])
                returned.append(kept.mean())
            whole, *ways = np.moveaxis(np.array(found), 1, 0)
            biases = [f"{np.nanmean(way[:, 0] - whole[:, 0]):+.2f}" for way in ways]
            coverage = [covered(way, truth[name][every_record]) for way in ways]
            none = ["-"] * every_record
            row(
                cause,
                f"{100 * np.mean(returned):.0f} %",
                f"{label}, {years} years",
                *biases,
                *none,
                *coverage,
                *none,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--only", choices=("limits", "losses"))
    parser.add_argument("--match", default="", help="only the methods with these words in their name")
    arguments = parser.parse_args()
    truth = {name: truths(name) for name in SEAS}
    for name, table in (("limits", limit_table), ("losses", loss_table)):
        if arguments.only in (None, name):
            table(arguments.trials, truth, arguments.match)
            print()


if __name__ == "__main__":
    main()
