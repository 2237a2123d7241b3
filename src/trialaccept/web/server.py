"""Listening for requests."""

import logging

from trialaccept.core.errors import UsageError, needs_extra
from trialaccept.present.terminal import say

with needs_extra("serve"):
    from waitress import create_server  # type: ignore[import-untyped]

    from trialaccept.web.app import create_app
    from trialaccept.web.limits import REQUEST_BYTES
    from trialaccept.web.security import is_loopback


def serve(host: str, port: int) -> None:
    """Answer until interrupted."""
    # A browser's parallel requests are enough to make waitress warn of a queue.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = create_server(
            create_app(host),
            host=host,
            port=port,
            ident="trialaccept",
            # Above the app's own limit, whose refusal says what to do.
            max_request_body_size=2 * REQUEST_BYTES,
        )
    except (OSError, ValueError) as error:
        raise UsageError(
            f"Cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}. "
            "Choose another --port or --host."
        ) from None
    if not is_loopback(host):
        say(
            f"Warning: other computers can reach {host}, and there is no password or encryption. "
            "Leave out --host to serve this computer only.",
            stderr=True,
        )
    # A name such as localhost can stand for several addresses, each with its own socket.
    sockets = getattr(server, "effective_listen", None)
    address, bound = sockets[0] if sockets else (server.effective_host, server.effective_port)
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    address = f"[{address}]" if ":" in address else address
    say(f"Open http://{address}:{bound}/ in your browser. Press Ctrl-C to stop.", stderr=True)
    server.run()
