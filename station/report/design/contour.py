"""The contours of Hs and period as tables, for the terminal and the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from station.climate.extremes.contour import PERIOD_NAMES, Contour
from station.report.sheet import Sheet, between, fixed

_STEPS_M = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0)
_MOST_HEIGHTS = 16  # rows of the table of periods


def contour_sheets(contours: Sequence[Contour]) -> Iterator[Sheet]:
    """Tabulate the top of each contour with the records outside it, and its periods at round heights."""
    if not contours:
        return
    first, name = contours[0], PERIOD_NAMES[contours[0].period]
    rows = [
        [
            *(years_label(each), fixed(each.highest_hs_m), fixed(each.period_at_highest_s, 1)),
            *(str(each.outside), fixed(each.expected_outside, 1), str(each.outside_high)),
        ]
        for each in contours
    ]
    headings = ["Return period", ">Highest Hs (m)", f">Its {name} (s)", ">Records outside", ">Expected"]
    note = (
        f"From {first.records} records, as sea states of {first.duration_h:.3g} h. One sea state in the "
        "return period passes any one side of a contour, so more are expected outside the whole of it; half "
        "of those are above the median Hs."
    )
    yield Sheet(f"Contours of Hs and {name}, by IFORM", [*headings, ">Outside, above median"], rows, note)

    top_m = max(each.highest_hs_m for each in contours)
    step_m = next((each for each in _STEPS_M if top_m / each < _MOST_HEIGHTS), top_m / _MOST_HEIGHTS)
    heights_m = np.arange(step_m, top_m, step_m)[::-1]
    rows = [[fixed(hs_m), *(_period_range(each, hs_m) for each in contours)] for hs_m in heights_m]
    headings = ["Hs (m)", *(f">{years_label(each)}" for each in contours)]
    yield Sheet(f"Shortest and longest {name} (s) on each contour", headings, rows)


def _period_range(contour: Contour, hs_m: float) -> str:
    shortest_s, longest_s = contour.periods_at(hs_m)
    return between(float(shortest_s), float(longest_s))


def years_label(contour: Contour) -> str:
    """Name a contour's return period, as in "50 years"."""
    return "1 year" if contour.years == 1 else f"{round(contour.years, 2):g} years"
