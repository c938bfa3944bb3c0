"""The pages that lead to documents: Climate to the reports, and Data to the downloads and the API."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from station.console.dependencies import PeriodDep
from station.console.downloads import SAMPLE_DAYS, attachment
from station.console.netcdf_download import MOST_RECORDS, has_netcdf
from station.console.rendering import ContextDep, render
from station.store.queries import Selection
from station.times import DAY, Span, ceil_to, parse_time

# The reports contain their own styles and pictures, and no script. The bar above them has a sheet of ours.
_REPORT_POLICY = "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src data:"

router = APIRouter()


@router.get("/climate")
def climate(context: ContextDep) -> HTMLResponse:
    """Show the design wave and links to the reports, or say that they are being built."""
    report, building = context.backend.report(context.station)
    return context.render("climate.html", report=report, building=building)


@router.get("/report")
@router.get("/design")
def document(context: ContextDep, save: bool = False) -> Response:
    """Serve a report under a bar that leads back, or with `save` as a file that has no bar.

    If it does not exist, redirect to the Climate page, which says why.
    """
    report, _ = context.backend.report(context.station)
    name = context.request.scope["route"].path.lstrip("/")
    if not report or name not in report.pages:
        return RedirectResponse(context.links.page("climate"), 303)
    page, headers = report.pages[name], {"Content-Security-Policy": _REPORT_POLICY}
    if save:
        return HTMLResponse(page, headers=headers | attachment(Selection(context.station), f"{name}.html"))
    bar = render(context.request, "report_bar.html", {"links": context.links, "name": name})
    return HTMLResponse(page.replace("<body>", f"<body>{bytes(bar.body).decode()}", 1), headers=headers)


@router.get("/data")
def data(context: ContextDep, period: PeriodDep) -> HTMLResponse:
    """Show the forms for downloads, and list the routes of the OpenAPI description."""
    last = context.status["last_sample"]
    midnight_us = ceil_to((parse_time(last) if last else context.now_us) + 1, DAY)
    last_day, paths = Span(midnight_us - DAY, midnight_us), context.request.app.openapi()["paths"]
    limits = {"sample_days": SAMPLE_DAYS, "netcdf_records": MOST_RECORDS if has_netcdf() else None}
    return context.render("data.html", period=period, last_day=last_day, paths=paths, **limits)
