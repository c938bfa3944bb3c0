"""The way to the climate report and the design wave, which are built in the background."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from station.console.rendering import TheVisit
from station.times import format_time

# The documents carry their own styles and pictures, and no script.
_POLICY = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}

router = APIRouter()


@router.get("/climate")
def climate(visit: TheVisit) -> HTMLResponse:
    edition, building = visit.source.reports.latest(visit.station)
    built = edition and format_time(edition.built_us)
    return visit.page("climate.html", edition=edition, building=building, built=built)


@router.get("/report")
@router.get("/design")
def document(visit: TheVisit) -> Response:
    """Until it exists, the Climate page says why not."""
    edition, _ = visit.source.reports.latest(visit.station)
    text = edition and edition.pages.get(visit.request.scope["route"].path.lstrip("/"))
    return HTMLResponse(text, headers=_POLICY) if text else RedirectResponse(visit.links.page("climate"), 303)
