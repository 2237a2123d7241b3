"""Listening for requests."""

import logging
import signal
from pathlib import Path

from trialaccept.core.errors import UsageError, needs_extra
from trialaccept.engine.stored import stored
from trialaccept.present.run.terminal import say

with needs_extra("serve"):
    from waitress import create_server  # type: ignore[import-untyped]

    from trialaccept.web.app import create_app
    from trialaccept.web.limits import REQUEST_BYTES
    from trialaccept.web.security import is_loopback

_ENDINGS = (signal.SIGINT, signal.SIGTERM)


def serve(host: str, port: int, folder: Path | None = None) -> None:
    """Answer until interrupted. `folder` holds a result to browse."""
    study = None if folder is None else stored(folder)
    if study:
        study.check_measures()
    app = create_app(host, study)
    # A browser's parallel requests are enough to make waitress warn of a queue.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = create_server(
            app,
            host=host,
            port=port,
            ident="trialaccept",
            # The rest of a body is read before the refusal, which a client would otherwise lose.
            max_request_body_size=40 * REQUEST_BYTES,
            channel_request_lookahead=1,  # to notice a client that has gone
            threads=16,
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
    app.extensions["workers"].warm()

    # A polite kill ends it as Ctrl-C does. waitress then waits for its threads, so they go first.
    def stop(*_: object) -> None:
        for number in _ENDINGS:
            signal.signal(number, signal.SIG_IGN)  # a second one would cut the tidying short
        app.extensions["workers"].close()
        raise SystemExit

    before = {number: signal.signal(number, stop) for number in _ENDINGS}
    try:
        server.run()
    finally:
        app.extensions["workers"].close()
        for number, handler in before.items():
            signal.signal(number, handler)
