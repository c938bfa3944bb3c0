"""Filling the templates. Every value is escaped."""

from dataclasses import dataclass
from typing import Annotated, Any

import jinja2
from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from station import __version__
from station.console import formatting
from station.console.backend import Source
from station.console.dependencies import Station, TheSource
from station.console.links import Links
from station.records import Json
from station.times import parse_time

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("station.console"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_FILTERS = (
    formatting.when,
    formatting.number,
    formatting.lasted,
    formatting.ago,
    formatting.seconds,
    formatting.sentence,
    formatting.compass,
)
_TEMPLATES.filters |= {function.__name__: function for function in _FILTERS}
_TEMPLATES.globals["version"] = __version__


def compile_templates() -> None:
    """Done at the start, so that the first visitor does not wait for it."""
    for name in _TEMPLATES.list_templates():
        _TEMPLATES.get_template(name)


def render(request: Request, template: str, values: dict[str, Any], code: int = 200) -> HTMLResponse:
    root = "../" * (request.scope["path"].count("/") - 1)
    return HTMLResponse(_TEMPLATES.get_template(template).render(root=root, **values), code)


@dataclass(frozen=True)
class Visit:
    """A request for a page of one station. Every such page shows the station's state."""

    request: Request
    source: Source
    station: str
    status: Json

    @property
    def own(self) -> bool:
        return self.station == self.source.settings.name

    @property
    def links(self) -> Links:
        return Links(None if self.own else self.station)

    @property
    def now_us(self) -> int:
        return parse_time(self.status["time"])

    def page(self, template: str, **values: Any) -> HTMLResponse:
        frame = {"status": self.status, "now": self.status["time"], "links": self.links, "own": self.own}
        return render(self.request, template, frame | {"shared": self.source.shared()} | values)


def _visit(request: Request, source: TheSource, station: Station) -> Visit:
    return Visit(request, source, station, source.status(station))


TheVisit = Annotated[Visit, Depends(_visit)]
