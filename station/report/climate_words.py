"""What the climate's figures come to, in sentences."""

import math
from collections import Counter

import numpy as np

from station.climate import Climate, months
from station.climate.summary import TE_RATIOS
from station.report.sheet import NAMES, minute
from station.times import HOUR, SECOND, format_duration

_MONTHS = "January February March April May June July August September October November December"
_COMPASS = {"N": "north", "E": "east", "S": "south", "W": "west"}
_MARKED_SEASON = 1.25  # the roughest month's mean over the calmest's


def key_facts(climate: Climate) -> list[tuple[str, str]]:
    exceeded = climate.occurrence["hm0_m"]["year"].exceeded
    interval = format_duration(climate.interval_s * SECOND).replace("60 min", "hour")
    facts = [
        ("Period", f"{months.date(climate.start_us)} to {months.date(climate.end_us - 1)}"),
        ("Records", f"{climate.records}, every {interval}"),
        ("Data return", f"{climate.return_percent:.1f} %, or {_length(climate.years * months.YEAR)}"),
        ("Mean Hm0", f"{climate.mean_hm0_m:.2f} m" + ", with months weighted equally" * climate.balanced),
        ("Exceeded 1 % of the time", f"{exceeded['1']:.2f} m"),
        ("Highest Hm0", f"{climate.highest_hm0_m:.2f} m at {minute(climate.highest_time_us)} UTC"),
    ]
    if climate.storm_records:
        highest = f"up to {climate.highest_storm_hm0_m:.2f} m"
        facts.append(("Storm records", f"{climate.storm_records}, {highest}; counted in no statistic"))
    if math.isfinite(climate.mean_power_kw_m):
        facts.append(("Mean power", f"{climate.mean_power_kw_m:.1f} kW/m"))
    return facts


def _length(span_us: float) -> str:
    return f"{span_us / months.YEAR:.1f} years" if span_us >= 0.95 * months.YEAR else format_duration(span_us)


def long_date(time_us: int) -> str:
    year, month, day = months.date(time_us).split("-")
    return f"{int(day)} {_MONTHS.split()[int(month) - 1]} {year}"


def seasons(climate: Climate) -> str:
    if not all(period.records for period in climate.calendar_months):
        return ""
    means = np.array([period.mean_hm0_m for period in climate.calendar_months])
    rough, calm = (_MONTHS.split()[i] for i in (means.argmax(), means.argmin()))
    if means.max() <= _MARKED_SEASON * means.min():
        return f"The seasons differ little: monthly means lie from {means.min():.2f} to {means.max():.2f} m."
    return (
        f"{rough} is the roughest month, with a mean of {means.max():.2f} m, and {calm} the calmest, "
        f"with {means.min():.2f} m."
    )


def periods(climate: Climate) -> str:
    name = next((name for name in ("tp_s", "tz_s", "te_s", "tm01_s") if name in climate.occurrence), None)
    if name is None:
        return ""
    exceeded = climate.occurrence[name]["year"].exceeded
    return f"For 80 % of the time {NAMES[name]} lies from {exceeded['90']:.1f} to {exceeded['10']:.1f} s."


def directions(climate: Climate) -> str:
    if climate.rose is None:
        return ""
    percent = climate.rose.percent.sum(axis=1)
    top = int(percent.argmax())
    sector = climate.rose.sectors[top]
    name = "-".join(_COMPASS[letter] for letter in sector)
    near = percent.take([top - 1, top, top + 1], mode="wrap").sum()
    return (
        f"Waves come most often from the {name} ({percent[top]:.0f} % of the time, and {near:.0f} % with the "
        "two sectors beside it)."
    )


def gaps(climate: Climate) -> str:
    lost = climate.losses
    if not lost.gaps:
        return "The record has no gaps."
    longest = _length(lost.longest_h * HOUR)
    text = (
        f"There is one gap, of {longest}."
        if lost.gaps == 1
        else f"There are {lost.gaps} gaps, the longest of {longest}."
    )
    if lost.favour_storms is None:
        return text + " That is too few to tell whether they favour storms."
    before = f"on a mean Hm0 of {lost.mean_before_m:.2f} m, against {lost.mean_hm0_m:.2f} m for all records"
    if lost.favour_storms:
        return (
            f"{text} They open {before}: records are lost in high seas, so the statistics understate those."
        )
    return f"{text} They open {before}, and a rank test finds no sign that they favour storms."


def memory(climate: Climate) -> str:
    found = climate.serial_correlation
    if found.independent_after_h:
        return (
            f"With the season taken out, heights are nearly independent after {found.independent_after_h} h."
        )
    if np.isfinite(found.within_month[-1]):
        return "Even with the season taken out, heights a week apart are still correlated."
    return ""


def power(climate: Climate) -> str:
    text = f"The mean power is {climate.mean_power_kw_m:.1f} kW for each metre of crest"
    text += f", or {climate.energy_mwh_m_year:.0f} MWh a year." if climate.balanced else "."
    if climate.te_from in TE_RATIOS:
        text += (
            f" The records have no energy period, so Te is taken as {TE_RATIOS[climate.te_from]:.2f} "
            f"{NAMES[climate.te_from]} and the water as deep; the power is an estimate."
        )
    return text


def spells(climate: Climate) -> str:
    """Of the storms over the height nearest to that exceeded for 5 % of the time."""
    storms = [
        each for each in climate.persistence["storms"] if each.percent > 0 and math.isfinite(each.mean_h)
    ]
    if not storms or not climate.balanced:
        return ""
    near = min(storms, key=lambda each: abs(math.log(each.percent / 5)))
    return (
        f"Hm0 reaches {near.hm0_m:g} m about {near.per_year:.0f} times a year and stays there for "
        f"{near.mean_h:.0f} h on average; the longest such spell lasted {near.longest_h:.0f} h."
    )


def heights(climate: Climate) -> str:
    exceeded = climate.occurrence["hm0_m"]["year"].exceeded
    return (
        f"Hm0 averages {climate.mean_hm0_m:.2f} m, and exceeds {exceeded['10']:.1f} m for a tenth of the "
        f"time and {exceeded['1']:.1f} m for a hundredth."
    )


def halves(climate: Climate) -> str:
    whole, *both = (season.exceeded for season in climate.occurrence["hm0_m"].values())
    text = f"Half of the time Hm0 is under {whole['50']:.2f} m."
    if len(both) == 2:
        text += (
            f" The height exceeded for 1 % of the time is {both[0]['1']:.1f} m from October to March, and "
            f"{both[1]['1']:.1f} m from April to September."
        )
    return text


def highest(climate: Climate) -> str:
    text = f"The highest sea, {climate.highest_hm0_m:.2f} m, came on {long_date(climate.highest_time_us)}."
    if climate.highest_storm_hm0_m > climate.highest_hm0_m:
        text += f" The storm records between the slots reached {climate.highest_storm_hm0_m:.2f} m."
    return text


def years(climate: Climate) -> str:
    """Of the years that were recorded in every month."""
    seen = Counter(month.period[:4] for month in climate.months if month.return_percent >= 50)
    whole = sorted(
        (year for year in climate.by_year if seen[year.period] == 12), key=lambda year: year.mean_hm0_m
    )
    if len(whole) < 2:
        return ""
    return (
        f"Among the fully recorded years the mean runs from {whole[0].mean_hm0_m:.2f} m in "
        f"{whole[0].period} to {whole[-1].mean_hm0_m:.2f} m in {whole[-1].period}."
    )


def commonest(climate: Climate) -> str:
    name, tables = next(iter(climate.scatter.items()))
    table = tables["year"]
    row, column = np.unravel_index(table.parts_per_thousand.argmax(), table.counts.shape)
    return (
        f"The commonest sea has Hm0 from {table.hm0_edges_m[row]:g} to {table.hm0_edges_m[row + 1]:g} m "
        f"and {NAMES[name]} from {table.period_edges_s[column]:g} to {table.period_edges_s[column + 1]:g} s."
    )
