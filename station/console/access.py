"""The token, where one is required: a Bearer header for programs, a form and a cookie for people."""

import hmac
import os
from urllib.parse import parse_qs

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from station.console.rendering import render
from station.errors import StationError
from station.settings.model import ConsoleSection
from station.settings.values import TOKEN_RULE, is_token

VARIABLE = "STATION_CONSOLE_TOKEN"
REMEMBERED_S = 365 * 86_400
MAX_FORM_BYTES = 4096
_OPEN = ("/healthz", "/login", "/static/")

router = APIRouter(include_in_schema=False)


def required_token(settings: ConsoleSection) -> str | None:
    given = os.environ.get(VARIABLE)
    # An empty one is refused: it is more likely a slip than a wish for an open console.
    if given is not None and not is_token(given):
        raise StationError(f"{VARIABLE} {TOKEN_RULE}, and not empty: mend it, or unset it")
    return given or settings.token


def admitted(request: Request) -> bool:
    token = request.app.state.token
    if token is None or request.scope["path"].startswith(_OPEN):
        return True
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    name, value = _cookie(token)
    by_header = scheme.lower() == "bearer" and _same(given.strip(), token)
    return by_header or _same(request.cookies.get(name, ""), value)


def login_page(request: Request, target: str, *, refused: bool = False) -> Response:
    response = render(request, "login.html", {"target": target, "refused": refused}, 401)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


@router.get("/login")
def ask(request: Request) -> Response:
    return login_page(request, "")


@router.post("/login")
async def login(request: Request) -> Response:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_FORM_BYTES:
            raise HTTPException(413, "that is too long for a token")
    form = {name: values[0] for name, values in parse_qs(body.decode(errors="replace")).items()}
    token, target = request.app.state.token, form.get("target", "")
    if not _same(form.get("token", "").strip(), token):
        return login_page(request, target, refused=True)
    # Whatever the form says, ./ keeps the visitor on this console.
    response = RedirectResponse("./" + target.lstrip("./\\"), 303)
    secure = request.url.scheme == "https"
    response.set_cookie(*_cookie(token), max_age=REMEMBERED_S, httponly=True, samesite="lax", secure=secure)
    return response


def _cookie(token: str) -> tuple[str, str]:
    """A name and a value. Consoles on one host share their cookies, so the name too depends on the token."""
    name, value = (hmac.new(token.encode(), part, "sha256").hexdigest() for part in (b"name", b"value"))
    return f"station-{name[:6]}", value


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), wanted.encode())
