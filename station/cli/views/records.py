"""Records and storms on the terminal: a table of many records, a page for one, and a table of storms.

Each function takes the same dictionaries that the command prints with `--json`.
"""

from collections.abc import Iterable, Iterator, Sequence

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
from station.records import Json
from station.times import format_duration, parse_time

_MOST_SEVERITIES = 24  # shown for one test; a long file has more than fit on a line
_SPECTRAL = (
    ("Tp", "tp_s", 1, "s"),
    ("Tz", "tz_s", 1, "s"),
    ("Tm01", "tm01_s", 1, "s"),
    ("Te", "te_s", 1, "s"),
    ("Power", "power_kw_m", 1, "kW/m"),
    ("Steepness", "steepness", 3, ""),
    ("Width", "width", 2, ""),
    ("Narrowness", "narrowness", 2, ""),
    ("Qp", "qp", 2, ""),
    ("Gamma", "gamma", 1, ""),
    ("From", "direction_deg", 0, "deg"),
    ("Spread", "spread_deg", 0, "deg"),
)
_WAVES = (
    ("H1/10", "h110_m", 2, "m"),
    ("H rms", "hrms_m", 2, "m"),
    ("Crest", "crest_m", 2, "m"),
    ("4 sigma", "hsigma_m", 2, "m"),
    ("Tucker-Draper Hs", "tucker_hs_m", 2, "m"),
    ("Rayleigh Hmax", "hmax_rayleigh_m", 2, "m"),
    ("Skewness", "skewness", 2, ""),
    ("Kurtosis", "kurtosis", 2, ""),
    ("Waves", "waves", 0, ""),
)


def records_table(records: Iterable[Json]) -> RenderableType:
    """Return the table of `station records`."""
    headings = ["Start (UTC)", "Kind", "Quality", ">Hm0 m", ">Hmax m", ">Tp s", ">Tz s", "Reasons"]
    return table(headings, map(_record_row, records))


def _record_row(record: Json) -> list[str | Text]:
    values = [format_number(record[key], 2) for key in ("hm0_m", "hmax_m")]
    values += [format_number(record[key], 1) for key in ("tp_s", "tz_s")]
    codes = [*record["codes"], "overruled"] if record["note"] else record["codes"]
    return [
        time_to_second(record["start"]),
        record["kind"],
        styled(record["quality"]),
        *values,
        ", ".join(codes),
    ]


def storms_table(storms: Iterable[Json]) -> RenderableType:
    """Return the table of `station storms`."""
    headings = ["Start (UTC)", "Peak", ">Lasted", ">Peak Hm0 m", ">Hmax m", ">Records"]
    return table(headings, map(_storm_row, storms))


def _storm_row(storm: Json) -> list[str]:
    start, end = storm["start"], storm["end"]
    lasted = format_duration(parse_time(end) - parse_time(start)) if end else "goes on"
    heights = format_number(storm["peak_hm0_m"]), format_number(storm["hmax_m"])
    return [time_to_minute(start), time_to_minute(storm["peak"]), lasted, *heights, str(storm["records"])]


def record_page(title: str, record: Json) -> RenderableType:
    """Return the page of `station show` and `station analyse`.

    It includes the spectrum and the earlier versions if `record` has the keys `spectrum` and `history`.
    """
    parts: list[RenderableType] = [Text.assemble((title, "bold"), "  ", styled(record["quality"]))]
    parts += [f"  - {reason}" for reason in record["reasons"]]
    if record["note"]:
        parts.append(f"  The operator overruled {record['judged']}: {record['note']}")
    if record["hm0_m"] is not None:
        columns = Table.grid(padding=(0, 4))
        columns.add_row(_spectral(record), _waves(record))
        parts += ["", columns]
    if spectrum := record.get("spectrum"):
        parts += ["", spectrum_chart(spectrum["frequency_hz"], spectrum["density_m2_hz"])]
    if tests := list(_severity_rows(record["severities"] or {})):
        parts += ["", Text("Published tests: severity 0 to 3 of each 512 s", "dim"), labelled_values(tests)]
    if record["samples"]:
        missing, repaired = record["missing_samples"] or 0, record["repaired_samples"] or 0
        made = f"{record['samples']} samples at {record['rate_hz']:g} Hz, {missing} missing, "
        made += f"{repaired} repaired; method {record['method']}, station {record['software']}"
        parts += ["", Text(made, "dim")]
    for past in record.get("history", ()):
        was = f"{past['record']['quality']}, Hm0 {format_number(past['record']['hm0_m'], 2, 'm')}"
        until = f"{past['replaced'][:19]}Z"
        parts.append(Text(f"Version {past['version']} was {was}, until {until}: {past['cause']}", "dim"))
    return Group(*parts)


def _spectral(record: Json) -> Table:
    hm0 = format_number(record["hm0_m"], 2, "m")
    if record["hm0_lower_m"]:
        hm0 += f" ({format_number(record['hm0_lower_m'])} to {format_number(record['hm0_upper_m'])})"
    parts = _heights(record, ("Swell", "swell_hm0_m", "swell_tp_s"), ("Wind sea", "sea_hm0_m", "sea_tp_s"))
    return labelled_values([("Hm0", hm0), *_values(record, _SPECTRAL), *parts])


def _waves(record: Json) -> Table:
    rows = _heights(
        record, ("Hmax", "hmax_m", "thmax_s"), ("H1/3", "h13_m", "t13_s"), ("H mean", "hmean_m", "tmean_s")
    )
    rows += _values(record, _WAVES)
    if record["group2_m"] is not None:
        groups = " ".join(format_number(record[f"group{n}_m"], 1) for n in range(2, 6))
        rows.append(("Groups of 2-5", f"{groups} m"))
    return labelled_values(rows)


def _heights(record: Json, *rows: tuple[str, str, str]) -> list[tuple[str, str]]:
    return [
        (
            name,
            format_number(record[height], 2, "m") + (f" at {record[period]:.1f} s" if record[period] else ""),
        )
        for name, height, period in rows
        if record[height] is not None
    ]


def _values(record: Json, rows: Sequence[tuple[str, str, int, str]]) -> list[tuple[str, str]]:
    return [
        (name, format_number(record[key], digits, unit))
        for name, key, digits, unit in rows
        if record[key] is not None
    ]


def _severity_rows(tests: dict[str, list[int | None]]) -> Iterator[tuple[str, str]]:
    """Yield the name and the severities of each published test that gave any."""
    for name, severities in tests.items():
        if any(severity is not None for severity in severities):
            shown = [format_number(severity, 0) for severity in severities[:_MOST_SEVERITIES]]
            if len(severities) > _MOST_SEVERITIES:
                shown.append("...")
            yield name.replace("_", " "), " ".join(shown)
