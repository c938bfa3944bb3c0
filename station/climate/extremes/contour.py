"""Environmental contours of Hs and period, by the inverse first-order reliability method (IFORM).

A contour is a circle in the plane of two standard normal variables, mapped to sea states by the model of
`contour_model`. One sea state in the return period lies beyond any one tangent of that circle. Many more lie
outside the whole of it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Mask
from station.climate import months
from station.climate.errors import ClimateError, TooLittleData, require_within
from station.climate.extremes.contour_model import ExponentiatedWeibull, PeriodModel, shortest_period_s
from station.climate.series import LEAST_MONTH, Series
from station.times import DAY, HOUR, format_duration

PERIOD_NAMES = {"tp_s": "Tp", "tz_s": "Tz"}
POINTS = 180  # of a contour
LEAST_DAYS, LEAST_RECORDS = 180, 500  # with a height and a period
# A fit is poor if the high seas outside exceed so many times those expected, by more than one storm's hours.
_MOST_OVER_EXPECTED, _STORM_H = 3, 6
_MOST_OVER_HIGHEST = 2  # times the highest sea measured, for the top of a contour
_MOST_OVER_RECORD = 50  # times the length of the record, for a return period


@dataclass(frozen=True)
class ContourModel:
    """The fitted joint distribution: that of the height, and that of the period at each height."""

    hs: ExponentiatedWeibull
    period: PeriodModel


@dataclass(frozen=True)
class Contour:
    """The sea states of one return period, as `contours` returns them.

    Attributes:
        years: The return period.
        period: The kind of period, "tp_s" or "tz_s".
        hs_m: The height of each point, in metres. The points start at the top, go down by the long periods
            and come up by the short ones. The first is not repeated.
        period_s: The period of each point, in seconds.
        highest_hs_m: The height at the top.
        period_at_highest_s: The period there.
        duration_h: The duration of a sea state in hours, which is the interval of the records.
        reliability_index: The radius of the circle, in standard deviations.
        records: The number of records with a height and a period.
        outside: How many of them lie outside the contour.
        expected_outside: How many would, on average, if the model were true.
        outside_high: How many of those outside are above the median height. Half are expected to be.
        model: The fitted parameters.
        warnings: Sentences about where the contour does not suit the records.
    """

    years: float
    period: str
    hs_m: Floats
    period_s: Floats
    highest_hs_m: float
    period_at_highest_s: float
    duration_h: float
    reliability_index: float
    records: int
    outside: int
    expected_outside: float
    outside_high: int
    model: ContourModel
    warnings: list[str]

    def periods_at(self, hs_m: ArrayLike) -> tuple[Floats, Floats]:
        """Return the shortest and longest period on the contour at each height, or NaN beyond its ends."""
        bottom = len(self.hs_m) // 2
        short, long = np.r_[bottom : len(self.hs_m), 0], np.arange(bottom, -1, -1)
        shortest_s, longest_s = (
            np.interp(np.asarray(hs_m, float), self.hs_m[side], self.period_s[side], np.nan, np.nan)
            for side in (short, long)
        )
        return shortest_s, longest_s

    def excludes(self, hs_m: Floats, period_s: Floats) -> Mask:
        """Mark the sea states that lie outside. One without a period, or with no height, does not."""
        shortest_s, longest_s = self.periods_at(hs_m)
        inside = (period_s >= shortest_s - 1e-9) & (period_s <= longest_s + 1e-9)
        return np.asarray(~inside & np.isfinite(period_s) & (hs_m > 0))


def contours(series: Series, years: Sequence[float]) -> list[Contour]:
    """Fit the joint distribution of Hs and period, and return its contour for each return period.

    The period is Tp. It is Tz if the series has no Tp, or has it for under half as many records.

    Args:
        series: The records. Those made between the slots during storms are not used.
        years: The return periods, in years.

    Returns:
        A contour for each return period, in the order given.

    Raises:
        TooLittleData: The series has neither Tp nor Tz, or has them for under 180 days or 500 records.
        ClimateError: A return period is out of range.

    Example:
        Of 8766 hourly heights a year with an exponential distribution and a mean of 1 m, one in 10 years
        exceeds ln(87660) = 11.4 m.

        >>> hours = np.arange("2024", "2026", dtype="datetime64[h]")
        >>> hs_m = -np.log(np.random.default_rng(0).permutation(np.arange(0.5, len(hours)) / len(hours)))
        >>> [found] = contours(Series.of(hours, hs_m, tp_s=4 + 4 * np.sqrt(hs_m)), [10])
        >>> round(found.highest_hs_m, 1), found.period, found.duration_h
        (11.4, 'tp_s', 1.0)
    """
    for each in years:
        require_within("a contour's return period in years", each, 0.01, 1e6)
    period = _choose_period(series)
    positive = series.hm0_m > 0
    known = positive & np.isfinite(series.columns[period])
    recorded_us = float(series.duration_us[known].sum())
    if recorded_us < LEAST_DAYS * DAY or known.sum() < LEAST_RECORDS:
        raise TooLittleData(
            f"{known.sum()} records with {PERIOD_NAMES[period]}, over {format_duration(recorded_us)}, are "
            f"too few for a contour: it takes {LEAST_RECORDS} and {LEAST_DAYS} days; use a longer series"
        )
    periods = PeriodModel.fit(series.hm0_m[known], series.columns[period][known])
    weights = series.weights(balance=bool((series.month_us >= LEAST_MONTH).all()))
    model = ContourModel(ExponentiatedWeibull.fit(series.hm0_m[positive], weights[positive]), periods)
    return [_contour(series, period, model, float(each), int(known.sum())) for each in years]


def _choose_period(series: Series) -> str:
    tp, tz = (int(np.isfinite(series.column(name)).sum()) for name in PERIOD_NAMES)
    if not tp and not tz:
        raise TooLittleData(
            "a contour needs wave periods, and the records have neither Tp nor Tz: if the file has one, name "
            "it with --column tp=NAME or tz=NAME"
        )
    return "tp_s" if 2 * tp >= tz else "tz_s"


def _contour(series: Series, period: str, model: ContourModel, years: float, records: int) -> Contour:
    chance = series.interval_us / (years * months.YEAR)
    if chance >= 0.5:
        raise ClimateError(f"a return period of {years:g} years holds too few records: give a longer one")
    radius = -NormalDist().inv_cdf(chance)
    angle = np.arange(POINTS) * 2 * math.pi / POINTS
    hs_m = model.hs.height_m(radius * np.cos(angle))
    period_s = np.maximum(
        model.period.period_s(hs_m, radius * np.sin(angle)), shortest_period_s(hs_m, period)
    )
    found = Contour(
        years=years,
        period=period,
        hs_m=hs_m,
        period_s=period_s,
        highest_hs_m=float(hs_m[0]),
        period_at_highest_s=float(period_s[0]),
        duration_h=series.interval_us / HOUR,
        reliability_index=radius,
        records=records,
        outside=0,
        expected_outside=records * math.exp(-(radius**2) / 2),
        outside_high=0,
        model=model,
        warnings=[],
    )
    outside = found.excludes(series.hm0_m, series.columns[period])
    high = series.hm0_m > model.hs.height_m(np.zeros(1))
    found = replace(found, outside=int(outside.sum()), outside_high=int((outside & high).sum()))
    return replace(found, warnings=list(_warnings(found, series, outside)))


def _warnings(found: Contour, series: Series, outside: Mask) -> Iterator[str]:
    name, top = f"the {found.years:g}-year contour", int(series.hm0_m.argmax())
    hs_m, period_s = series.hm0_m[top], series.columns[found.period][top]
    # A record that is longer than the return period is expected to pass the contour.
    if found.years >= series.years and (outside[top] or hs_m > found.highest_hs_m):
        period = f" with {PERIOD_NAMES[found.period]} {period_s:.1f} s" if math.isfinite(period_s) else ""
        yield (
            f"The highest sea measured, {hs_m:.2f} m{period} on {months.date(series.time_us[top])}, lies "
            f"outside {name}. Check the design against that sea too."
        )
    if found.highest_hs_m > _MOST_OVER_HIGHEST * hs_m:
        yield f"The top of {name} is over twice the highest sea measured, {hs_m:.2f} m. Do not rely on it."
    elif found.years > _MOST_OVER_RECORD * series.years:
        yield f"Only {series.years:.1f} years of records lie behind {name}. More years may change it greatly."
    expected = found.expected_outside / 2
    if found.outside_high > _MOST_OVER_EXPECTED * expected + max(_STORM_H / found.duration_h, 3):
        yield (
            f"{found.outside_high} records above the median height lie outside {name}, where the model "
            f"expects {expected:.1f}. The contour is too small there: look at those records."
        )
