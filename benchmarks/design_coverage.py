"""How often the 90 % limits of the design methods hold the truth, and what lost storms do to them.

    python benchmarks/design_coverage.py [--trials 400] [--only TABLE] [--match WORDS]

`default` scores the recommended method on seas with five kinds of tail, with and without lost storms. `real`
scores methods on real series, out of sample. `months` scores the heights by month. `limits` and `losses`
score the classical methods. The seas are those of `benchmarks.climates`.
"""

import argparse
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))  # so that this also runs as a script

from benchmarks import climates
from benchmarks.climates import LOSSES, PER_YEAR, as_series, sea
from benchmarks.seas import REAL_DATA
from station.climate import Method, Series, Target, TooLittleData, by_month, months
from station.climate.extremes.fitting.fitted import fit_sample
from station.climate.extremes.limits import confidence_limits
from station.climate.extremes.samples.storms import peak_rows
from station.climate.lone_heights import without_lone_heights
from station.report.study import Study

TAILS = ("seasonal", "light", "heavy", "capped", "mixed")
LENGTHS = (2, 5, 10, 30)
REAL = (("ec-benchmark-A.txt", "ec-benchmark-A-later.txt.gz"), ("46022-hourly.csv.gz",))
REAL_METHODS = {
    "recommended": Method(),
    "Rossouw's": Method("all"),
    "exponential peaks": Method("peaks"),
    "Gumbel annual maxima": Method("annual"),
}
CLASSICAL_YEARS = 50  # the return period of the classical tables; the others are for 100 years
SEAS = ("even", "seasonal")
ONE_SCALE = Method("monthly", seasons="sinusoidal", one_scale=True)
SINUSOID = Method("monthly", seasons="sinusoidal")
COMPOUND = Method("monthly", seasons="compound")
LIMIT_CASES = [
    *(("even", years, "all records", Method("all")) for years in (1, 3, 10, 20)),
    *(("seasonal", years, "all records", Method("all")) for years in (3, 10)),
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
    ("even", 10, "all records", Method("all")),
    ("even", 10, "monthly maxima", Method("monthly")),
    ("seasonal", 10, "monthly, sinusoidal", SINUSOID),
    ("seasonal", 20, "annual maxima", Method("annual")),
    ("seasonal", 10, "storm peaks", Method("peaks")),
]


truths = cache(climates.truths)


def estimate(hm0_m, method, kept=slice(None), years=CLASSICAL_YEARS):
    """The height for a return period and its limits; NaN if refused."""
    series, targets = as_series(hm0_m, kept), [Target(years)]
    try:
        fitted = fit_sample(without_lone_heights(series)[0] if method.is_default else series, method)[1]
    except TooLittleData:
        return np.full(3, np.nan)
    return np.append(fitted.heights_m(targets), confidence_limits(fitted, fitted.exceedance(targets)))


def covered(found, truth):
    found = found[np.isfinite(found).all(axis=1)]
    return 100 * np.mean((found[:, 1] <= truth) & (truth <= found[:, 2]))


def classical_truth(name, method):
    return truths(name, CLASSICAL_YEARS)["records" if method.wanted_sample == "all" else "years"]


def matching(cases, match):
    return [case for case in cases if match in case[2]]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def default_table(trials, match):
    """Each cell is the share of trials whose limits hold the truth, and the median error of the height."""
    row("Loss", "Years", "Mean", "Worst", *TAILS)
    row(*["---"] * (4 + len(TAILS)))
    for cause, loss in (("none", None), *LOSSES.items()):
        for years in LENGTHS if match in cause else ():
            shares, cells = [], []
            for name in TAILS:
                rng, found, truth = np.random.default_rng([12, years]), [], truths(name, 100)["storms"]
                for _ in range(trials):
                    hm0_m = sea(name, years, rng)
                    found.append(
                        estimate(hm0_m, Method(), loss.kept(hm0_m, rng) if loss else slice(None), 100)
                    )
                found = np.array(found)
                shares.append(covered(found, truth))
                cells.append(f"{shares[-1]:.0f} %, {100 * (np.nanmedian(found[:, 0]) / truth - 1):+z.0f} %")
            row(cause, years, f"{np.mean(shares):.1f} %", f"{min(shares):.0f} %", *cells)


def real_table(trials, match):
    """Fit every span of so many calendar years, and count the storms of the other years above its heights."""
    if not REAL_DATA.is_dir():
        print("The real series are absent.")
        return
    sites = [Study.from_files([REAL_DATA / "series" / name for name in names]).series for names in REAL]
    row(
        "Method", "Years", "Fits", "Over the 10-year height / expected", "Over the 100-year height / expected"
    )
    row(*["---"] * 5)
    for label, method in REAL_METHODS.items():
        for years in (2, 5, 10) if match in label else ():
            scores = np.array([score for series in sites for score in out_of_sample(series, method, years)])
            if len(scores):
                over_10, over_100, tested_years = scores.sum(axis=0)
                ratios = (f"{10 * over_10 / tested_years:.1f}", f"{100 * over_100 / tested_years:.1f}")
                row(label, years, len(scores), *ratios)


def out_of_sample(series, method, years):
    """Yield for each span the other years' storms over its 10- and 100-year heights, and those years."""
    series = without_lone_heights(series)[0]
    year, peaks = months.month_number(series.time_us) // 12, peak_rows(series.time_us, series.hm0_m, 48)
    for first in range(year[0], year[-1] - years + 2):
        inside = (first <= year) & (year < first + years)
        if series.duration_us[inside].sum() < 0.75 * years * months.YEAR:
            continue
        try:
            fitted = fit_sample(Series.of(series.time_us[inside], series.hm0_m[inside]), method)[1]
        except TooLittleData:
            continue
        over = series.hm0_m[peaks[~inside[peaks]], None] > fitted.heights_m([Target(10), Target(100)])
        yield *over.sum(axis=0), series.duration_us[~inside].sum() / months.YEAR


def month_table(trials, match):
    """January and July of the seasonal sea. The truth is the maximum that one such month in 100 exceeds."""
    row("Years", "Month", "Covered", "Error of Hs", "Error of the median")
    row(*["---"] * 5)
    rng = np.random.default_rng(1)
    long = np.vstack([sea("seasonal", 500, rng).reshape(500, -1) for _ in range(10)])
    month_of = months.month_index(climates.START_US + climates.INTERVAL * np.arange(PER_YEAR))
    for years in (3, 5, 10):
        fits = [
            by_month(as_series(sea("seasonal", years, rng)), [100], Method(months=(1, 7), fit="bayes"))
            for _ in range(trials)
        ]
        for place, month in enumerate((0, 6)):
            truth = np.quantile(long[:, month_of == month].max(axis=1), 0.99)
            estimates = [each.subsets[place].estimates[0] for each in fits]
            found = np.array([(e.fitted_hs_m, e.lower_m, e.upper_m, e.median_hs_m) for e in estimates])
            errors = (f"{100 * (np.nanmedian(found[:, column]) / truth - 1):+z.0f} %" for column in (0, 3))
            row(years, months.NAMES[month], f"{covered(found, truth):.0f} %", *errors)


def limit_table(trials, match):
    row("Sea", "Years", "Method", "Truth, m", "Bias, m", "Width, m", "Covered", "No answer")
    row(*["---"] * 8)
    for name, years, label, method in matching(LIMIT_CASES, match):
        rng = np.random.default_rng(2)
        methods = (replace(method, seed=i, resamples=400) for i in range(trials))
        found = np.array([estimate(sea(name, years, rng), each) for each in methods])
        true = classical_truth(name, method)
        bias, width = np.nanmean(found[:, 0]) - true, np.nanmedian(found[:, 2] - found[:, 1])
        failed = np.isnan(found).any(axis=1).sum()
        row(
            name,
            years,
            label,
            f"{true:.2f}",
            f"{bias:+.2f}",
            f"{width:.1f}",
            f"{covered(found, true):.0f} %",
            failed,
        )


def loss_table(trials, match):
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
                ways = [
                    estimate(hm0_m, replace(method, censored=c, seed=i, resamples=400), kept) for c in choices
                ]
                found.append([estimate(hm0_m, replace(method, limits="none")), *ways])
                returned.append(kept.mean())
            whole, *ways = np.moveaxis(np.array(found), 1, 0)
            biases = [f"{np.nanmean(way[:, 0] - whole[:, 0]):+.2f}" for way in ways]
            coverage = [f"{covered(way, classical_truth(name, method)):.0f} %" for way in ways]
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


TABLES = {
    "default": default_table,
    "real": real_table,
    "months": month_table,
    "limits": limit_table,
    "losses": loss_table,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--only", choices=TABLES)
    parser.add_argument(
        "--match", default="", help="only the methods, or the losses, with these words in their name"
    )
    arguments = parser.parse_args()
    for name, table in TABLES.items():
        if arguments.only in (None, name):
            table(arguments.trials, arguments.match)
            print()


if __name__ == "__main__":
    main()
