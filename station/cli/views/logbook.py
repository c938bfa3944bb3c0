"""The logbook on the terminal. Each function takes what its command prints with `--json`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from station.cli.views.output import table, time_to_second
from station.monitoring.entry_text import deployment_values, describe, note_after
from station.records import Json

if TYPE_CHECKING:
    from rich.console import RenderableType


def log_table(entries: Iterable[Json]) -> "RenderableType":
    """Return the table of `station log`."""
    rows = [[str(e["number"]), time_to_second(e["made"]), e["by"], in_words(e)] for e in entries]
    return table([">No.", "Written (UTC)", "By", "Entry"], rows)


def deployments_table(deployments: Iterable[Json]) -> "RenderableType":
    """Return the table of `station deployment list`."""
    rows = []
    for each in deployments:
        ends = [time_to_second(each[key]) if each[key] else "-" for key in ("from", "to")]
        rows.append([str(each["id"]), *ends, (deployment_values(each) + note_after(each))[2:]])
    return table([">No.", "From (UTC)", "To", "Buoy"], rows)


def in_words(entry: Json) -> str:
    """Say an entry in words, with its times in UTC."""
    return describe(entry, time_to_second, " UTC")
