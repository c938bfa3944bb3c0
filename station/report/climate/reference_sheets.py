"""The comparison of the measured time with a long reference as tables, for the terminal and the report."""

import math
from collections.abc import Iterator

from station.climate import months
from station.climate.reference import QUANTITIES, Contrast, ReferenceComparison
from station.report.sheet import Sheet, fixed


def describe_reference(found: ReferenceComparison) -> str:
    """Say what the reference is."""
    source = f" of {found.source}" if found.source else ""
    return (
        f"The reference is the {QUANTITIES[found.quantity].label}{source}, from "
        f"{months.date(found.start_us)} to {months.date(found.end_us - 1)}. The site was measured for "
        f"{found.overlap_years:.1f} of its {found.years:.1f} years."
    )


def reference_sheets(found: ReferenceComparison) -> Iterator[Sheet]:
    """Tabulate the reference by calendar month, and by year."""
    label, unit = QUANTITIES[found.quantity].label, found.unit
    storms = math.isfinite(found.storm_level.long_term)
    rows = [
        [
            *(month.period, f"{month.measured_days:.0f}", *_cells(month.mean), fixed(month.deviation)),
            *(*_cells(month.storm_level), month.verdict),
        ]
        for month in found.months
        if month.verdict
    ]
    days = f"{sum(month.measured_days for month in found.months):.0f}"
    rows.append(["All", days, *_cells(found.mean), "", *_cells(found.storm_level), found.verdict])
    compared = [">Long term", ">Diff. (%)"]
    headings = ["Month", ">Days", ">Mean", *compared, ">S.d.", ">Storm level", *compared, "Verdict"]
    note = "S.d. is that of the month's mean from year to year."
    if storms:
        note += (
            " The storm level is exceeded for 1 % of the time. A month is judged by its mean, and the whole "
            "by its storm level first."
        )
    note += f" A difference of up to {found.margin_percent:g} % is typical."
    title = f"The reference's {label} ({unit}) while the site was measured, against the long term"
    yield Sheet(title, headings, rows, note).without_empty_columns()

    rows = [
        [
            *(year.period, fixed(year.return_percent, 0), fixed(year.measured_percent, 0)),
            *(*_cells(year.mean)[::2], *_cells(year.storm_level)[::2], fixed(year.highest)),
        ]
        for year in found.by_year
    ]
    headings = ["Year", ">Return (%)", ">Site measured (%)", ">Mean", ">Diff. (%)"]
    headings += [">Storm level", ">Diff. (%)", ">Highest"]
    note = "A year is compared with the long term of the months that it has."
    yield Sheet(f"The reference's {label} ({unit}) by year", headings, rows, note).without_empty_columns()


def _cells(contrast: Contrast) -> list[str]:
    percent = contrast.difference_percent
    difference = f"{percent:+z.1f}" if math.isfinite(percent) else "-"
    return [fixed(contrast.measured), fixed(contrast.long_term), difference]
