"""The weather windows as tables, for the terminal and the report."""

from collections.abc import Callable, Iterator
from functools import partial

from station.climate import months
from station.climate.windows import WeatherWindows, WindowPeriod
from station.report.sheet import Sheet

_WAITS = {
    "mean_wait_h": "Mean wait for a weather window, hours",
    "median_wait_h": "Median wait for a weather window, hours",
    "p90_wait_h": "Wait that is enough nine times in ten, hours",
}
_KEYS = {  # what each mark in a cell means
    "none": "none: no window started in that month.",
    ">": "> marks a lower bound: the longest waits ran into a gap or the end of the record.",
    "-": "-: too few records.",
}


def window_sheets(windows: WeatherWindows) -> Iterator[Sheet]:
    """Tabulate the chance of a window and the waits, with a row for each case and a column for each month."""
    if any(case.year.status != "no data" for case in windows.cases):
        note = "The share of the times at which Hm0 then stays under the height for the whole length."
        yield _sheet("Chance that a weather window starts at a given time, per cent", windows, _chance, note)
        note = "From a given time in the month until a window starts. It is 0 if one starts at once."
        for name, title in _WAITS.items():
            yield _sheet(title, windows, partial(format_wait, name=name), note)
            note = ""


def _sheet(title: str, windows: WeatherWindows, cell: Callable[[WindowPeriod], str], note: str) -> Sheet:
    rows = [
        [f"{case.hm0_m:g} m", f"{case.length_h:g} h", *map(cell, (*case.months, case.year))]
        for case in windows.cases
    ]
    keys = [key for mark, key in _KEYS.items() if any(text.startswith(mark) for row in rows for text in row)]
    headings = ["Under", ">For", *(f">{name}" for name in months.NAMES), ">Year"]
    return Sheet(title, headings, rows, " ".join(filter(None, [note, *keys])))


def _chance(period: WindowPeriod) -> str:
    if period.status != "ok":
        return "none" if period.status == "no window" else "-"
    return f"{period.chance_percent:.0f}" if period.chance_percent >= 1 else "<1"


def format_wait(period: WindowPeriod, name: str) -> str:
    """Format one of a period's waits in whole hours, with > before a lower bound."""
    if period.status == "no data":
        return "-"
    return f"{'>' if name in period.lower_bounds else ''}{getattr(period, name):.0f}"
