"""The operator's login and logout, and the check that a form comes from someone who has logged in."""

import logging
import math
import time
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from station.console.formatting import duration
from station.console.forms import Form, FormDep, redirect_to, set_cookie
from station.console.operators import SESSION_S, Session, operators_of, same_secret
from station.console.rendering import render
from station.logbook.drafts import one_line

log = logging.getLogger(__name__)

LONGEST_NAME = 60

router = APIRouter()


@router.get("/operator")
def login_form(request: Request, back: Annotated[str, Query(max_length=1000)] = "") -> Response:
    """Ask for a name and the secret, or say how writing is switched on."""
    return login_page(request, Form(back=back))


@router.post("/operator")
async def log_in(request: Request, form: FormDep) -> Response:
    """Check the secret. This runs in the server's one loop, so guesses sent together are counted in turn."""
    operators, address, now_s = operators_of(request), address_of(request), time.monotonic()
    if operators.secret is None:
        return login_page(request, form, code=403)
    if wait_s := math.ceil(operators.guesses.wait_s(address, now_s)):
        response = login_page(request, form, f"Too many wrong secrets. Try again in {duration(wait_s)}.", 429)
        response.headers["Retry-After"] = str(wait_s)
        return response
    name = one_line(form["name"])
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        return login_page(request, form, f"Give your name, in at most {LONGEST_NAME} characters.", 400)
    if not same_secret(form["secret"], operators.secret):
        operators.guesses.note_wrong(address, now_s)
        log.warning("a wrong operator's secret came from %s", address)
        return login_page(request, form, "That is not the operator's secret.", 403)
    operators.guesses.note_right(address)
    log.info("%r logged in as an operator from %s", name, address)
    response = redirect_to(form["back"])
    set_cookie(request, response, operators.cookie_name, operators.log_in(name).key, SESSION_S)
    return response


@router.post("/logout")
async def log_out(request: Request, form: FormDep) -> Response:
    """End the session."""
    if session := checked_session(request, form):
        operators_of(request).log_out(session)
        log.info("%r logged out", session.name)
    response = redirect_to(form["back"])
    set_cookie(request, response, operators_of(request).cookie_name, "", 0)
    return response


def checked_session(request: Request, form: Form) -> Session | None:
    """Return the request's session, if it has one. Its form must then hold the session's token."""
    session = operators_of(request).session_of(request)
    if session and not same_secret(form["form_token"], session.form_token):
        raise HTTPException(403, "this form is not from your present login: load its page again")
    return session


def login_page(request: Request, form: Form, problem: str = "", code: int = 200) -> Response:
    """Return the login form, which leads to the field `back`. It shows any note that was not entered."""
    values = {"form": form, "problem": problem, "writable": operators_of(request).secret is not None}
    return render(request, "operator.html", values | {"longest_name": LONGEST_NAME}, code)


def address_of(request: Request) -> str:
    """Return the client's address, or that of a proxy unless it is on this computer and passes it on."""
    return request.client.host[:60] if request.client else "unknown"
