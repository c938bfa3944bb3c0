"""The pages that lead to documents: Climate to the reports, and Data to the downloads and the API."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from station.console.api import SAMPLE_DAYS
from station.console.dependencies import PeriodDep
from station.console.rendering import ContextDep
from station.times import DAY, Span, ceil_to, parse_time

# The reports contain their own styles and pictures, and no script.
_REPORT_HEADERS = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}

router = APIRouter()


@router.get("/climate")
def climate(context: ContextDep) -> HTMLResponse:
    """Show the design wave and links to the reports, or say that they are being built."""
    report, building = context.backend.reports.latest(context.station)
    return context.render("climate.html", report=report, building=building)


@router.get("/report")
@router.get("/design")
def document(context: ContextDep) -> Response:
    """Serve a report. If it does not exist, redirect to the Climate page, which says why."""
    report, _ = context.backend.reports.latest(context.station)
    name = context.request.scope["route"].path.lstrip("/")
    if report and name in report.pages:
        return HTMLResponse(report.pages[name], headers=_REPORT_HEADERS)
    return RedirectResponse(context.links.page("climate"), 303)


@router.get("/data")
def data(context: ContextDep, period: PeriodDep) -> HTMLResponse:
    """Show the forms for downloads, and list the routes of the OpenAPI description."""
    last = context.status["last_sample"]
    midnight_us = ceil_to((parse_time(last) if last else context.now_us) + 1, DAY)
    last_day, paths = Span(midnight_us - DAY, midnight_us), context.request.app.openapi()["paths"]
    return context.render("data.html", period=period, last_day=last_day, sample_days=SAMPLE_DAYS, paths=paths)
