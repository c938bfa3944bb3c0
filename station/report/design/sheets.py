"""Design waves as tables and short texts, for the terminal and the report."""

import math
from collections.abc import Iterator, Sequence

from station.climate import Design, months
from station.climate.extremes.breakdown import Estimate
from station.climate.extremes.design_result import ReturnValue
from station.climate.extremes.diagnostics import BEYOND_ANY_SEA_M, BREAKING
from station.climate.extremes.distributions import FAMILIES
from station.climate.extremes.goodness_of_fit import CandidateScore, FitTest
from station.report.sheet import Sheet, between, fixed, format_minute

_SHELTERED_M = 2.0  # the limits of a height under this get a second decimal


def format_limits(value: ReturnValue | Estimate) -> str:
    """Format the confidence limits of a return value. An upper one beyond any real sea is left out."""
    if value.upper_m > BEYOND_ANY_SEA_M:
        return f"{value.lower_m:.1f} and up"
    return between(value.lower_m, value.upper_m, 2 if value.hs_m < _SHELTERED_M else 1)


def _limits_heading(design: Design) -> str:
    return f">{100 * design.fitted.method.confidence:g} % limits"


def design_sea(design: Design) -> Iterator[Sheet]:
    """Tabulate the one sea to design for, which is that of the rarest target."""
    value, sea = design.rarest, design.rarest.sea
    if sea is None:
        return
    digits = 2 if sea.hs_m < _SHELTERED_M else 1
    limits = f"{_limits_heading(design)[1:]} {format_limits(value)}" if math.isfinite(value.lower_m) else ""
    rows = [
        ["Significant wave height, Hs", f"{sea.hs_m:.{digits}f} m", limits],
        ["Peak period, Tp", f"{sea.tp_s:.1f} s", f"range {between(*sea.tp_limits_s)}"],
        ["Highest wave in 3 h, Hmax", f"{sea.hmax_m:.{digits}f} m", f"period {sea.hmax_period_s:.1f} s"],
        ["Highest crest in 3 h", f"{sea.crest_m:.{digits}f} m", "above the mean level"],
    ]
    if design.site.depth_m and sea.hmax_m >= BREAKING * design.site.depth_m:
        for row in rows[2:]:
            row[2] += "; it would break at this depth"
    if math.isfinite(design.highest_measured_m):
        time_us = design.highest_measured_us
        when = "" if time_us is None else f"{format_minute(time_us)} UTC"
        rows.append(["Highest sea measured, Hm0", f"{design.highest_measured_m:.2f} m", when])
    sheet = Sheet(f"Design sea for {value.target}", ["Quantity", ">Value", "Note"], rows)
    yield sheet.without_empty_columns()


def rossouw_beside(design: Design) -> str:
    """Say what Rossouw's method gives beside the recommended one, and where he said that it fails."""
    value = design.rarest
    if math.isnan(value.rossouw_hs_m):
        return ""
    below = (
        ", which is below the highest sea measured" if value.rossouw_hs_m < design.highest_measured_m else ""
    )
    return (
        f"Rossouw's method (Gumbel by moments on all records) gives {value.rossouw_hs_m:.1f} m for "
        f"{value.target}{below}. He made it for the Cape, and it does not hold where there are cyclones."
    )


def return_values(design: Design) -> Sheet:
    """Tabulate Hs for each target, with its limits, its highest wave and its periods."""
    censored = design.fitted.method.censored
    rows = []
    for value in design.values:
        years = fixed(value.years if value.target.risk else None, 0)
        other_m = fixed(value.uncensored_hs_m if censored else value.censored_hs_m)
        sea = [fixed(getattr(value.sea, name, None), 1) for name in ("hmax_m", "tz_s", "tp_s")]
        heights = [fixed(value.hs_m), format_limits(value), fixed(value.median_hs_m), other_m]
        rows.append([str(value.target), years, *heights, *sea, fixed(value.rossouw_hs_m)])
    other = ">Hs as measured (m)" if censored else ">Hs if censored (m)"
    has_limits = design.fitted.method.limits != "none"
    note = "Limits allow for chance, not for the choice of method." if has_limits else ""
    if design.is_recommended:
        note = "The true Hs is as likely to be above the median as below. Hs allows for the chance of more."
    first = "Risk" if all(value.target.risk for value in design.values) else "Return period"
    headings = [first, ">Return period (years)", ">Hs (m)", _limits_heading(design), ">Median (m)", other]
    headings += [">Hmax in 3 h (m)", ">Tz (s)", ">Tp (s)", ">Hs by Rossouw (m)"]
    return Sheet("Return values", headings, rows, note).without_empty_columns()


def design_seas(design: Design) -> Iterator[Sheet]:
    """Tabulate the periods and the highest waves that go with each Hs, with a column for each target."""
    values = [(value, value.sea) for value in design.values if value.sea]
    if not values:
        return
    columns = [
        {
            "Hs (m)": fixed(sea.hs_m, 1),
            "Tp (s)": fixed(sea.tp_s, 1),
            "Tp range, 3.6 to 5.5 √Hs (s)": between(*sea.tp_range_s),
            "Tp range, 95 % of the records (s)": between(*sea.tp_scatter_s) if sea.tp_scatter_s else "-",
            "Hmax in 3 h, Rayleigh (m)": fixed(sea.hmax_m, 1),
            "Hmax in 6 h, Rayleigh (m)": fixed(sea.hmax_6h_m["rayleigh"], 1),
            "Hmax in 6 h, broad band (m)": fixed(sea.hmax_6h_m["broad_band"], 1),
            "Hmax in 6 h, as in Cape storms (m)": fixed(sea.hmax_6h_m["cape_storms"], 1),
            "Hmax in 6 h, twice Hs (m)": fixed(sea.hmax_6h_m["twice_hs"], 1),
            "Crest in 3 h, second order (m)": fixed(sea.crest_m, 1),
            "Individual wave, from the fit (m)": fixed(value.individual_wave_m, 1),
            "Individual wave, from the records (m)": fixed(value.individual_wave_records_m, 1),
            **{f"Mean height of a group of {n} (m)": fixed(mean_m, 1) for n, mean_m in sea.groups_m.items()},
            "Period of Hmax and of a group (s)": fixed(sea.hmax_period_s, 1),
            "JONSWAP gamma": fixed(sea.gamma, 1),
        }
        for value, sea in values
    ]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    _, last_sea = values[-1]
    by_line = last_sea.tp_from == "regression"
    steepness = f"a steepness of 1:{1 / design.site.steepness:.0f}"
    note = f"Tz follows from {'a regression on Hm0' if design.site.tz_line else steepness}, and Tp from " + (
        "the regression of its square on Hm0." if by_line else "Tz and the JONSWAP shape."
    )
    headings = ["", *(f">{value.target}" for value, _ in values)]
    yield Sheet(
        "Periods, single waves and groups", headings, [row for row in rows if set(row[1:]) != {"-"}], note
    )


def parameters(design: Design) -> Iterator[Sheet]:
    """Tabulate the parameters of the fitted distribution, by month if it is seasonal."""
    rows = []
    for each in design.parameters():
        month = months.names([each["month"]]) if each["month"] else ""
        rows.append([month, *(fixed(each[name], 4) for name in ("location_m", "scale_m", "shape"))])
    if rows:
        headings = ["Month", ">Location (m)", ">Scale (m)", ">Shape"]
        note = "These are the means of the posterior." if design.is_recommended else ""
        yield Sheet("Parameters", headings, rows, note).without_empty_columns()


def doubts(design: Design) -> Iterator[Sheet]:
    """Tabulate the periods whose peak was probably missed, and those that were left out of the fit."""
    for title, listed in (("Peaks probably missed", design.lower_bounds), ("Left out", design.left_out)):
        rows = [
            [doubt.period, fixed(doubt.hs_m), fixed(doubt.weight or None), doubt.reason] for doubt in listed
        ]
        if rows:
            yield Sheet(
                title, ["Period", ">Highest seen (m)", ">Weight as a lower bound", "Why"], rows
            ).without_empty_columns()


def comparison(designs: Sequence[Design]) -> Sheet:
    """Tabulate Hs by each method. The limits are those for the first method's rarest target."""
    targets = list(dict.fromkeys(v.target for d in designs for v in sorted(d.values, key=lambda v: v.years)))
    rarest = designs[0].rarest.target
    rows = []
    for design in designs:
        by_target = {value.target: fixed(value.hs_m) for value in design.values}
        heights = [by_target.get(target, "-") for target in targets]
        limits = format_limits(design.rarest) if design.fitted.converged else "no fit"
        size = str(len(design.fitted.sample))
        rows.append([design.sample_title, design.model_title, size, *heights, limits])
    found = [design.rarest.hs_m for design in designs if math.isfinite(design.rarest.hs_m)]
    note = f"The limits are those for {rarest}"
    note += f", where the methods range from {between(min(found), max(found))} m." if found else "."
    headings = ["Sample", "Fit", ">n", *(f">{target}" for target in targets), _limits_heading(designs[0])]
    return Sheet("Hs (m) by each method", headings, rows, note)


def tests_of_fit(tests: Sequence[FitTest], candidates: Sequence[CandidateScore]) -> Iterator[Sheet]:
    """Tabulate the tests of fit and the bootstrap selection, each only if it has rows."""
    rows = [[t.test, fixed(t.statistic, 3), fixed(t.freedom, 0), fixed(t.p_value, 3), t.about] for t in tests]
    if rows:
        dependent = any(math.isnan(test.p_value) for test in tests)
        note = "Successive records are not independent, so these have no p-value." if dependent else ""
        headings = ["Test", ">Statistic", ">Freedom", ">p", "Of"]
        yield Sheet("Tests of fit", headings, rows, note).without_empty_columns()
    rows = [
        [FAMILIES[c.distribution].title, fixed(c.chosen_percent, 0), fixed(c.mean_distance, 4)]
        for c in candidates
    ]
    if rows:
        headings = ["Distribution", ">Nearest (% of resamples)", ">Mean distance"]
        note = "This judges the body of a distribution, and says little of its tail."
        yield Sheet("Bootstrap selection", headings, rows, note)


def spectrum(value: ReturnValue) -> Iterator[Sheet]:
    """Tabulate the design spectrum of a return value, at every third frequency."""
    if value.sea:
        frequency_hz, density = (column[::3] for column in value.sea.spectrum())
        rows = [[fixed(hz, 4), fixed(each, 3)] for hz, each in zip(frequency_hz, density, strict=True)]
        yield Sheet(f"Design spectrum, {value.target}", [">Frequency (Hz)", ">Density (m²/Hz)"], rows)


def describe_fit(design: Design) -> str:
    """Describe the method and its sample in one line."""
    sample = design.fitted.sample
    if not len(sample):
        return f"{design.model_title}, for {sample.per_year:.0f} records a year"
    values = f"n = {len(sample)}, {sample.years:.1f} years"
    return f"{design.model_title}; {design.sample_title} ({values}); {design.limits_title}"


def shared_warnings(designs: Sequence[Design]) -> list[str]:
    """Return the warnings for a comparison: the first method's, and one for each other that failed."""
    failed = [f"{d.model_title} on {d.sample_title}" for d in designs[1:] if not d.fitted.converged]
    return [*designs[0].warnings, *(f"Failed to converge: {title}." for title in failed)]
