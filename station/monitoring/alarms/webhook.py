"""The channel that posts each notification as JSON to a web address."""

import base64
import json
import urllib.error
import urllib.request
from http.client import HTTPException
from urllib.parse import unquote, urlsplit

from station import __version__
from station.errors import StationError
from station.monitoring.alarms.state import Notification
from station.settings.model import WEB_ADDRESS_FORM, is_web_address, resolve_secret


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Refuses redirects. Following one would drop the message, and give the token to another host."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def post_webhook(address: str, token: str | None, timeout_s: float, notification: Notification) -> None:
    """Post a notification. Errors name only the host, because the rest of the address is often a secret."""
    if not is_web_address(address := resolve_secret(address)):
        raise StationError(f"alarms.webhook must be {WEB_ADDRESS_FORM}")
    parts = urlsplit(address)
    host = parts.netloc.rpartition("@")[2]
    headers = {"Content-Type": "application/json", "User-Agent": f"waverider-station/{__version__}"}
    if token:
        headers["Authorization"] = f"Bearer {resolve_secret(token)}"
    elif parts.username:
        pair = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
    body = json.dumps(notification.payload()).encode()
    request = urllib.request.Request(parts._replace(netloc=host).geturl(), body, headers)
    try:
        urllib.request.build_opener(_NoRedirects).open(request, timeout=timeout_s).close()
    except urllib.error.HTTPError as error:
        error.close()
        hint = ": give the address that it redirects to" if 300 <= error.code < 400 else ""
        raise StationError(f"{host} answered with status {error.code}{hint}") from None
    except OSError as error:
        cause = getattr(error, "reason", error)
        cause = getattr(cause, "strerror", None) or cause
        raise StationError(f"{host} cannot be reached ({cause})") from None
    except HTTPException:
        raise StationError(f"{host} did not answer in HTTP") from None
