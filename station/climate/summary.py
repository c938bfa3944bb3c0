"""A series' whole climate."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from station.array_types import Floats
from station.climate import monthly, months
from station.climate.calms_and_storms import Spells, Storm, highest_storms, persistence
from station.climate.correlation import SerialCorrelation, serial_correlation
from station.climate.data_checks import Losses, lone_heights, losses
from station.climate.extremes.design_sea import highest_wave_m
from station.climate.extremes.diagnostics import thin_months
from station.climate.json_values import plain
from station.climate.occurrence import (
    Occurrence,
    Rose,
    Scatter,
    Spectra,
    SpectralClimate,
    occurrence,
    rose,
    scatter,
    spectral_climate,
)
from station.climate.series import LEAST_MONTH, Series
from station.climate.weighted import class_edges, height_class_m, mean
from station.times import HOUR, SECOND, format_duration

DEEP_WATER_POWER = 0.49  # kW/m for each m2 s of Hm0^2 Te
# Te of a JONSWAP sea of gamma 2.2, over each other period, in the order in which they are trusted.
TE_RATIOS = {"tm01_s": 1.10, "tp_s": 0.89, "tz_s": 1.19}
PERIODS = ("tz_s", "tm01_s", "te_s", "tp_s")
POOR_RETURN_PERCENT = 80
_MOST_THRESHOLDS = 40


@dataclass(frozen=True)
class Climate:
    start_us: int
    end_us: int
    records: int
    interval_s: float
    years: float  # recorded
    return_percent: float
    balanced: bool  # whether calendar months were weighted equally
    mean_hm0_m: float
    recorded_mean_hm0_m: float  # by time recorded alone
    highest_hm0_m: float
    highest_time_us: int
    storm_records: int  # counted in nothing else
    highest_storm_hm0_m: float
    mean_power_kw_m: float
    energy_mwh_m_year: float
    te_from: str | None  # the period that power rests on
    storms: list[Storm]  # the highest, highest first
    months: list[monthly.Period]
    calendar_months: list[monthly.Period]
    by_year: list[monthly.Year]
    occurrence: dict[str, dict[str, Occurrence]]  # by parameter and season
    scatter: dict[str, dict[str, Scatter]]  # by period and season
    energy: dict[str, Scatter]  # by season
    persistence: dict[str, list[Spells]]
    losses: Losses
    serial_correlation: SerialCorrelation
    spectra: SpectralClimate | None
    rose: Rose | None
    warnings: list[str]

    def json(self) -> dict[str, Any]:
        """What `station climate --json` prints."""
        return dict(plain(self))


def climate(series: Series, spectra: Spectra | None = None, *, balance: bool = True) -> Climate:
    """Records count for the time that they stand for, and months equally if all twelve were recorded."""
    balance = balance and bool((series.month_us >= LEAST_MONTH).all())
    weights, hm0_m = series.weights(balance=balance), series.hm0_m
    width_m = height_class_m(hm0_m.max())
    te_from, te_s, power_kw_m = _power(series)
    mean_power = mean(power_kw_m, weights)
    values = {name: series.columns[name] for name in ("hm0_m", *PERIODS, "qp") if name in series.columns}
    if "tz_s" in values:
        values = {"hm0_m": hm0_m, "hmax_3h_m": highest_wave_m(hm0_m, values["tz_s"])} | values
    widths = {"hm0_m": width_m, "hmax_3h_m": 2 * width_m, "tp_s": 1.0, "qp": 0.25}
    seasons = {name: np.isin(series.month, months.indices(each)) for name, each in months.SEASONS.items()}

    if not all(at.any() for at in seasons.values()):
        seasons = {"year": seasons["year"]}

    def tables(period_s: Floats, by: Floats, width_s: float) -> dict[str, Scatter]:
        found = {s: scatter(hm0_m[at], period_s[at], by[at], width_m, width_s) for s, at in seasons.items()}
        return {season: table for season, table in found.items() if table}

    lost = losses(series, weights, width_m)
    returned = 100 * float(series.duration_us.sum()) / (series.stop_us - series.start_us)
    thresholds = class_edges(min(int(hm0_m.max() / width_m), _MOST_THRESHOLDS), width_m)[1:]
    direction = series.columns.get("direction_deg")
    return Climate(
        start_us=series.start_us,
        end_us=series.stop_us,
        records=len(series),
        interval_s=series.interval_us / SECOND,
        years=series.years,
        return_percent=returned,
        balanced=balance,
        mean_hm0_m=mean(hm0_m, weights),
        recorded_mean_hm0_m=mean(hm0_m, series.weights()),
        highest_hm0_m=float(hm0_m.max()),
        highest_time_us=int(series.time_us[hm0_m.argmax()]),
        storm_records=len(series.storms) if series.storms else 0,
        highest_storm_hm0_m=float(series.storms.hm0_m.max()) if series.storms else np.nan,
        mean_power_kw_m=mean_power,
        energy_mwh_m_year=mean_power * months.YEAR / HOUR / 1000,
        te_from=te_from,
        storms=highest_storms(series),
        months=monthly.by_month(series, power_kw_m),
        calendar_months=monthly.by_calendar_month(series, power_kw_m),
        by_year=monthly.by_year(series, power_kw_m),
        occurrence={
            name: {
                season: found
                for season, at in seasons.items()
                if (found := occurrence(column[at], weights[at], widths.get(name, 0.5)))
            }
            for name, column in values.items()
        },
        scatter={
            name: tables(values[name], weights, widths.get(name, 0.5)) for name in PERIODS if name in values
        },
        energy=tables(te_s, weights * power_kw_m, widths.get(te_from or "", 0.5)),
        persistence=persistence(series, thresholds, balance=balance),
        losses=lost,
        serial_correlation=serial_correlation(series),
        spectra=spectral_climate(series, spectra, weights, width_m) if spectra else None,
        rose=None if direction is None else rose(hm0_m, direction, weights, width_m),
        warnings=list(_warnings(series, balance, returned, lost)),
    )


def _power(series: Series) -> tuple[str | None, Floats, Floats]:
    """A record's own power where it has one, else that of deep water; Te from another period if need be."""
    te_s, used = np.full(len(series), np.nan), {}
    for name, factor in ({"te_s": 1.0} | TE_RATIOS).items():
        if name in series.columns:
            fills = np.isnan(te_s) & np.isfinite(series.columns[name])
            te_s[fills], used[name] = factor * series.columns[name][fills], int(fills.sum())
    deep = DEEP_WATER_POWER * series.hm0_m**2 * te_s
    measured = series.columns.get("power_kw_m", deep)
    return (
        max(used, key=used.__getitem__, default=None),
        te_s,
        np.where(np.isfinite(measured), measured, deep),
    )


def _warnings(series: Series, balanced: bool, returned: float, lost: Losses) -> Iterator[str]:
    yield from lone_heights(series)
    if series.years < 0.75:
        yield f"Short record: {format_duration(series.years * months.YEAR)} of data are not a climate."
    elif thin := thin_months(series):
        remedy = (
            "Months are weighted equally to make up for it."
            if balanced
            else "The year's figures lean to the rest."
        )
        yield f"Unbalanced season: {months.names(thin)} had few records or none. {remedy}"
    if returned < POOR_RETURN_PERCENT:
        yield f"Poor data return: only {returned:.0f} % of the time has an accepted record."
    if lost.favour_storms:
        yield (
            f"Records are lost in high seas: gaps open on a mean Hm0 of {lost.mean_before_m:.2f} m, against "
            f"{lost.mean_hm0_m:.2f} m for all records. The high seas are probably understated."
        )
