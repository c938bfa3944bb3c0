"""Checks the token, if the console has one. A program sends it in a header; a person logs in for a cookie."""

import hmac
import os

from fastapi import APIRouter, Request, Response

from station.console.forms import read_form, redirect_to, set_cookie
from station.console.operators import same_secret
from station.console.rendering import render
from station.errors import StationError
from station.settings.model import ConsoleSection
from station.settings.section import TOKEN_RULE, is_token

TOKEN_VARIABLE = "STATION_CONSOLE_TOKEN"
COOKIE_LIFE_S = 365 * 86_400
MAX_FORM_BYTES = 4096
_OPEN_PATHS = ("/healthz", "/login", "/static/")  # these need no token

router = APIRouter(include_in_schema=False)


def required_token(settings: ConsoleSection) -> str | None:
    """Return the token from the environment, or else from the settings. None means that none is needed."""
    given = os.environ.get(TOKEN_VARIABLE)
    # An empty variable is refused, since it is more likely a mistake than a wish for an open console.
    if given is not None and not is_token(given):
        raise StationError(f"{TOKEN_VARIABLE} {TOKEN_RULE}, and not empty: mend it, or unset it")
    return given or settings.token


def is_authorised(request: Request) -> bool:
    """Return whether a request has the token or the cookie, or needs neither."""
    token = request.app.state.token
    if token is None or request.scope["path"].startswith(_OPEN_PATHS):
        return True
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    name, value = _cookie(token)
    by_header = scheme.lower() == "bearer" and same_secret(given.strip(), token)
    return by_header or same_secret(request.cookies.get(name, ""), value)


def login_page(request: Request, target: str, *, refused: bool = False) -> Response:
    """Return the form that asks for the token, and then leads to `target`. Its status is 401."""
    response = render(request, "login.html", {"target": target, "refused": refused}, 401)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


@router.get("/login")
def login_form(request: Request) -> Response:
    return login_page(request, "")


@router.post("/login")
async def login(request: Request) -> Response:
    """Check the token in the form. If it is right, set the cookie and redirect to the form's target."""
    form = await read_form(request, MAX_FORM_BYTES)
    token, target = request.app.state.token, form["target"]
    if not same_secret(form["token"], token):
        return login_page(request, target, refused=True)
    response = redirect_to(target)
    set_cookie(request, response, *_cookie(token), COOKIE_LIFE_S)
    return response


def _cookie(token: str) -> tuple[str, str]:
    """Derive a cookie's name and value from the token.

    Consoles on one host share their cookies, so each needs a name of its own.
    """
    name, value = (hmac.new(token.encode(), part, "sha256").hexdigest() for part in (b"name", b"value"))
    return f"station-{name[:6]}", value
