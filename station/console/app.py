"""The FastAPI application: its routes, its error responses, and the middleware around every request."""

from functools import partial
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from station import __version__
from station.console import access, api, downloads, entering, metrics
from station.console.backend import Backend
from station.console.display import UTC_AND_METRES, Display, displaying
from station.console.formatting import FOR_PROGRAMS
from station.console.operators import Operators
from station.console.pages import (
    buoy,
    documents,
    history,
    lists,
    logbook,
    now,
    operator,
    record,
    review,
    wall,
)
from station.console.rendering import STATIC_FOLDER, STATIC_VERSION, compile_templates, render
from station.errors import StationError
from station.settings.model import ConsoleSection

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with no-referrer, a browser hides the origin of our own forms
    "Cache-Control": "no-cache",
}


def create_app(backend: Backend, token: str | None = None) -> FastAPI:
    """Return the application. If a token is given, everything that shows the station's data requires it."""
    app = FastAPI(
        title="Waverider station",
        summary="Read-only. Times are UTC, keys carry their unit, and a value that does not exist is null.",
        version=__version__,
        docs_url=None,  # FastAPI's own documentation pages need a CDN, so the Data page replaces them
        redoc_url=None,
        redirect_slashes=False,  # its redirect is absolute, and would lead out of a proxy's prefix
    )
    app.state.backend, app.state.token = backend, token
    app.state.operators = Operators(backend.settings, token)
    app.include_router(api.router)
    app.include_router(downloads.router)
    app.include_router(metrics.router)
    for page in (now, wall, buoy, history, record, lists, documents, review, logbook, operator, entering):
        app.include_router(page.router, include_in_schema=False)
    if token:
        app.include_router(access.router)
        description = app.openapi()
        description["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        description["security"] = [{"token": []}]
    app.mount("/static", _StaticFiles(directory=STATIC_FOLDER))
    for kind in (HTTPException, RequestValidationError, StationError, OSError):
        app.add_exception_handler(kind, _error_response)
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(_AccessMiddleware)
    compile_templates()
    app.openapi()  # it is cached, so the first request is not slow
    return app


class _StaticFiles(StaticFiles):
    """Lets a browser keep a file that it asked for by its present version, which spares a slow link."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        if scope["query_string"] == f"v={STATIC_VERSION}".encode():
            response.headers["Cache-Control"] = "max-age=31536000, immutable"
        return response


class _AccessMiddleware:
    """Checks the token, chooses the display, answers HEAD as GET, and adds every response's headers."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, answer, shown = Request(scope), self._app, UTC_AND_METRES
        if not access.is_authorised(request):
            answer = _ask_for_token(request)
        else:
            # A program's answers are in UTC and metres. Only its own `tz` may say how to read its times.
            for_program, settings = scope["path"].startswith(FOR_PROGRAMS), request.app.state.backend.settings
            try:
                shown = Display.of(
                    ConsoleSection() if for_program else settings.console, request.query_params
                )
            except StationError as error:
                answer = _problem(request, 400, str(error))
        if scope["method"] == "HEAD" and not scope["path"].startswith("/download/"):
            scope = {**scope, "method": "GET"}  # the server drops the body
        with displaying(shown):
            await answer(scope, receive, partial(_send_with_headers, send))


async def _send_with_headers(send: Send, message: Message) -> None:
    if message["type"] == "http.response.start":
        headers = MutableHeaders(scope=message)
        for name, value in _HEADERS.items():
            headers.setdefault(name, value)
    await send(message)


def _ask_for_token(request: Request) -> Response:
    if not _wants_html(request):
        detail = "a token is required: send the header Authorization: Bearer TOKEN"
        return _problem(request, 401, detail, {"WWW-Authenticate": "Bearer"})
    query = request.scope["query_string"].decode(errors="replace")
    return access.login_page(request, request.scope["path"] + (f"?{query}" if query else ""))


def _error_response(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return _problem(request, 400, f"{first['loc'][-1]}: {first['msg'][0].lower()}{first['msg'][1:]}")
    if isinstance(error, HTTPException):
        if error.detail == "Not Found" and (path := request.scope["path"]).endswith("/"):
            return _without_final_slash(path, request.url.query)
        plainer = {
            "Not Found": "there is no such page",
            "Method Not Allowed": "this address is read-only: use GET",
        }
        return _problem(request, error.status_code, plainer.get(error.detail, error.detail), error.headers)
    if isinstance(error, OSError):
        detail = f"{error.filename or 'a file'}: {error.strerror}; check its permissions"
        return _problem(request, 503, detail)
    return _problem(request, 503, str(error))


def _without_final_slash(path: str, query: str) -> Response:
    target = "../" * (path.count("/") - 1) + quote(path.strip("/"))
    return RedirectResponse(target + (f"?{query}" if query else ""))


def _problem(request: Request, code: int, detail: str, headers: Any = None) -> Response:
    """Return an error as a page for a person, or as JSON for a program."""
    if not _wants_html(request):
        return JSONResponse({"detail": detail}, code, headers)
    response = render(request, "problem.html", {"code": code, "detail": detail}, code)
    response.headers.update(headers or {})
    return response


def _wants_html(request: Request) -> bool:
    path = request.scope["path"]
    from_a_form = path.startswith("/download/") and "text/html" in request.headers.get("Accept", "")
    return from_a_form or not path.startswith(FOR_PROGRAMS)
