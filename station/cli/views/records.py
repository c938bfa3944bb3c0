"""Records and storms on the terminal: a table of many records, a page for one, and a table of storms.

Each function takes the same dictionaries that the command prints with `--json`. The labels, units, digits and
order of the wave parameters come from `PARAMETER_TABLE`, so a new parameter needs no change here.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from station.cli.views.charts import spectrum_chart
from station.cli.views.output import (
    format_number,
    labelled_values,
    styled,
    table,
    time_to_minute,
    time_to_second,
)
from station.records import STORM_NOTES, Json, StormSource
from station.times import format_duration, parse_time
from station.waves.north import North, as_shown, north_notes
from station.waves.parameters import PARAMETER_TABLE, TRUE_DIRECTIONS, ParameterGroup, footnotes, remarks_on

_MOST_SEVERITIES = 24  # shown for one test; a long file has more than fit on a line
_THEORIES = {"longuet_higgins": "Longuet-Higgins", "bretschneider": "Bretschneider"}
_BY_NAME = {parameter.name: parameter for parameter in PARAMETER_TABLE}
_TABLE_COLUMNS = [_BY_NAME[name] for name in ("hm0_m", "hmax_m", "tp_s", "tz_s")]

# The parameters that share a row of the page. Every other parameter has a row of its own.
_HM0_AND_LIMITS = ("hm0_m", "hm0_lower_m", "hm0_upper_m")
_WAVE_GROUPS = ("group2_m", "group3_m", "group4_m", "group5_m")
_GROUP_PERIODS = ("group2_s", "group3_s", "group4_s", "group5_s")
# A height and its period, by the label of their row.
_SPECTRAL_PAIRS = {"Swell": ("swell_hm0_m", "swell_tp_s"), "Wind sea": ("sea_hm0_m", "sea_tp_s")}
_WAVE_PAIRS = {"Hmax": ("hmax_m", "thmax_s"), "H1/3": ("h13_m", "t13_s"), "H mean": ("hmean_m", "tmean_s")}
_IN_SHARED_ROWS = set(
    chain(_HM0_AND_LIMITS, _WAVE_GROUPS, _GROUP_PERIODS, *_SPECTRAL_PAIRS.values(), *_WAVE_PAIRS.values())
)


def records_table(records: Sequence[Json]) -> RenderableType:
    """Return the table of `station records`. It has a column of directions if any record has one."""
    shown = [as_shown(record) for record in records]
    norths = {record["north"] for record in shown if record["direction_deg"] is not None}
    headings = [f">{column.label} {column.unit}" for column in _TABLE_COLUMNS]
    if norths:
        headings.append(">From deg")
    rows = (_record_row(record, with_direction=bool(norths)) for record in shown)
    listed = table(["Start (UTC)", "Kind", "Quality", *headings, "Reasons"], rows)
    return Group(listed, *footnotes(records), *north_notes(norths))


def _record_row(record: Json, *, with_direction: bool) -> list[str | Text]:
    values = [_marked(record, column.name) for column in _TABLE_COLUMNS]
    if with_direction:
        north = "" if record["direction_deg"] is None else f" {record['north']}"
        values.append(_number(record, "direction_deg") + north)
    codes = [*record["codes"], "overruled"] if record["note"] else record["codes"]
    start, quality = time_to_second(record["start"]), styled(record["quality"])
    return [start, record["kind"], quality, *values, ", ".join(codes)]


def storms_table(storms: Sequence[Json]) -> RenderableType:
    """Return the table of `station storms`."""
    headings = ["Start (UTC)", "Peak", ">Lasted", ">Peak Hm0 m", ">Top record m", ">Hmax m", ">Records"]
    notes = [note for source, note in STORM_NOTES.items() if any(each["source"] == source for each in storms)]
    return Group(table(headings, map(_storm_row, storms)), *footnotes(storms), *notes)


def _storm_row(storm: Json) -> list[str]:
    start, end = storm["start"], storm["end"]
    lasted = format_duration(parse_time(end) - parse_time(start)) if end else "goes on"
    if storm["cut_short"]:
        lasted += ", cut short"
    if storm["source"] == StormSource.IMPORTED:
        lasted += ", imported"
    heights = (
        format_number(storm["peak_hm0_m"]),
        format_number(storm["highest_hm0_m"]),
        _marked(storm, "hmax_m"),
    )
    return [time_to_minute(start), time_to_minute(storm["peak"]), lasted, *heights, str(storm["records"])]


def record_page(title: str, record: Json) -> RenderableType:
    """Return the page of `station show` and `station analyse`.

    It includes the spectrum, the table of waves and the earlier versions if `record` has the keys `spectrum`,
    `joint` and `history`.
    """
    parts: list[RenderableType] = [Text.assemble((title, "bold"), "  ", styled(record["quality"]))]
    parts += [f"  - {reason}" for reason in record["reasons"]]
    if record["note"]:
        parts.append(f"  The operator overruled {record['judged']}: {record['note']}")
    if record["hm0_m"] is not None:
        columns, shown = Table.grid(padding=(0, 4)), as_shown(record)
        columns.add_row(_spectral_column(shown), _waves_column(shown))
        parts += ["", columns]
        if shown["north"] not in (None, North.TRUE):
            parts.append(Text(shown["north"].sentence, "dim"))
    if spectrum := record.get("spectrum"):
        parts += ["", spectrum_chart(spectrum["frequency_hz"], spectrum["density_m2_hz"])]
    if "joint" in record:
        parts += [
            "",
            _joint_table(record["joint"]) if record["joint"] else "There are no single waves to count.",
        ]
    if tests := list(_severity_rows(record["severities"] or {})):
        parts += ["", Text("Published tests: severity 0 to 3 of each 512 s", "dim"), labelled_values(tests)]
    if record["samples"]:
        missing, repaired = record["missing_samples"] or 0, record["repaired_samples"] or 0
        origin = f"{record['samples']} samples at {record['rate_hz']:g} Hz, {missing} missing, "
        origin += f"{repaired} repaired; method {record['method']}, station {record['software']}"
        parts += ["", Text(origin, "dim")]
    for past in record.get("history", ()):
        was = f"{past['record']['quality']}, Hm0 {format_number(past['record']['hm0_m'], 2, 'm')}"
        until = f"{past['replaced'][:19]}Z"
        parts.append(Text(f"Version {past['version']} was {was}, until {until}: {past['cause']}", "dim"))
    return Group(*parts)


def _joint_table(joint: Json) -> RenderableType:
    """Return the counts of waves, with the highest first. A class of height has a row for each source."""
    rows: list[list[str | Text]] = []
    for i, heights in reversed(list(enumerate(_class_labels(joint["height_m"])))):
        rows.append([f"{heights} measured", *(str(count or ".") for count in joint["measured"][i])])
        for key, name in _THEORIES.items():
            cells = [name, *(f"{count:.1f}" if count >= 0.05 else "." for count in joint[key][i])]
            rows.append([Text(cell, "dim") for cell in cells])
    headings = [f">{heading}" for heading in ("Height m", *_class_labels(joint["period_s"]))]
    return Group("Number of waves by height, and by period in seconds", table(headings, rows))


def _class_labels(limits: Sequence[float]) -> list[str]:
    return [*(f"{lower:g}-{upper:g}" for lower, upper in pairwise(limits)), f"{limits[-1]:g}+"]


def _spectral_column(record: Json) -> Table:
    hm0, lower, upper = _HM0_AND_LIMITS
    limits = f" ({_number(record, lower)} to {_number(record, upper)})" if record[lower] else ""
    rows = [(_BY_NAME[hm0].label, _with_unit(record, hm0) + limits)]
    rows += _single_rows(record, ParameterGroup.SPECTRUM)
    rows += _pair_rows(record, _SPECTRAL_PAIRS)
    return labelled_values(rows)


def _waves_column(record: Json) -> Table:
    rows = [*_pair_rows(record, _WAVE_PAIRS), *_single_rows(record, ParameterGroup.WAVES)]
    if record[_WAVE_GROUPS[0]] is not None:
        rows.append(("Groups of 2-5", " ".join(_number(record, name) for name in _WAVE_GROUPS) + " m"))
    if record.get(_GROUP_PERIODS[0]) is not None:
        rows.append(("Their periods", " ".join(_number(record, name) for name in _GROUP_PERIODS) + " s"))
    return labelled_values(rows)


def _single_rows(record: Json, group: ParameterGroup) -> Iterator[tuple[str, str]]:
    """Yield the label and value of each parameter of a group that has a value and a row of its own."""
    for parameter in PARAMETER_TABLE:
        value = record.get(parameter.name)  # a record from the history may be older than the parameter
        has_row = parameter.name not in _IN_SHARED_ROWS and not parameter.about
        if parameter.group == group and has_row and value is not None:
            north = f", {record['north'].label}" if parameter.name in TRUE_DIRECTIONS else ""
            yield parameter.label, format_number(value, parameter.digits, parameter.unit) + north


def _pair_rows(record: Json, pairs: dict[str, tuple[str, str]]) -> Iterator[tuple[str, str]]:
    for label, (height, period) in pairs.items():
        if record[height] is not None:
            at_period = f" at {_with_unit(record, period)}" if record[period] else ""
            yield label, _with_unit(record, height) + at_period
            yield from (("", remark) for remark in remarks_on(height, record))


def _number(record: Json, name: str) -> str:
    return format_number(record[name], _BY_NAME[name].digits)


def _marked(values: Json, name: str) -> str:
    """Return a number for a table, with a star if a footnote applies to it."""
    return ("*" if remarks_on(name, values) else "") + _number(values, name)


def _with_unit(record: Json, name: str) -> str:
    return format_number(record[name], _BY_NAME[name].digits, _BY_NAME[name].unit)


def _severity_rows(tests: dict[str, list[int | None]]) -> Iterator[tuple[str, str]]:
    """Yield the name and the severities of each published test that gave any."""
    for name, severities in tests.items():
        if any(severity is not None for severity in severities):
            shown = [format_number(severity, 0) for severity in severities[:_MOST_SEVERITIES]]
            if len(severities) > _MOST_SEVERITIES:
                shown.append("...")
            yield name.replace("_", " "), " ".join(shown)
