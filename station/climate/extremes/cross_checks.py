"""What other fits to the same data say of a design value."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from station.array_types import Floats
from station.climate import months
from station.climate.errors import ClimateError
from station.climate.extremes import cautions
from station.climate.extremes.fitted import Fitted, fit_sample
from station.climate.extremes.limits import limits
from station.climate.extremes.method import Method
from station.climate.extremes.result import ReturnValue
from station.climate.extremes.sample import Doubt, Sample
from station.climate.extremes.sampling import take_sample
from station.climate.extremes.target import Target
from station.climate.series import Series

_ROUGH_RESAMPLES = 1000  # for limits that are given to a decimetre


def both_ways(sample: Sample, fitted: Fitted, targets: Sequence[Target]) -> list[Floats]:
    """The heights without and with the lower bounds, to show what they are worth."""
    heights = [np.full(len(targets), np.nan)] * 2
    for censored in (False, True) if any(sample.reasons) and fitted.method.fit == "mle" else ():
        method = replace(fitted.method, censored=censored)
        with suppress(ClimateError):
            other = fitted if method == fitted.method else Fitted.of(sample, method)
            heights[censored] = other.heights_m(targets)
    return heights


def of_bounds(
    method: Method, doubts: list[Doubt], left_out: list[Doubt], value: ReturnValue
) -> Iterator[str]:
    if left_out:
        yield f"Left out for poor coverage: {cautions.listed(left_out)}."
    if doubts:
        change = _change(value.target, value.uncensored_hs_m, value.censored_hs_m)
        if method.censored:
            yield _missed(doubts) + ": taken as lower bounds" + (f", which {change}" if change else ".")
        else:
            remedy = f"--censored {change}" if change else "See --censored."
            yield f"{_missed(doubts)}: taken as measured. {remedy}"


def of_missed_months(series: Series, method: Method, value: ReturnValue) -> tuple[list[Doubt], list[str]]:
    """A fit to all records has no lower bounds, so their worth is shown on the monthly maxima."""
    monthly = Method("monthly", months=method.months, annual_chance=method.annual_chance)
    doubts, rise_m = take_sample(series, monthly).doubts(), math.nan
    if not doubts:
        return [], []
    with suppress(ClimateError):
        sample, fitted = fit_sample(series, monthly)
        plain, censored = both_ways(sample, fitted, fitted.reachable([value.target]))
        rise_m = censored[0] - plain[0]
    text = f"{_missed(doubts)}. A fit to all records cannot allow for that."
    if math.isfinite(rise_m):
        text += (
            f" In a fit to monthly maxima (--sample monthly), taking them as lower bounds adds "
            f"{rise_m:z.2f} m to Hs for {value.target}."
        )
    return doubts, [text]


def of_balance(series: Series, method: Method, value: ReturnValue) -> Iterator[str]:
    if thin := cautions.thin_months(series, method.months):
        text = f"Unbalanced season: {months.names(thin)} had few records or none."
        if method.sample == "all" and not method.balance:
            hs_m = fit_sample(series, replace(method, balance=True))[1].heights_m([value.target])[0]
            if math.isfinite(hs_m):
                text += (
                    " With the recorded months weighted equally (--balance), "
                    f"Hs for {value.target} is {hs_m:.2f} m."
                )
        yield text


def of_storm_peaks(series: Series, method: Method, value: ReturnValue) -> Iterator[str]:
    """A fit to all records follows the bulk, and its narrow limits know nothing of a wrong tail."""
    by_peaks = Method(
        "peaks",
        months=method.months,
        annual_chance=method.annual_chance,
        confidence=method.confidence,
        resamples=_ROUGH_RESAMPLES,
    )
    try:
        peaks = fit_sample(series, by_peaks)[1]
        exceedance = peaks.exceedance(peaks.reachable([value.target]))
    except ClimateError:
        return
    lower, upper = limits(peaks, exceedance)[:, 0]
    if value.hs_m < lower or value.lower_m > upper:  # counting records, it is rightly a little higher
        yield (
            f"The storm peaks alone (--sample peaks) give {peaks.model.height(exceedance)[0, 0]:.1f} m for "
            f"{value.target}, and their limits exclude this fit's {value.hs_m:.1f} m. Limits allow for "
            "chance, not for the choice of method."
        )


def _missed(doubts: list[Doubt]) -> str:
    return f"Peak probably missed in {cautions.listed(doubts)}"


def _change(target: Target, plain_m: float, censored_m: float) -> str:
    known = math.isfinite(plain_m + censored_m)
    return f"moves Hs for {target} from {plain_m:.2f} to {censored_m:.2f} m." * known
