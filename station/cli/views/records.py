"""Records and storms on a terminal."""

import math
from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from station.cli.views.output import facts, number, styled, table
from station.records import Json
from station.times import format_duration, parse_time

_BARS = " ▁▂▃▄▅▆▇█"
_HEIGHT, _WIDTH = 8, 64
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
    headings = ["Start (UTC)", "Kind", "Quality", ">Hm0 m", ">Hmax m", ">Tp s", ">Tz s", "Reasons"]
    return table(
        headings,
        (
            [
                record["start"][:19].replace("T", " "),
                record["kind"],
                styled(record["quality"]),
                *(number(record[key], 2) for key in ("hm0_m", "hmax_m")),
                *(number(record[key], 1) for key in ("tp_s", "tz_s")),
                ", ".join(record["codes"] + ["overruled"] * bool(record["note"])),
            ]
            for record in records
        ),
    )


def record_page(title: str, record: Json) -> RenderableType:
    """`record` may also have `spectrum` and `history`."""
    parts: list[RenderableType] = [Text.assemble((title, "bold"), "  ", styled(record["quality"]))]
    parts += [f"  - {reason}" for reason in record["reasons"]]
    if record["note"]:
        parts.append(f"  The operator overruled {record['judged']}: {record['note']}")
    if record["hm0_m"] is not None:
        columns = Table.grid(padding=(0, 4))
        columns.add_row(_spectral(record), _waves(record))
        parts += ["", columns]
    if record.get("spectrum"):
        parts += ["", spectrum_chart(record["spectrum"]["frequency_hz"], record["spectrum"]["density_m2_hz"])]
    tests = {
        name: halves
        for name, halves in (record["severities"] or {}).items()
        if halves.count(None) < len(halves)
    }
    if tests:
        parts += [
            "",
            Text("Published tests: severity 0 to 3 of each 512 s", "dim"),
            facts(_severities(tests)),
        ]
    if record["samples"]:
        missing, repaired = record["missing_samples"] or 0, record["repaired_samples"] or 0
        made = f"{record['samples']} samples at {record['rate_hz']:g} Hz, {missing} missing, "
        made += f"{repaired} repaired; method {record['method']}, station {record['software']}"
        parts += ["", Text(made, "dim")]
    for past in record.get("history", ()):
        was = f"{past['record']['quality']}, Hm0 {number(past['record']['hm0_m'], 2, 'm')}"
        parts.append(
            Text(
                f"Version {past['version']} was {was}, until {past['replaced'][:19]}Z: {past['cause']}", "dim"
            )
        )
    return Group(*parts)


def bar_rows(values: Sequence[float], height: int, top: float) -> list[str]:
    """Lines of a bar chart, the highest first."""
    eighths = [round(8 * height * value / top) if top > 0 else 0 for value in values]
    return ["".join(_BARS[min(max(n - 8 * row, 0), 8)] for n in eighths) for row in reversed(range(height))]


def spectrum_chart(frequency_hz: Sequence[float], density: Sequence[float | None]) -> Text:
    import numpy as np

    values = np.array([value or 0.0 for value in density])
    energetic_hz = max(
        (f for f, value in zip(frequency_hz, values, strict=True) if value >= 0.02 * values.max()), default=0
    )
    top_hz = max(math.ceil(energetic_hz / 0.16), 2) * 0.16
    edges = np.linspace(0, top_hz, _WIDTH + 1)
    columns = np.interp((edges[1:] + edges[:-1]) / 2, frequency_hz, values, left=0, right=0)
    inside = np.array(frequency_hz) < top_hz
    np.maximum.at(columns, (np.array(frequency_hz)[inside] / top_hz * _WIDTH).astype(int), values[inside])
    rows = bar_rows(columns.tolist(), _HEIGHT, values.max())
    labels = [f"{values.max():.3g}", *[""] * (_HEIGHT - 1)]
    lines = [f"{label:>8} │{row.rstrip()}" for label, row in zip(labels, rows, strict=True)]
    ticks = "".join(f"{top_hz * i / 4:<{_WIDTH // 4}.2f}" for i in range(4)) + f"{top_hz:.2f}"
    return Text(
        "\n".join(["Spectrum, m²/Hz against Hz", *lines, f"{0:>8} └{'─' * _WIDTH}", f"{'':8}{ticks}"])
    )


def _spectral(record: Json) -> Table:
    limits = (
        f" ({number(record['hm0_lower_m'])} to {number(record['hm0_upper_m'])})"
        if record["hm0_lower_m"]
        else ""
    )
    parts = _heights(record, ("Swell", "swell_hm0_m", "swell_tp_s"), ("Wind sea", "sea_hm0_m", "sea_tp_s"))
    return facts([("Hm0", number(record["hm0_m"], 2, "m") + limits), *_values(record, _SPECTRAL), *parts])


def _waves(record: Json) -> Table:
    rows = _heights(
        record, ("Hmax", "hmax_m", "thmax_s"), ("H1/3", "h13_m", "t13_s"), ("H mean", "hmean_m", "tmean_s")
    )
    rows += _values(record, _WAVES)
    if record["group2_m"] is not None:
        rows.append(("Groups of 2-5", " ".join(number(record[f"group{n}_m"], 1) for n in range(2, 6)) + " m"))
    return facts(rows)


def _heights(record: Json, *rows: tuple[str, str, str]) -> list[tuple[str, str]]:
    return [
        (name, number(record[height], 2, "m") + (f" at {record[period]:.1f} s" if record[period] else ""))
        for name, height, period in rows
        if record[height] is not None
    ]


def _values(record: Json, rows: Sequence[tuple[str, str, int, str]]) -> list[tuple[str, str]]:
    return [
        (name, number(record[key], digits, unit))
        for name, key, digits, unit in rows
        if record[key] is not None
    ]


def _severities(tests: dict[str, list[int | None]]) -> list[tuple[str, str]]:
    return [
        (
            name.replace("_", " "),
            " ".join(number(severity, 0) for severity in halves[:24]) + " ..." * (len(halves) > 24),
        )
        for name, halves in tests.items()
    ]


def storms_table(storms: list[Json]) -> RenderableType:
    return table(
        ["Start (UTC)", "Peak", ">Lasted", ">Peak Hm0 m", ">Hmax m", ">Records"],
        (
            [
                *(storm[key][:16].replace("T", " ") for key in ("start", "peak")),
                format_duration(parse_time(storm["end"]) - parse_time(storm["start"]))
                if storm["end"]
                else "goes on",
                number(storm["peak_hm0_m"]),
                number(storm["hmax_m"]),
                str(storm["records"]),
            ]
            for storm in storms
        ),
    )


def history_chart(records: list[Json], threshold_m: float, width: int = 66) -> Text:
    """Hm0 of scheduled records against time, with the storm threshold as a dotted line."""
    heights = [record["hm0_m"] if record["quality"] in ("good", "suspect") else 0.0 for record in records]
    each = max(width // len(heights), 1)
    top_m = max(*heights, threshold_m)
    threshold_row = min(int(_HEIGHT * (1 - threshold_m / top_m)), _HEIGHT - 1)
    lines = []
    for i, row in enumerate(bar_rows([height for height in heights for _ in range(each)], _HEIGHT, top_m)):
        label = f"{threshold_m:.1f} m" if i == threshold_row else f"{top_m:.1f} m" * (i == 0)
        lines.append(f"{label:>7} │{row.replace(' ', '·') if i == threshold_row else row.rstrip()}")
    first, last = (record["start"][:16].replace("T", " ") for record in (records[0], records[-1]))
    lines += [
        f"{0:>7} └{'─' * each * len(heights)}",
        f"{'':9}{first}{last:>{max(each * len(heights) - 16, 17)}}",
    ]
    return Text("\n".join(lines))
