"""Who may ask, and what a browser may do with the answer."""

import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

from flask import Response, abort, request

_COMMON = "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data: blob:; "
_PAGE = _COMMON + (
    "script-src 'self'; style-src 'self'; connect-src 'self'; frame-src 'self'; "
    "frame-ancestors 'none'"
)
# The report's scripts are inline and Vega compiles expressions. So it gets a frame with no origin
# and no network, and the form keeps the strict policy.
_REPORT = _COMMON + (
    "script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "frame-ancestors 'self'; sandbox allow-scripts allow-downloads allow-modals"
)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_ours(name: str, bound: str) -> bool:
    """A foreign name that resolves to this computer is how another site would read our answers."""
    if is_loopback(name) or name == bound.lower():
        return True
    if is_loopback(bound):
        return False
    try:
        ip_address(name)
    except ValueError:
        return name == socket.gethostname().lower()
    return True


def check_sender(bound: str) -> None:
    try:
        name = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        name = ""
    if not _is_ours(name, bound):
        abort(403, "This server does not answer to that name. Use the address that it printed.")
    origin = f"{request.scheme}://{request.host}"
    if request.method not in ("GET", "HEAD") and (
        request.headers.get("Origin", origin).lower() != origin.lower()
        or request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
    ):
        abort(403, "This request came from another site. Use this server's own page.")


def add_headers(response: Response) -> Response:
    response.headers.update(
        {
            "Content-Security-Policy": _REPORT if request.endpoint == "frame" else _PAGE,
            "Cache-Control": "no-store",
            "Cross-Origin-Opener-Policy": "same-origin",
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
        }
    )
    return response
