"""Fills the Jinja templates. Every value is escaped, and a name that a template lacks is an error."""

from typing import Annotated, Any

import jinja2
from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from station import __version__
from station.console import formatting
from station.console.backend import accepted_record
from station.console.dependencies import BackendDep, StationDep
from station.console.display import display
from station.console.formatting import NO_VALUE, WAVE_PARAMETERS, Links, unit_of
from station.records import ACCEPTED
from station.times import parse_time
from station.waves.north import North, as_shown, north_notes
from station.waves.parameters import TRUE_DIRECTIONS, ParameterGroup, footnotes, remarks_on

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
_TEMPLATES.globals.update(version=__version__, ACCEPTED=ACCEPTED, display=display, unit_of=unit_of)
_TEMPLATES.globals.update(NO_VALUE=NO_VALUE, WAVE_PARAMETERS=WAVE_PARAMETERS, ParameterGroup=ParameterGroup)
_TEMPLATES.globals.update(remarks_on=remarks_on, footnotes=footnotes)
_TEMPLATES.globals.update(TRUE_DIRECTIONS=TRUE_DIRECTIONS, North=North, north_notes=north_notes)
_TEMPLATES.filters["as_shown"] = as_shown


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
        self.status = backend.status(station)
        self.latest_accepted = accepted_record(self.status)
        self.now_us = parse_time(self.status["time"])
        self.is_own = station == backend.settings.name  # the console can read the tape of no other station
        self.links = Links(None if self.is_own else station)

    def this_page(self, **changed: str | None) -> str:
        """Return the link to the page that is being served, with some of its parameters changed."""
        return self.links.page(self.request.scope["path"][1:], **dict(self.request.query_params) | changed)

    def render(self, template: str, **values: Any) -> HTMLResponse:
        """Fill a template that extends `page.html`, adding the values that all such pages share."""
        shared = {"status": self.status, "now": self.status["time"], "links": self.links, "own": self.is_own}
        shared["this_page"] = self.this_page
        return render(self.request, template, shared | {"has_peers": self.backend.has_peers()} | values)


ContextDep = Annotated[PageContext, Depends(PageContext)]
