"""The methods side by side, since they disagree by metres."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from station.climate.errors import ClimateError
from station.climate.extremes.design import conclude
from station.climate.extremes.distributions import FAMILIES
from station.climate.extremes.fitted import fit_sample
from station.climate.extremes.method import FITS, Method
from station.climate.extremes.result import Design
from station.climate.extremes.sample import Sample
from station.climate.extremes.sea import Site
from station.climate.extremes.target import Target
from station.climate.series import Series

COMPARED_YEARS = (10.0, 50.0, 100.0)
_SEASONAL = (
    Method("monthly", "gumbel", "mle", "sinusoidal", one_scale=True),
    Method("monthly", "gumbel", "mle", "sinusoidal"),
    Method("monthly", "gumbel", "mle", "compound"),
)
_FOR_SERIES = (
    Method("all", "gumbel", "moments"),
    Method("all", "gumbel", "lsq"),
    Method("all", "weibull2", "lsq", tail=0.5),
    Method("all", "weibull3", "lsq"),
    Method("all", "lognormal", "lsq", tail=0.5),
    Method("all", "exponential", "lsq", tail=0.5),
    Method("weekly", "gumbel", "mle"),
    Method("monthly", "gumbel", "mle"),
    Method("monthly", "gev", "mle"),
    *_SEASONAL,
    Method("annual", "gumbel", "mle"),
    Method("annual", "gev", "mle"),
    Method("peaks", "exponential", "mle"),
    Method("peaks", "gpd", "mle"),
)


def compare(
    data: Series | Sample,
    method: Method | None = None,
    targets: Sequence[Target | float] = (),
    site: Site | None = None,
) -> list[Design]:
    """Every usual method that the data can bear. What `method` names is held, and the rest varied."""
    held = method or Method()
    site = site or (Site.of(data) if isinstance(data, Series) else Site())
    designs: dict[Method, Design] = {}
    refusals = []
    for each in dict.fromkeys(_methods(data, held)):
        try:
            sample, fitted = fit_sample(data, each)
            if fitted.method not in designs:
                wanted = fitted.reachable(targets or COMPARED_YEARS, strict=False)
                designs[fitted.method] = conclude(data, sample, fitted, wanted, site)
        except ClimateError as refusal:
            refusals.append(refusal)
    if not designs:
        raise refusals[0]
    return list(designs.values())


def _methods(data: Series | Sample, held: Method) -> Iterator[Method]:
    if isinstance(data, Series) and not held.sample:
        choices = list(_FOR_SERIES)
    else:
        choices = [Method(None, "gumbel", fit) for fit in FITS]
        choices += [Method(None, name, held.fit or "mle") for name in FAMILIES]
        choices += [replace(each, sample=None) for each in _SEASONAL]
    marked = isinstance(data, Sample) and any(data.reasons) and held.censored is None
    for choice in choices:
        sample = held.sample or choice.sample
        fit, peaks = held.fit or choice.fit, sample in (None, "peaks")
        if choice.distribution == "gpd" and (sample or getattr(data, "kind", "")) != "peaks":
            continue
        method = replace(
            held,
            sample=sample,
            distribution=held.distribution or choice.distribution,
            fit=fit,
            seasons=choice.seasons if held.seasons == "none" else held.seasons,
            one_scale=choice.one_scale if held.seasons == "none" else held.one_scale,
            tail=(held.tail or choice.tail) if fit == "lsq" else None,
            threshold_m=held.threshold_m if peaks else None,
            balance=held.balance and sample in (None, "all"),
            storm_records=held.storm_records and sample != "all",
        )
        yield method
        if marked and method.distribution == (held.distribution or "gumbel"):
            yield replace(method, censored=True)
