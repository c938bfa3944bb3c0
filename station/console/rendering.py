"""Fills the Jinja templates. Every value is escaped, and a name that a template lacks is an error."""

import zlib
from pathlib import Path
from typing import Annotated, Any

import jinja2
from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from station import __version__
from station.console import formatting
from station.console.backend import accepted_record, as_on_pages
from station.console.dependencies import BackendDep, StationDep
from station.console.display import display
from station.console.formatting import NO_VALUE, WAVE_PARAMETERS, Links, unit_of
from station.console.operators import operators_of
from station.logbook.entries import MAX_NOTE_LENGTH
from station.monitoring.entry_text import deployment_values
from station.records import ACCEPTED, STORM_NOTES, Json
from station.times import format_time, parse_time
from station.waves.north import North, as_shown, north_notes
from station.waves.parameters import TRUE_DIRECTIONS, ParameterGroup, footnotes, remarks_on

# A page with the operator's forms is not kept after a logout, and cannot be put in another site's frame.
_OPERATOR_HEADERS = {"Cache-Control": "no-store", "X-Frame-Options": "DENY"}
STATIC_FOLDER = Path(__file__).parent / "static"
# Links to the static files end with this checksum, so a browser can keep them until one of them changes.
STATIC_VERSION = f"{zlib.crc32(b''.join(path.read_bytes() for path in sorted(STATIC_FOLDER.iterdir()))):x}"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("station.console"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_FILTERS = ("when", "number", "height", "wave_value", "lasted", "ago", "duration", "sentence", "compass")
_TEMPLATES.filters |= {name: getattr(formatting, name) for name in _FILTERS}
_TEMPLATES.globals.update(STATIC_VERSION=STATIC_VERSION)
_TEMPLATES.globals.update(version=__version__, ACCEPTED=ACCEPTED, display=display, unit_of=unit_of)
_TEMPLATES.globals.update(NO_VALUE=NO_VALUE, WAVE_PARAMETERS=WAVE_PARAMETERS, ParameterGroup=ParameterGroup)
_TEMPLATES.globals.update(remarks_on=remarks_on, footnotes=footnotes, STORM_NOTES=STORM_NOTES)
_TEMPLATES.globals.update(TRUE_DIRECTIONS=TRUE_DIRECTIONS, North=North, north_notes=north_notes)
_TEMPLATES.globals.update(TIME_FIELD=formatting.TIME_FIELD, MAX_NOTE_LENGTH=MAX_NOTE_LENGTH, zip=zip)
_TEMPLATES.filters.update(entry_in_words=formatting.entry_in_words, deployment_values=deployment_values)
_TEMPLATES.filters.update(
    as_shown=as_shown,
    with_local_times=formatting.with_local_times,
    iso=format_time,
    record_end=formatting.record_end,
)


def compile_templates() -> None:
    """Compile every template now, so that the first request is not slow."""
    for name in _TEMPLATES.list_templates():
        _TEMPLATES.get_template(name)


def render(request: Request, template: str, values: dict[str, Any], code: int = 200) -> HTMLResponse:
    """Fill a template. It also gets `root`, the relative path from the request to the top of the console."""
    root = "../" * (request.scope["path"].count("/") - 1)
    return HTMLResponse(_TEMPLATES.get_template(template).render(root=root, **values), code)


class PageContext:
    """What every page of a station needs: the request, the backend, and the station with its status.

    A route gets one through `ContextDep`. The Stations page makes one more for each station that it lists.
    """

    def __init__(self, request: Request, backend: BackendDep, station: StationDep) -> None:
        self.request, self.backend, self.station = request, backend, station
        self.status = as_on_pages(backend.status(station))
        self.latest_accepted = accepted_record(self.status)
        self.now_us = parse_time(self.status["time"])
        self.is_own = station == backend.settings.name  # the console can read the tape of no other station
        self.links = Links(None if self.is_own else station)

    @property
    def maintenance(self) -> Json | None:
        """The entry of the period of maintenance that holds now, if there is one."""
        begun = (entry for entry in self.status["maintenance"] if parse_time(entry["from"]) <= self.now_us)
        return next(begun, None)

    def this_page(self, **changed: str | None) -> str:
        """Return the link to the page that is being served, with some of its parameters changed."""
        query = dict(self.request.query_params) | {"done": None} | changed
        return self.links.page(self.request.scope["path"][1:], **query)

    def render(self, template: str, **values: Any) -> HTMLResponse:
        """Fill a template that extends `page.html`, adding the values that all such pages share."""
        shared = {"status": self.status, "now": self.status["time"], "links": self.links, "own": self.is_own}
        # An operator writes only to the console's own station, since the secret is that station's.
        operator = operators_of(self.request).session_of(self.request) if self.is_own else None
        outcome = operator.outcome if operator else None
        if outcome and outcome.id != self.request.query_params.get("done"):
            outcome = None
        shared |= {"this_page": self.this_page, "operator": operator, "outcome": outcome}
        response = render(self.request, template, shared | {"has_peers": self.backend.has_peers()} | values)
        if operator:
            response.headers.update(_OPERATOR_HEADERS)
        return response


ContextDep = Annotated[PageContext, Depends(PageContext)]
