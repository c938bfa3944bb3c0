"""Reads the form in the body of a POST, and answers it with a redirect and perhaps a cookie."""

from collections.abc import Callable
from typing import Annotated, TypeVar
from urllib.parse import parse_qsl

from fastapi import Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from station.console import proxy
from station.console.display import display
from station.console.formatting import TIME_FIELD, when
from station.errors import StationError
from station.times import parse_time

MAX_FORM_BYTES = 64 << 10  # a note of 2,000 characters can take 24,000

_Value = TypeVar("_Value")


class Form(dict[str, str]):
    """The fields of a form, without the spaces around them. One that was not sent is empty."""

    def __missing__(self, name: str) -> str:
        return ""

    def parsed(self, name: str, parse: Callable[[str], _Value], what: str) -> _Value | None:
        """Return a field's value, or None if it is empty. Raises StationError if it is not `what`."""
        try:
            return parse(self[name]) if self[name] else None
        except ValueError:
            raise StationError(f"{self[name][:40]!r} is not {what}") from None

    def time_us(self, name: str) -> int | None:
        """Return the time in a field, which is in the display's zone.

        The field shows only minutes, and not which of two equal local times it means. So if it is unchanged,
        the exact time from which it was filled in is returned.
        """
        if (exact := self[f"{name}_exact"]) and when(exact, TIME_FIELD) == self[name]:
            return parse_time(exact)
        return parse_time(self[name], display().zone) if self[name] else None


async def read_form(request: Request, most_bytes: int) -> Form:
    """Read a request's form, if it is no longer than `most_bytes`."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise HTTPException(413, "that is too long: go back, and shorten it")
    return Form({name: value.strip() for name, value in parse_qsl(body.decode(errors="replace"))})


async def _own_form(request: Request) -> Form:
    if proxy.is_from_another_site(request):
        raise HTTPException(403, "this request came from a page of another site, so it is refused")
    return await read_form(request, MAX_FORM_BYTES)


FormDep = Annotated[Form, Depends(_own_form)]  # from one of the console's own pages


def redirect_to(target: str) -> RedirectResponse:
    """Send the browser to a page. The leading ./ keeps it on this console, whatever the target is."""
    return RedirectResponse("./" + target.lstrip("./\\"), 303)


def set_cookie(request: Request, response: Response, name: str, value: str, life_s: int) -> None:
    """Set a login's cookie. With no path, a browser sends it only to the console, under whatever prefix."""
    secure = proxy.is_secure(request)
    response.set_cookie(name, value, life_s, path=None, secure=secure, httponly=True, samesite="lax")
