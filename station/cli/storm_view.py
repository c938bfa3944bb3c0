"""Storms, and the history of Hm0, on a terminal."""

from rich.console import RenderableType
from rich.text import Text

from station.cli.output import number, table
from station.cli.record_view import bar_rows
from station.records import Json
from station.times import format_duration, parse_time

_HEIGHT = 8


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
