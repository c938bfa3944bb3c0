"""The range of time that a page of charts shows, and the links that lead to other ranges."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from fastapi import Depends, Query

from station.console.dependencies import PeriodDep, ZoomDep, bad_parameter
from station.console.rendering import ContextDep
from station.errors import StationError
from station.times import DAY, HOUR, MINUTE, Span, ceil_to, parse_duration, parse_time

LONGEST_YEARS = 200
LEAST_ZOOM_US = HOUR
_ALL_TIME = Span(parse_time("1800"), parse_time("2500"))  # the years that `parse_time` accepts


class ShownRange(NamedTuple):
    """What `templates/range.html` needs. A link is None if there is nothing that way."""

    span: Span
    preset: str | None
    earlier: str | None
    later: str | None
    way_out: str | None  # the link to the page without its zoom


@dataclass
class AskedRange:
    """The range between `from` and `to`, or the one that `last` gives as a duration or as "all".

    A `zoom` takes the place of that range, which is kept in the address as the way out.
    """

    context: ContextDep
    period: PeriodDep
    zoom: ZoomDep
    last: Annotated[str, Query(max_length=20)] = ""

    def resolve(self, ends_us: tuple[int, int] | None, default: str) -> ShownRange:
        """Return the range, given the times of the first and last data and the preset for a bare address."""
        context, is_open = self.context, self.period.start_us is None and self.period.stop_us is None
        first_us, last_us = ends_us or (context.now_us, context.now_us)
        preset = None if self.zoom else self.last or (default if is_open else "")
        start_us, stop_us = span = self.zoom or self._filled_in(preset, first_us, last_us)
        check_length(*span, "zoom" if self.zoom else "from and to")
        path, length_us, earlier, later = context.request.scope["path"][1:], stop_us - start_us, None, None
        if ends_us and first_us < start_us:
            earlier = context.links.span(path, max(start_us - length_us, _ALL_TIME.start_us), start_us)
        if ends_us and last_us >= stop_us:
            later = context.links.span(path, stop_us, min(stop_us + length_us, _ALL_TIME.stop_us))
        return ShownRange(span, preset, earlier, later, context.this_page(zoom=None) if self.zoom else None)

    def _filled_in(self, preset: str | None, first_us: int, last_us: int) -> Span:
        """Fill in the open ends. A preset ends now, or at the last data if it would hold none."""
        length_us, now_us = None, self.context.now_us
        if preset and preset != "all":
            try:
                length_us = parse_duration(preset)
            except StationError as error:
                raise bad_parameter("last", error) from None
        start_us, stop_us = self.period.start_us, self.period.stop_us
        if stop_us is None:
            recent = length_us is not None and last_us > now_us - length_us
            latest_us = max(last_us, now_us if recent else last_us, last_us if start_us is None else start_us)
            stop_us = ceil_to(latest_us + MINUTE, 10 * MINUTE)
        if start_us is None:
            start_us = min(first_us, stop_us - DAY) if length_us is None else stop_us - length_us
        return Span(start_us, stop_us)


RangeDep = Annotated[AskedRange, Depends(AskedRange)]


def check_length(start_us: int, stop_us: int, name: str = "from and to") -> None:
    """Refuse a range that is too short or too long to draw. `name` is that of its parameters."""
    if not MINUTE <= stop_us - start_us <= parse_duration(f"{LONGEST_YEARS}y"):
        raise bad_parameter(name, f"the range must be from a minute to {LONGEST_YEARS} years long")
