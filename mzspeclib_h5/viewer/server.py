"""The port that the viewer listens on, and the server that answers there."""

from __future__ import annotations

import os
import socket
from contextlib import suppress
from typing import TYPE_CHECKING

import uvicorn

from ..errors import StorageError
from .app import application

if TYPE_CHECKING:
    from ..library.library import Library

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8642  # the same from day to day, so that bookmarks hold


def listen(port: int | None) -> socket.socket:
    """A socket on a port of this machine. By default that is the usual one, or else a free one."""
    if port is None:
        with suppress(OSError):
            return listen(USUAL_PORT)
    try:
        listener = socket.create_server((LOOPBACK, port or 0))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise StorageError(f"cannot listen on port {port}: {cause}. Try another --port") from error
    # asyncio leaves this out for a socket that it is handed, and each answer then waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


def address(listener: socket.socket) -> str:
    return f"http://{LOOPBACK}:{listener.getsockname()[1]}/"


def server(library: Library) -> uvicorn.Server:
    """Its `run([listener])` answers until the process is interrupted."""
    config = uvicorn.Config(
        application(library),
        loop="asyncio",
        http="h11",
        ws="none",
        lifespan="off",
        proxy_headers=False,
        log_config=None,
        log_level="error",
        timeout_graceful_shutdown=3,
    )
    return uvicorn.Server(config)
