"""Serves a folder on the loopback interface, as if from afar, and counts what it sends."""

import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

_PIECE_BYTES = 1 << 16


class Handler(BaseHTTPRequestHandler):
    """Honours single ranges, and gives ETags. Tests make it misbehave through its small methods."""

    server: "Server"
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        time.sleep(self.server.latency)  # a new connection costs a round trip of its own
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        self.server.count(requests=1)
        time.sleep(self.server.latency)
        path = self.server.folder / Path(unquote(self.path.partition("?")[0])).name
        if not path.is_file():
            self.send_error(404)
            return
        facts = path.stat()
        size, headers = facts.st_size, {"ETag": f'"{facts.st_size}-{facts.st_mtime_ns}"'}
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if not wanted or not self.server.honours_ranges:
            self.answer(200, headers, path, range(size))
        elif part := range(int(wanted[1]), min(int(wanted[2] or size) + 1, size)):
            headers["Content-Range"] = f"bytes {part.start}-{part.stop - 1}/{size}"
            self.answer(206, headers, path, part)
        else:
            self.send_error(416)

    def do_HEAD(self) -> None:
        self.do_GET()

    def answer(self, status: int, headers: dict[str, str], path: Path, part: range) -> None:
        self.send_head(status, {**headers, "Content-Length": str(len(part))})
        if self.command == "GET":
            self.send_part(path, part)

    def send_head(self, status: int, headers: dict[str, str]) -> None:
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def send_part(self, path: Path, part: range) -> None:
        with path.open("rb", buffering=0) as file:
            file.seek(part.start)
            for start in part[::_PIECE_BYTES]:
                if not (piece := file.read(min(_PIECE_BYTES, part.stop - start))):
                    self.close_connection = True
                    return
                self.server.count(sent=len(piece))
                self.wfile.write(piece)

    def log_message(self, *_: object) -> None:
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = socket.SOMAXCONN

    def __init__(self, folder: Path, latency: float, handler: type[Handler]) -> None:
        super().__init__(("127.0.0.1", 0), handler)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.latency = latency  # seconds before each answer
        self.honours_ranges = True
        self.requests = self.sent = 0
        self._lock = threading.Lock()

    def count(self, requests: int = 0, sent: int = 0) -> None:
        with self._lock:
            self.requests, self.sent = self.requests + requests, self.sent + sent


@contextmanager
def serving(folder: Path, latency: float = 0, handler: type[Handler] = Handler) -> Iterator[Server]:
    with Server(folder, latency, handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
