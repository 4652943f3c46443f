"""The pictures as a stream on loopback, and a page that shows it, for an OBS browser source."""

import re
import secrets
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Condition, Lock, Thread
from typing import Any

from receiver.outputs.live.output import Instant, OutputFormat
from receiver.outputs.stills import as_jpeg, as_png
from shared.arrays import Picture
from shared.errors import FacewireError

LOOPBACK = "127.0.0.1"
OUR_HOSTS = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]+)?", re.IGNORECASE)
"""The Host headers that are accepted, as a defence against DNS rebinding."""
JPEG_STREAM, PNG_STREAM = "/stream.mjpg", "/stream.mpng"
STREAMS = {JPEG_STREAM: ("image/jpeg", as_jpeg), PNG_STREAM: ("image/png", as_png)}
MOST_CLIENTS = 16
STALLED_SECONDS = 10.0
"""A client whose socket makes no progress for this long is dropped."""
SEND_BUFFER = 64 << 10
"""Bytes. Small, so that a slow reader skips pictures and does not fall behind."""
# OBS loads a page once, and the end of a stream raises no event, so the page polls for a restart.
PAGE = """<!doctype html>
<title>facewire</title>
<body style="margin: 0; overflow: hidden">
<img src="{stream}" alt="" style="width: 100vw; height: 100vh; object-fit: contain">
<script>
setInterval(() => fetch("/").then(reply => reply.text()).then(
    page => page.includes("{run}") || location.reload(), () => {{}}), 1000);
</script>
"""


class MjpegServer:
    """Each client has a thread, which also does the encoding. With none, it costs nothing."""

    def __init__(self, output_format: OutputFormat, port: int) -> None:
        """Port 0 is any free one."""
        self._placeholder, self._newest = output_format.nobody, _LatestPicture(output_format.nobody)
        stream = PNG_STREAM if output_format.transparent else JPEG_STREAM
        page = PAGE.format(stream=stream, run=secrets.token_hex(8))
        try:
            self._server = _MjpegHttpServer(port, page.encode(), self._newest)
        except OSError as error:
            raise FacewireError(
                f"cannot serve pictures on port {port} ({error.strerror}); "
                "give --mjpeg another port, or 0 for any free one"
            ) from error
        self.url = f"http://{LOOPBACK}:{self._server.server_address[1]}"
        self.notice = f"For a browser source: {self.url}/  For a player: {self.url}{JPEG_STREAM}"
        Thread(target=self._server.serve_forever, args=[0.1], daemon=True).start()

    def show(self, instant: Instant) -> None:
        self._newest.put(self._placeholder if instant.picture is None else instant.picture)

    def close(self) -> None:
        self._newest.put(None)
        self._server.shutdown()
        self._server.server_close()


class _LatestPicture:
    """The last picture, encoded once however many read it."""

    def __init__(self, picture: Picture) -> None:
        self._changed, self._encoding = Condition(), Lock()
        self._picture: Picture | None = picture
        self._number = 0
        self._encoded: dict[Callable[[Picture], bytes], tuple[Picture, bytes]] = {}

    def put(self, picture: Picture | None) -> None:
        """None ends the streams."""
        with self._changed:
            self._picture, self._number = picture, self._number + 1
            self._changed.notify_all()

    def stream(self, encode: Callable[[Picture], bytes]) -> Iterator[bytes]:
        given = -1
        while True:
            with self._changed:
                while self._number == given:
                    self._changed.wait()
                given = self._number
            with self._encoding:
                if (picture := self._picture) is None:
                    return
                if encode not in self._encoded or self._encoded[encode][0] is not picture:
                    self._encoded[encode] = picture, encode(picture)
                data = self._encoded[encode][1]
            yield data


class _MjpegHttpServer(ThreadingTCPServer):
    daemon_threads, request_queue_size = True, MOST_CLIENTS
    allow_reuse_address = sys.platform != "win32"  # there it would share a port that is in use

    def __init__(self, port: int, page: bytes, newest: _LatestPicture) -> None:
        self.page, self.newest = page, newest
        self._clients: set[object] = set()
        super().__init__((LOOPBACK, port), _MjpegRequestHandler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        self._clients.add(request)
        return len(self._clients) <= MOST_CLIENTS

    def close_request(self, request: Any) -> None:
        self._clients.discard(request)
        super().close_request(request)


class _MjpegRequestHandler(BaseHTTPRequestHandler):
    server: _MjpegHttpServer
    timeout, disable_nagle_algorithm = STALLED_SECONDS, True

    def handle(self) -> None:
        with suppress(OSError):  # a client ends a stream by disconnecting
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER)
            super().handle()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not OUR_HOSTS.fullmatch(self.headers.get("Host", "")):
            self.send_error(HTTPStatus.FORBIDDEN, f"Ask for {LOOPBACK} or localhost")
        elif path == "/":
            self._begin("text/html; charset=utf-8")
            self.wfile.write(self.server.page)
        elif path in STREAMS:
            self._stream(*STREAMS[path])
        else:
            self.send_error(HTTPStatus.NOT_FOUND, f"There are only / and {', '.join(STREAMS)}")

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged, since the terminal shows the call's status."""

    def _stream(self, kind: str, encode: Callable[[Picture], bytes]) -> None:
        self._begin("multipart/x-mixed-replace; boundary=picture")
        self.wfile.write(b"--picture\r\n")
        for data in self.server.newest.stream(encode):
            head = f"Content-Type: {kind}\r\nContent-Length: {len(data)}\r\n\r\n"
            # A browser shows a picture only once it has the boundary after it.
            self.wfile.write(head.encode() + data + b"\r\n--picture\r\n")

    def _begin(self, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Cache-Control", "no-store")
        # No other site's page may show the call, in a picture or in a frame.
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.send_header("X-Frame-Options", "SAMEORIGIN")
        self.end_headers()
