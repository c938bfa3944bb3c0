"""The choices of a design study, shared by `design` and `report`."""

import calendar
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from station.errors import StationError
from station.times import HOUR, parse_duration

if TYPE_CHECKING:
    from station.climate import Method, Site, Target

_DISTRIBUTIONS = (
    "gumbel, frechet, ft3, gev, weibull2, weibull3, lognormal, exponential, normal, gamma or gpd."
)


@dataclass(frozen=True)
class TargetOptions:
    years: Annotated[
        list[float] | None, Option(metavar="N", help="Return period. Repeatable. Default: 1, 10, 50 and 100.")
    ] = None
    life: Annotated[float | None, Option(metavar="N", help="Design life in years, with --risk.")] = None
    risk: Annotated[
        float | None, Option(metavar="R", help="Chance of exceedance within the life, such as 0.1.")
    ] = None

    def targets(self) -> "list[Target]":
        from station.climate import Target

        if (self.life is None) != (self.risk is None):
            raise StationError("--life and --risk go together: give both, such as --life 20 --risk 0.1")
        by_risk = [] if self.life is None else [Target(self.life, self.risk)]
        return [*map(Target, dict.fromkeys(self.years or ())), *by_risk]


@dataclass(frozen=True)
class MethodOptions:
    sample: Annotated[
        Literal["all", "weekly", "monthly", "annual", "peaks"] | None,
        Option(help="All records (default), the maxima of blocks, or storm peaks."),
    ] = None
    distribution: Annotated[str | None, Option(metavar="NAME", help=_DISTRIBUTIONS)] = None
    fit: Annotated[
        Literal["moments", "mle", "lsq"] | None, Option(help="Default: moments for all records, else mle.")
    ] = None
    seasons: Annotated[
        Literal["none", "compound", "sinusoidal"], Option(help="A seasonal model of monthly maxima.")
    ] = "none"
    one_scale: Annotated[bool, Option("--one-scale", help="One scale for all months of a sinusoid.")] = False
    censored: Annotated[
        bool | None,
        Option(help="Take missed peaks as lower bounds. Default: if found from gaps, not if from a table."),
    ] = None
    months: Annotated[str | None, Option(metavar="LIST", help="Only these months: Oct-Mar, or 12,1,2.")] = (
        None
    )
    first_month: Annotated[str, Option(metavar="MONTH", help="Of the year, for annual maxima.")] = "Jan"
    threshold_m: Annotated[
        float | None, Option("--threshold", metavar="M", help="For peaks. Default: exceeded 1 % of the time.")
    ] = None
    separation: Annotated[str, Option(metavar="DURATION", help="Between one storm and the next.")] = "48h"
    storm_records: Annotated[
        bool, Option("--storm-records", help="Take maxima and peaks from the storm records too.")
    ] = False
    balance: Annotated[bool, Option("--balance", help="Weight the months of all records equally.")] = False
    positions: Annotated[Literal["gringorten", "weibull"], Option(help="Plotting positions.")] = "gringorten"
    tail: Annotated[
        float | None, Option(metavar="SHARE", help="Least squares on this upper share only, such as 0.5.")
    ] = None
    population_variance: Annotated[
        bool, Option("--population-variance", help="Moments divide by n, not n - 1.")
    ] = False
    annual_chance: Annotated[
        bool, Option("--annual-chance", help="N years means a chance of 1/N each year, not once in N years.")
    ] = False
    limits: Annotated[
        Literal["bootstrap", "pivotal", "asymptotic", "none"] | None,
        Option(help="Default: block bootstrap for all records, else pivotal."),
    ] = None
    confidence: Annotated[float, Option(metavar="P", help="Of the limits.")] = 0.9
    resamples: Annotated[int | None, Option(metavar="N", help="For the limits. Default: 1000 or more.")] = (
        None
    )
    seed: Annotated[int, Option(metavar="N", help="Of the resampling.")] = 0

    def method(self) -> "Method":
        from station.climate import Method

        chosen = dict(vars(self)) | {"months": _months(self.months or "1-12")}
        chosen |= {"first_month": _month(self.first_month)}
        chosen["separation_h"] = parse_duration(chosen.pop("separation")) / HOUR
        return Method(**chosen)


@dataclass(frozen=True)
class SiteOptions:
    depth_m: Annotated[
        float | None, Option("--depth", metavar="M", help="Of the water. Default: the station's.")
    ] = None
    steepness: Annotated[
        str | None, Option(metavar="1:N", help="Of storm seas. Default: the records', or else 1:18.")
    ] = None
    gamma: Annotated[
        float | None, Option(metavar="G", help="Of the design spectrum. Default: the records', or else 2.2.")
    ] = None
    waves_per_s: Annotated[
        float | None,
        Option(
            "--wave-rate", metavar="HZ", help="Mean of 1/Tz, for the individual wave. Default: the records'."
        ),
    ] = None

    def over(self, site: "Site") -> "Site":
        """The site with whatever was given in place of what was found."""
        given = vars(self) | {"steepness": None if self.steepness is None else _steepness(self.steepness)}
        return replace(site, **{name: value for name, value in given.items() if value is not None})


def _steepness(text: str) -> float:
    match = re.fullmatch(r"\s*(1\s*[:/]\s*)?(\d*\.?\d+)\s*", text)
    if not match or float(match[2]) == 0:
        raise StationError(f"--steepness cannot be {text!r}: write it like 1:18 or 0.055")
    return 1 / float(match[2]) if match[1] or float(match[2]) > 1 else float(match[2])


def _month(text: str) -> int:
    written = text.strip().lower()
    for month in range(1, 13):
        named = len(written) >= 3 and calendar.month_name[month].lower().startswith(written)
        if named or written.lstrip("0") == str(month):
            return month
    raise StationError(f"{text!r} is not a month: write it like 10 or Oct")


def _months(text: str) -> tuple[int, ...]:
    chosen: list[int] = []
    for part in text.split(","):
        first, _, last = part.partition("-")
        count = (_month(last or first) - _month(first)) % 12 + 1
        chosen += [(_month(first) + i - 1) % 12 + 1 for i in range(count)]
    return tuple(dict.fromkeys(chosen))
