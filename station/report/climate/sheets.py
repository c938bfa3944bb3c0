"""The climate as tables."""

from collections.abc import Iterator

import numpy as np

from station.climate import Climate, months
from station.climate.monthly import LARGEST, Period
from station.climate.occurrence import EXCEEDED_PERCENT, Scatter
from station.climate.persistence import DURATIONS_H
from station.report.sheet import NAMES, Sheet, between, fixed, labelled, minute

_PERIOD_HEADINGS = (
    ">Records",
    ">Return (%)",
    ">Mean Hm0 (m)",
    ">Variance (m²)",
    ">Highest (m)",
    ">Power (kW/m)",
)


def data_return(climate: Climate) -> Iterator[Sheet]:
    by_month = {period.period: fixed(period.return_percent, 0) for period in climate.months}
    rows = [
        [
            year.period,
            *(by_month.get(f"{year.period}-{month:02}", "") for month in months.ALL),
            fixed(year.return_percent, 0),
        ]
        for year in climate.by_year
    ]
    whole = [fixed(period.return_percent, 0) for period in climate.calendar_months]
    rows.append(["All", *whole, fixed(climate.return_percent, 0)])
    headings = ["Year", *(f">{name}" for name in months.NAMES), ">Year"]
    yield Sheet(
        "Data return, per cent of the time", headings, rows, "Counted from the first slot to the last."
    )


def _period(period: Period) -> list[str]:
    heights = map(fixed, (period.mean_hm0_m, period.variance_m2, period.highest_hm0_m))
    returned, power = fixed(period.return_percent, 0), fixed(period.mean_power_kw_m, 1)
    return [period.period, str(period.records), returned, *heights, power]


def calendar_months(climate: Climate) -> Iterator[Sheet]:
    rows = [_period(period) for period in climate.calendar_months if period.records]
    yield Sheet("By calendar month", ["Month", *_PERIOD_HEADINGS], rows).without_empty_columns()


def years(climate: Climate) -> Iterator[Sheet]:
    recorded = [year for year in climate.by_year if year.records]
    yield Sheet("By year", ["Year", *_PERIOD_HEADINGS], list(map(_period, recorded))).without_empty_columns()
    rows = [[year.period, *map(fixed, year.largest_mean_m.values())] for year in recorded]
    yield Sheet("Mean Hm0 (m) of the N largest records", ["Year", *(f">N = {n}" for n in LARGEST)], rows)


def storms(climate: Climate) -> Iterator[Sheet]:
    headings = ["Peak (UTC)", ">Hm0 (m)", ">Tz (s)", ">Tp (s)", ">From (°)", ">Highest storm record (m)"]
    rows = [
        [
            minute(storm.time_us),
            fixed(storm.hm0_m),
            *(fixed(period_s, 1) for period_s in (storm.tz_s, storm.tp_s)),
            fixed(storm.direction_deg, 0),
            fixed(storm.storm_record_hm0_m),
        ]
        for storm in climate.storms
    ]
    if rows:
        yield Sheet("The highest storms", headings, rows).without_empty_columns()


def exceedance(climate: Climate) -> Iterator[Sheet]:
    rows = [
        [labelled(name) * (i == 0), each, *map(fixed, (found.mean, *found.exceeded.values(), found.highest))]
        for name, seasons in climate.occurrence.items()
        for i, (each, found) in enumerate(seasons.items())
    ]
    headings = ["", "Season", ">Mean", *(f">{percent:g} %" for percent in EXCEEDED_PERCENT), ">Highest"]
    yield Sheet("Values exceeded for a share of the time", headings, rows)


def occurrence(climate: Climate) -> Iterator[Sheet]:
    for name, seasons in climate.occurrence.items():
        whole = seasons["year"]
        rows = [
            [between(whole.edges[i], whole.edges[i + 1], 2)]
            + [
                fixed(column[i] if i < len(column) else 0, 3)
                for found in seasons.values()
                for column in (found.percent, found.exceedance_percent)
            ]
            for i in np.flatnonzero(whole.percent)
        ]
        headings = [f">{each} {what}" for each in seasons for what in ("in", "from")]
        title = f"{NAMES[name]}: per cent of the time in each class, and from its lower edge up"
        yield Sheet(title, [labelled(name), *headings], rows)


def _grid(title: str, period: str, table: Scatter) -> Sheet:
    columns, width_s = np.flatnonzero(table.counts.any(axis=0)), table.period_edges_s[1]
    rows = [
        [between(table.hm0_edges_m[i], table.hm0_edges_m[i + 1], 2)]
        + [cell(table.parts_per_thousand[i, j]) for j in columns]
        for i in range(len(table.counts) - 1, -1, -1)
    ]
    note = f"Columns are classes of {labelled(period)}, {width_s:g} s up from the heading. + is under 0.5."
    return Sheet(title, ["Hm0 (m)", *(f">{table.period_edges_s[j]:g}" for j in columns)], rows, note)


def cell(parts: float) -> str:
    return f"{parts:.0f}" if parts > 0.5 else "+" if parts > 0 else ""


def scatter(climate: Climate, season: str) -> Iterator[Sheet]:
    for name, tables in climate.scatter.items():
        if season in tables:
            title = f"Hm0 against {NAMES[name]}, {season}: parts per thousand of the time"
            yield _grid(title, name, tables[season])


def energy(climate: Climate, season: str) -> Iterator[Sheet]:
    if season in climate.energy:
        yield _grid(
            f"Hm0 against Te, {season}: parts per thousand of the energy", "te_s", climate.energy[season]
        )


def persistence(climate: Climate) -> Iterator[Sheet]:
    for kind, side in (("calms", "below"), ("storms", "from")):
        rows = [
            [
                *(fixed(spells.hm0_m), fixed(spells.percent), fixed(spells.per_year, 1)),
                *(fixed(hours, 1) for hours in (spells.mean_h, spells.deviation_h, spells.longest_h)),
                *(fixed(percent, 0) for percent in spells.lasting_percent.values()),
            ]
            for spells in climate.persistence[kind]
            if kind == "storms" or 0 < spells.percent < 99
        ]
        headings = [f">Hm0 {side} (m)", ">Time (%)", ">A year", ">Mean (h)", ">S.d. (h)", ">Longest (h)"]
        note = "The last five columns give the per cent of spells that last at least so long."
        if rows:
            yield Sheet(f"Persistence of {kind}", [*headings, *(f">{h} h" for h in DURATIONS_H)], rows, note)


def losses(climate: Climate) -> Iterator[Sheet]:
    lost = climate.losses
    verdict = {True: "Losses favour high seas.", False: "Losses do not favour high seas.", None: ""}
    rows = [
        ["Just before a gap", str(lost.gaps), fixed(lost.mean_before_m), fixed(lost.high_before_percent, 0)],
        ["All records", str(climate.records), fixed(lost.mean_hm0_m), "10"],
    ]
    headings = ["", ">Number", ">Mean Hm0 (m)", f">Over {lost.high_m:.2f} m (%)"]
    tested = f"Rank test: p = {lost.p_value:.3f}. " if lost.favour_storms is not None else "Too few to test."
    if lost.gaps:
        yield Sheet("The sea before the gaps", headings, rows, tested + verdict[lost.favour_storms])


def correlation(climate: Climate) -> Iterator[Sheet]:
    found = climate.serial_correlation
    rows = [
        ["As recorded", *map(fixed, found.coefficients)],
        ["Less the season", *map(fixed, found.within_month)],
    ]
    if np.isfinite(found.coefficients).any():
        headings = ["Lag (h)", *(f">{lag}" for lag in found.lags_h)]
        yield Sheet("Serial correlation of Hm0", headings, rows).without_empty_columns()


def spectra(climate: Climate) -> Iterator[Sheet]:
    if found := climate.spectra:
        rows = [
            [
                between(c.from_hm0_m, c.to_hm0_m, 2),
                str(c.records),
                fixed(1 / c.peak_hz, 1),
                fixed(c.peak_m2_hz),
            ]
            for c in found.classes
        ]
        yield Sheet("Mean spectra", ["Hm0 (m)", ">Records", ">Peak period (s)", ">Peak (m²/Hz)"], rows)
        levels = found.exceeded_m2_hz
        rows = [
            [f"{found.frequency_hz[i]:.3f}", *(fixed(level[i], 3) for level in levels.values())]
            for i in np.flatnonzero(levels["1"] > levels["1"].max() / 100)
        ]
        title = "Density (m²/Hz) exceeded for a share of the time"
        yield Sheet(title, [">Frequency (Hz)", *(f">{percent} %" for percent in levels)], rows)


def rose(climate: Climate) -> Iterator[Sheet]:
    if found := climate.rose:
        rows = [
            [
                sector,
                fixed(percent.sum()),
                *(fixed(each) if each >= 0.005 else "+" * bool(each) for each in percent),
            ]
            for sector, percent in zip(found.sectors, found.percent, strict=True)
        ]
        headings = ["From", ">All", *(f">{edge:g}" for edge in found.hm0_edges_m[:-1])]
        note = "Columns are classes of Hm0 (m), by their lower edge. + is under 0.005."
        yield Sheet("Direction: per cent of the time", headings, rows, note)


def sheets(climate: Climate, season: str = "year") -> dict[str, list[Sheet]]:
    """Every table, by the name that `station climate --table` knows."""
    named = {"return": data_return(climate), "months": calendar_months(climate)}
    named |= {each.__name__: each(climate) for each in (years, storms, exceedance, occurrence)}
    named |= {"scatter": scatter(climate, season), "energy": energy(climate, season)}
    named |= {each.__name__: each(climate) for each in (persistence, losses, correlation, spectra, rose)}
    return {name: list(found) for name, found in named.items()}
