"""Downloads, and the API as its OpenAPI description gives it."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from station.console.dependencies import Span
from station.console.downloads import SAMPLE_DAYS
from station.console.rendering import TheVisit
from station.times import DAY, ceil_to, parse_time

router = APIRouter()


@router.get("/data")
def data(visit: TheVisit, span: Span) -> HTMLResponse:
    last = visit.status["last_sample"]
    tomorrow_us = ceil_to((parse_time(last) if last else visit.now_us) + 1, DAY)
    return visit.page(
        "data.html",
        span=span,
        sample_span=(tomorrow_us - DAY, tomorrow_us),
        sample_days=SAMPLE_DAYS,
        paths=visit.request.app.openapi()["paths"],
    )
