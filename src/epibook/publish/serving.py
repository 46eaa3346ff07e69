"""A web server for the built book, which only this computer can reach."""

import sys
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from epibook.errors import EpibookError

HOST = "127.0.0.1"


class _Handler(SimpleHTTPRequestHandler):
    # Python would ask the system for these types, and Windows may answer text/plain for a script.
    extensions_map = {  # noqa: RUF012
        ".css": "text/css",
        ".js": "text/javascript",
        ".json": "application/json",
        ".wasm": "application/wasm",
    }

    def handle(self) -> None:
        with suppress(ConnectionError):  # the reader has left the page
            super().handle()

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # so that a rebuild shows at once
        super().end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since a notebook makes hundreds of requests."""


class _Server(ThreadingHTTPServer):
    allow_reuse_address = sys.platform != "win32"  # Windows would share a port that is in use
    request_queue_size = 64


def built_site(out: Path) -> Path:
    """The site in a build's output folder, or that folder if it is the site."""
    folder = out.expanduser().resolve()
    for site in (folder / "html", folder):
        if (site / "index.html").is_file():
            return site
    raise EpibookError(
        f"{folder} holds no built book. Run `epibook build`, or name its folder with --out."
    )


def open_server(site: Path, port: int) -> ThreadingHTTPServer:
    """A server for the folder, bound but not yet serving. Port 0 takes any free port."""
    try:
        return _Server((HOST, port), partial(_Handler, directory=str(site)))
    except OSError as error:
        raise EpibookError(
            f"Port {port} cannot be used ({error.strerror}). Choose another with --port."
        ) from None
