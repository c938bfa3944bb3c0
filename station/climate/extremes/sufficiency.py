"""Refusing a sample that is too small for its model."""

import numpy as np

from station.array_types import Floats
from station.climate import months
from station.climate.errors import TooLittleData
from station.climate.extremes.method import Method
from station.climate.extremes.sample import Sample
from station.climate.extremes.sampling import LEAST_RECORD

LEAST_VALUES = 5  # for two parameters; the published analyses have 6 or 7
LEAST_WITH_SHAPE = 7
LEAST_EXACT = 3
LEAST_IN_MONTH = 4


def require_enough(sample: Sample, method: Method) -> None:
    sample = sample.used_by(method)
    if sample.counts is not None:
        if sample.years < LEAST_RECORD / months.YEAR:
            raise TooLittleData(
                f"{sample.years:.2f} years of records are too few for a design wave: it takes 0.5"
            )
        if len(np.unique(sample.heights_m[sample.counts > 0])) < LEAST_EXACT:
            raise TooLittleData("the heights hardly vary, so no distribution can be fitted: check the data")
        return
    shaped = method.family.parameters == 3 or method.distribution == "gpd"
    least = LEAST_WITH_SHAPE if shaped else LEAST_VALUES
    exact = _measured(sample, method)
    what = "storm peaks" if sample.kind == "peaks" else f"{sample.kind} maxima"
    remedy = "lower --threshold" if sample.threshold_m is not None else "use more years"
    if sample.from_ledger:
        remedy += ", or --sample all" + (" or monthly" if sample.kind == "annual" else "")
    if len(sample) < least:
        raise TooLittleData(f"{len(sample)} usable {what} are too few: this fit takes {least}; {remedy}")
    if exact.sum() < LEAST_EXACT:
        raise TooLittleData(
            f"only {exact.sum():.0f} of the {what} are not lower bounds: it takes {LEAST_EXACT}; {remedy}"
        )
    if np.ptp(sample.heights_m) == 0:
        raise TooLittleData(f"the {what} are all the same, so no distribution can be fitted: check the data")
    if method.seasons != "none":
        _require_months(sample, method, max(LEAST_IN_MONTH, shaped * least))


def _measured(sample: Sample, method: Method) -> Floats:
    return 1 - sample.bound if method.censored and sample.bound is not None else np.ones(len(sample))


def _require_months(sample: Sample, method: Method, least: int) -> None:
    month = months.month_number(np.asarray(sample.time_us)) % 12
    wanted = months.indices(method.months) if sample.from_ledger else np.unique(month)
    counts = np.bincount(month, minlength=12)[wanted]
    exact = np.bincount(month, _measured(sample, method), 12)[wanted]
    if method.seasons == "sinusoidal" and len(wanted) < 4:
        raise TooLittleData("a sinusoid takes at least 4 calendar months: use --seasons compound")
    if method.one_scale:
        least = 2
    thin = (counts < least) | (exact < (not method.one_scale) * 2)
    if thin.any():
        remedy = "--seasons none" if method.one_scale else "--seasons sinusoidal --one-scale, or none"
        raise TooLittleData(
            f"{months.names(wanted[thin] + 1)}: too few maxima for this seasonal model, which takes {least} "
            f"in each calendar month{'' if method.one_scale else ', 2 of them measured'}; use {remedy}"
        )
