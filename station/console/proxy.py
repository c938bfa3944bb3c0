"""The address by which the client reached the console, which may be that of a reverse proxy.

The proxy's headers are believed from any client. A false one changes only the answer to its own request, and
a page of another site cannot make a browser send one.
"""

from urllib.parse import quote, urlencode

from fastapi import Request


def is_secure(request: Request) -> bool:
    """Whether the client used HTTPS. A browser's `Origin` shows that even if the proxy does not say so."""
    by_proxy = _forwarded(request, "Proto").lower() == "https"
    return by_proxy or request.headers.get("Origin", "").startswith("https://")


def is_from_another_site(request: Request) -> bool:
    """Whether a browser says that a page of another origin made the request."""
    if site := request.headers.get("Sec-Fetch-Site"):  # it is not sent over plain HTTP, except to loopback
        return site not in ("same-origin", "none")
    origin, host = request.headers.get("Origin"), _outer_host(request)
    if origin is None or host is None:
        return False
    # A proxy often drops the port. The token in each form guards against other ports of the same host.
    return _without_port(origin.partition("://")[2]) != _without_port(host)


def outer_url(request: Request, query: dict[str, str]) -> str:
    """Return the request's own address with another query. If a proxy hides the host, it has none."""
    path = quote(_forwarded(request, "Prefix").rstrip("/"), safe="/%") + request.url.path
    host, scheme = _outer_host(request), "https" if is_secure(request) else "http"
    return (f"{scheme}://{host}" if host else "") + f"{path}?{urlencode(query)}"


def _outer_host(request: Request) -> str | None:
    """Return the host and port that the client asked for, or None if a proxy has put ours in their place."""
    host = quote(_forwarded(request, "Host") or request.url.netloc, safe=":[]")
    address, own_port = request.scope["server"]
    is_ours = host in (f"{address}:{own_port}", f"[{address}]:{own_port}", f"localhost:{own_port}")
    proxied = any(name.startswith("x-forwarded-") for name in request.headers)
    if is_ours and proxied and not _forwarded(request, "Host"):
        return None
    port = _forwarded(request, "Port")
    return f"{host}:{port}" if port.isdecimal() and host == _without_port(host) else host


def _without_port(host: str) -> str:
    name, colon, port = host.lower().rpartition(":")
    return name if colon and port.isdecimal() else host.lower()


def _forwarded(request: Request, what: str) -> str:
    """Return the value that the outermost proxy gave to a header."""
    return request.headers.get(f"X-Forwarded-{what}", "").partition(",")[0].strip()
