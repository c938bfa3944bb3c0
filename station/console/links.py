"""Addresses within the console. All are relative, so that it works under any path of a proxy."""

from dataclasses import dataclass
from urllib.parse import quote

from station.records import Json
from station.times import HOUR, MINUTE, ceil_to, floor_to, format_optional, format_time, parse_time

STORM_MARGIN_US = 12 * HOUR


@dataclass(frozen=True)
class Links:
    station: str | None = None  # None for the console's own

    def page(self, path: str, **parameters: str | None) -> str:
        given = {key: value for key, value in ({"station": self.station} | parameters).items() if value}
        query = "&".join(f"{key}={quote(value, safe=':,')}" for key, value in given.items())
        return (path or "./") + "?" * bool(query) + query

    def span(self, path: str, start_us: int | None, stop_us: int | None, **parameters: str | None) -> str:
        return self.page(
            path, **{"from": format_optional(start_us), "to": format_optional(stop_us)}, **parameters
        )

    def record(self, start: str | int, kind: str) -> str:
        return self.page("record", start=start if isinstance(start, str) else format_time(start), kind=kind)

    def storm(self, storm: Json, now: str) -> str:
        start_us = floor_to(parse_time(storm["start"]), HOUR) - STORM_MARGIN_US
        end_us = max(parse_time(storm["end"] or now), start_us + MINUTE)
        return self.span("history", start_us, ceil_to(end_us, HOUR) + STORM_MARGIN_US)
